"""What every stored file shares: a folder of its own, whole writes, and a version."""

import os
from itertools import count
from pathlib import Path
from time import strftime

from deepc_inspection.errors import BadInput


def choose_folder(folder: Path | None) -> Path:
    """A place for a new run that overwrites nothing: `folder`, or a new name in runs/. Creates nothing."""
    if folder is None:
        stamp = strftime("%Y%m%d-%H%M%S")
        names = (Path("runs", f"{stamp}-{number}" if number > 1 else stamp) for number in count(1))
        folder = next(name for name in names if not name.exists())
    if folder.is_dir() and any(folder.iterdir()):
        raise BadInput(
            f"{folder} is not empty, and nothing is overwritten: choose another folder or remove it"
        )
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise BadInput(f"cannot make the folder {folder}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise BadInput(f"cannot make the folder {folder}: no permission to write in {nearest}")
    return folder


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step: after a crash or a power loss it is the old one or the new one."""
    partial = path.with_name(f".{path.name}.partial")
    with open(partial, "wb") as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    os.replace(partial, path)


def check_version(path: Path, found: int, newest: int) -> None:
    """Refuse a file that a later release wrote."""
    if found > newest:
        raise BadInput(
            f"{path} has format_version {found}, and this release reads up to {newest}: "
            "upgrade deepc_inspection"
        )
