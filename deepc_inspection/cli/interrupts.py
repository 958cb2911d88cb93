"""Ctrl-C and SIGTERM ask for a safe stop. Only a user who insists gets an abrupt one."""

import contextlib
import os
import signal
import time
from collections.abc import Callable
from typing import Any

# A shell or a supervisor may pass one Ctrl-C on twice.
ECHO_S = 1.0


class Interrupts:
    """Within a `with` block, the first signal calls `stop` and a later one raises KeyboardInterrupt."""

    def __init__(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        self._first: float | None = None
        self._ignoring = False

    def __enter__(self) -> "Interrupts":
        self._handlers = {kind: signal.signal(kind, self._handle) for kind in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *error: Any) -> None:
        for kind, handler in self._handlers.items():
            signal.signal(kind, handler)

    def ignore(self) -> None:
        """Let nothing cut the rest of the block short."""
        self._ignoring = True

    def _handle(self, *_: Any) -> None:
        if self._ignoring:
            return
        if self._first is None:
            self._first = time.monotonic()
            self._stop()
            with contextlib.suppress(OSError):  # print is not safe here: the signal may have come inside it
                os.write(2, b"\nStopping at a hover. Press Ctrl-C again to quit at once.\n")
        elif time.monotonic() - self._first > ECHO_S:
            raise KeyboardInterrupt
