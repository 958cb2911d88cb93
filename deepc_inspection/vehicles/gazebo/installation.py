"""Where Gazebo is, and how it gets there. Its bindings work only in the Python that comes with them."""

import ctypes.util
import os
import shutil
import subprocess
from pathlib import Path

from deepc_inspection.errors import InspectionError, MissingExtra

COMMAND = "deepc-inspect install gazebo"
PACKAGES = ("python=3.11", "gz-sim=10.1", "gz-transport-python", "gz-msgs-python", "gz-math-python", "numpy")
MESA = ("libegl-mesa0", "libgl1-mesa-dri")  # it renders without a GPU or a display


def prefix() -> Path:
    data = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share").expanduser()
    return Path(os.environ.get("DEEPC_GAZEBO") or data / "deepc_inspection" / "gazebo")


def gazebo_python() -> Path:
    """Raises MissingExtra unless all is installed."""
    if not _has_gazebo():
        raise MissingExtra(f"--plant gazebo needs Gazebo, which is not in {prefix()}. Run: {COMMAND}")
    if not _can_render():
        raise MissingExtra(f"Gazebo needs Mesa or a GPU's EGL driver to render. Run: {COMMAND}")
    return prefix() / "bin" / "python"


def install() -> None:
    """Fetch what is missing: Gazebo from conda-forge, and Mesa from the system's packages."""
    if not _has_gazebo():
        conda = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
        if conda is None:
            raise MissingExtra("Gazebo comes from conda-forge: install micromamba, mamba or conda first")
        _call(
            conda,
            "create",
            "--yes",
            "--prefix",
            str(prefix()),
            "--override-channels",
            "-c",
            "conda-forge",
            *PACKAGES,
        )
    if not _can_render():
        if not shutil.which("apt-get"):
            raise MissingExtra(f"install Mesa's EGL driver, which Debian calls {' and '.join(MESA)}")
        as_root = ["sudo"] * (os.geteuid() != 0)
        _call(*as_root, "apt-get", "update")
        _call(*as_root, "apt-get", "install", "--yes", *MESA)


def _has_gazebo() -> bool:
    return all(any(prefix().glob(f"lib/python3*/site-packages/gz/{name}*")) for name in ("sim", "transport"))


def _can_render() -> bool:
    return any(map(ctypes.util.find_library, ("EGL_mesa", "EGL_nvidia")))


def _call(*command: str) -> None:
    print("+", *command, flush=True)
    if subprocess.call(command):
        raise InspectionError(f"{Path(command[0]).name} failed: it says why above")
