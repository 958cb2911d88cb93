"""Gazebo as a child process, with a folder for its world and its log."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
import weakref
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from deepc_inspection.errors import InspectionError
from deepc_inspection.vehicles.gazebo.installation import gazebo_python

# A sourced ROS would lead it to other libraries and another Gazebo.
FOREIGN = ("LD_LIBRARY_PATH", "PYTHON", "GZ_", "SDF_", "DISPLAY")


class Gazebo:
    """Write world.sdf in `folder`, then call `start`. It ends when this object or this process does."""

    def __init__(self) -> None:
        self._python, self.folder = gazebo_python(), Path(tempfile.mkdtemp(prefix="deepc-gazebo-"))
        self._children: list[subprocess.Popen] = []
        weakref.finalize(self, _clean_up, self._children, self.folder)

    def start(self) -> None:
        environment = {name: value for name, value in os.environ.items() if not name.startswith(FOREIGN)}
        environment |= {
            "GZ_IP": "127.0.0.1",
            "GZ_PARTITION": uuid.uuid4().hex,
            "GZ_HOMEDIR": str(self.folder),
        }
        environment |= {"HOME": str(self.folder), "OPENBLAS_NUM_THREADS": "1"}
        ours, theirs = socket.socketpair()
        script = Path(__file__).with_name("server.py")
        command = [self._python, "-I", script, self.folder / "world.sdf", str(theirs.fileno())]
        with theirs, (self.folder / "log.txt").open("w") as log:
            # A session of its own keeps Ctrl-C from it: the vehicle still has to be stopped.
            options: Any = {
                "stdout": log,
                "stderr": log,
                "pass_fds": [theirs.fileno()],
                "start_new_session": True,
            }
            self._children.append(subprocess.Popen(command, env=environment, **options))  # type: ignore[arg-type]
        self._connection = Connection(ours.detach())

    def run(self, **request: Any) -> dict[str, Any]:
        """As `server.Server.run`."""
        try:
            self._connection.send(request)
            return self._connection.recv()
        except (EOFError, OSError) as error:
            log = (self.folder / "log.txt").read_text(errors="replace").strip()[-1500:]
            raise InspectionError(f"Gazebo has stopped. Its last words:\n{log}") from error


def _clean_up(children: list[subprocess.Popen], folder: Path) -> None:
    for child in children:
        child.kill()
        child.wait()
    shutil.rmtree(folder, ignore_errors=True)
