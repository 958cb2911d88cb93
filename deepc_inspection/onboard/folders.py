"""The run folder that several nodes write at once. Each checks only for what it would overwrite."""

from itertools import count
from pathlib import Path

from deepc_inspection.errors import BadInput
from deepc_inspection.mission.storage import choose_folder


def claim(out: Path | None, resume: Path | None, *names: str) -> None:
    """Refuse a folder that holds any of these files, unless the mission in it is being resumed."""
    if out is None or (resume is not None and out.resolve() == resume.resolve()):
        return
    if not out.is_dir():
        choose_folder(out)
    for name in (*names, "summary.json", "flight.csv", "targets.csv", "structure.ply", "report.html"):
        if (out / name).exists():
            raise BadInput(
                f"{out} holds an earlier run ({name}), and nothing is overwritten: choose another `out`, "
                "or go on with that mission with `resume`"
            )


def new_bag(out: Path) -> Path:
    """bag, or bag_2 and so on for the later sorties of a resumed mission."""
    paths = (out / (f"bag_{sortie}" if sortie > 1 else "bag") for sortie in count(1))
    return next(path for path in paths if not path.exists())
