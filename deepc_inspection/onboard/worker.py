"""Slow work in a process of its own. Solvers hold the GIL, so a thread could stall the setpoints."""

import contextlib
import pickle
import pkgutil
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
from deepc_inspection.threads import default_to_one_thread

# What a worker serves, and what a failure calls it. By name, since the node itself needs none of it.
JOBS = {
    "solver": "deepc_inspection.onboard.navigator:Navigator",
    "lidar": "deepc_inspection.onboard.survey:Survey",
}


class Worker:
    """Ask one thing at a time. Each answer is put in `answers`, and then `wake` is called from a thread."""

    def __init__(self, job: str, wake: Callable[[], None]) -> None:
        self.answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._questions: queue.SimpleQueue[Any] = queue.SimpleQueue()
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, job, str(theirs.fileno())]
            # A session of its own keeps Ctrl-C from it: it still has the stop to plan.
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True)
        self._connection = Connection(ours.detach())
        self._listener = threading.Thread(target=self._listen, args=[job, wake], daemon=True)
        self._listener.start()
        threading.Thread(target=self._send, daemon=True).start()

    def ask(self, method: str, *arguments: Any) -> None:
        """Returns at once, however large the arguments and however busy the machine."""
        self._questions.put(pickle.dumps((method, arguments)))

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()

    def _send(self) -> None:
        with contextlib.suppress(OSError):  # the listener reports a dead process
            while True:
                self._connection.send_bytes(self._questions.get())

    def _listen(self, job: str, wake: Callable[[], None]) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self.answers.put(self._connection.recv())
                wake()
        self.answers.put(Failed(f"the {job}'s process ended with status {self._process.wait()}"))


def serve(job: str, connection: Connection) -> None:
    """Answer until the node closes the connection, or dies."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd signals every process of a unit at once
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    default_to_one_thread()
    server = pkgutil.resolve_name(JOBS[job])()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            method, arguments = connection.recv()
            try:
                answer = getattr(server, method)(*arguments)
            except InspectionError as error:
                answer = Failed(str(error), bad_input=True)
            except Exception as error:  # the vehicle must be stopped, whatever went wrong
                traceback.print_exc()
                answer = Failed(f"the planner failed: {error!r}")
            connection.send(answer)


if __name__ == "__main__":
    serve(sys.argv[1], Connection(int(sys.argv[2])))
