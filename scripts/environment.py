"""Set up .venv in the clone, with nothing but Python: `python3 scripts/environment.py [EXTRA ...]`."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def works(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def create():
    if works(sys.executable, "-m", "venv", str(VENV)):
        return
    # Debian and Ubuntu ship Python without ensurepip. Their pip can stand in for it.
    bare = works(sys.executable, "-m", "venv", "--without-pip", str(VENV))
    if not (bare and works(sys.executable, "-m", "pip", "--python", PYTHON, "install", "pip")):
        sys.exit(f"Cannot make {VENV}. On Debian or Ubuntu, first: sudo apt install python3-venv")


def install(extras):
    """Install the clone with these extras, unless that was done since setup.py last changed."""
    if sys.version_info < (3, 10):  # noqa: UP036 - this script is what an older Python meets first
        sys.exit(f"deepc_inspection needs Python 3.10 or later, and this is {sys.version.split()[0]}")
    stamp = VENV / "installed.txt"
    wanted = {hashlib.sha256(bytes(ROOT) + (ROOT / "setup.py").read_bytes()).hexdigest(), *extras}
    installed = set(stamp.read_text().split()) if stamp.exists() and Path(PYTHON).exists() else set()
    if wanted <= installed:
        return
    print(f"Installing into {VENV}. This takes a minute or two, once.", file=sys.stderr)
    if not (Path(PYTHON).exists() and works(PYTHON, "-m", "pip", "--version")):
        create()
    package = f".[{','.join(extras)}]" if extras else "."
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", package]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed: pip says why above.")
    stamp.write_text("\n".join(wanted | installed if wanted - set(extras) <= installed else wanted))


def run_module(module, arguments):
    """Become `python -m module` in the environment, so that Ctrl-C and the exit status are its own."""
    command = [PYTHON, "-m", module, *arguments]
    os.environ["PATH"] = str(Path(PYTHON).parent) + os.pathsep + os.environ.get("PATH", "")
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


if __name__ == "__main__":
    install(sys.argv[1:])
