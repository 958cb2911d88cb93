"""Where each node's executable begins. It loads nothing else until it can note SIGINT and SIGTERM."""

import importlib
import signal
import sys
from pathlib import Path

_received: list[int] = []


def note_signals() -> list[int]:
    """A list that grows with each. Raised amid the imports, a KeyboardInterrupt can get lost."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: _received.append(received))
    return _received


def main() -> int:
    """Run the node that the executable is named after."""
    note_signals()
    return importlib.import_module(f"deepc_inspection.ros.{Path(sys.argv[0]).stem}").main()
