"""The navigator in a process of its own. Solvers hold the GIL, so a thread could stall the setpoints."""

import contextlib
import queue
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from deepc_inspection.errors import InspectionError
from deepc_inspection.onboard.answer import Failed


class NavigatorProcess:
    """Ask one thing at a time. Each answer is put in `answers`, and then `wake` is called from a thread."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, str(theirs.fileno())]
            # A session of its own keeps Ctrl-C from it: it still has the stop to plan.
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True)
        self._connection = Connection(ours.detach())
        self._listener = threading.Thread(target=self._listen, args=[wake], daemon=True)
        self._listener.start()

    def ask(self, method: str, *arguments: Any) -> None:
        with contextlib.suppress(OSError):  # the listener reports a dead process
            self._connection.send((method, arguments))

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()

    def _listen(self, wake: Callable[[], None]) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self.answers.put(self._connection.recv())
                wake()
        self.answers.put(Failed(f"the solver's process ended with status {self._process.wait()}"))


def serve(connection: Connection) -> None:
    """Answer until the node closes the connection, or dies."""
    from deepc_inspection.onboard.navigator import Navigator  # the node itself needs none of this

    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd signals every process of a unit at once
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    navigator = Navigator()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            method, arguments = connection.recv()
            try:
                answer = getattr(navigator, method)(*arguments)
            except InspectionError as error:
                answer = Failed(str(error), bad_input=True)
            except Exception as error:  # the vehicle must be stopped, whatever went wrong
                traceback.print_exc()
                answer = Failed(f"the planner failed: {error!r}")
            connection.send(answer)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
