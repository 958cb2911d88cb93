"""The verdict of the reference data's referee of pictures on a run folder."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path


def photo_verdict(shared, folder, rig):
    """`rig` is the settings of the true camera and gimbal."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "rig.yaml")).write_text(rig.model_dump_json())
        command = [sys.executable, shared / "photo_referee.py", folder, "--rig", path]
        judged = subprocess.run(command, capture_output=True, text=True)
    assert judged.stdout, judged.stderr
    return json.loads(judged.stdout)
