"""Starts the nodes of a launch description without `ros2 launch`, which no registry has.

python run_launch.py sim|deploy [NAME:=VALUE ...]
"""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.launch import describe


def start(process, folder):
    named = f"import sys, {process.package}.ros.start as start; sys.argv[0] = {process.executable!r}"
    command = [sys.executable, "-c", f"{named}; sys.exit(start.main())", "--ros-args"]
    command += ["--params-file", process.write_parameters(folder)]
    for old, new in {"__ns": f"/{process.namespace}", **process.remappings}.items():
        command += ["-r", f"{old}:={new}"]
    node = subprocess.Popen(command)
    print(f"[{process.executable}-0]: process started with pid [{node.pid}]", flush=True)
    return node


def main(kind, *arguments):
    launch = describe(
        kind, dict(argument.split(":=", 1) for argument in arguments), Path(__file__).parents[2]
    )
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the nodes by itself
    with tempfile.TemporaryDirectory() as folder:
        nodes, ending = [start(process, Path(folder)) for process in launch.processes], []
        while running := [node for node in nodes if node.poll() is None]:
            if not ending:
                ending = [node.returncode for node in nodes if node not in running]
                ending = list(filter(launch.is_ended_by, ending))
                for node in running * bool(ending):
                    node.send_signal(signal.SIGINT)
            time.sleep(0.05)
    return int(any(ending))


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except BadInput as error:
        sys.exit(str(error))
