"""Runs a launch from its description, and under the real `ros2 launch` too wherever that is installed."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

COMMANDS = {"description": lambda kind: [sys.executable, Path(__file__).with_name("run_launch.py"), kind]}
if shutil.which("ros2") and not subprocess.run(["ros2", "pkg", "prefix", "deepc_inspection"]).returncode:
    COMMANDS["ros2"] = lambda kind: ["ros2", "launch", "deepc_inspection", f"{kind}.launch.py"]


@contextmanager
def launched(graph, launcher, kind, *arguments, name="launch"):
    command = [*COMMANDS[launcher](kind), *arguments]
    with open(graph.folder / f"{name}.log", "w") as log:
        graph.processes[name] = launch = subprocess.Popen(
            command, env=graph.environment, cwd=graph.folder, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield launch
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGTERM)
        graph.groups.append(launch.pid)


def pid_of(graph, node):
    return int(re.search(rf"\[{node}-\d\]: process started with pid \[(\d+)", graph.log("launch"))[1])
