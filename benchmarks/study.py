"""The paper's Monte Carlo experiment at its full size, on a convex and on a concave structure."""

import csv
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

COUNTS = ("targets", "truly_seen", "well_seen", "claimed", "true_claims", "steps")


def study(mesh: str) -> dict:
    """The folder is kept, for its plot. Run again, the study flies only what that folder lacks."""
    folder = Path("runs", f"study_{mesh}")
    command = [sys.executable, "-m", "deepc_inspection", "study", "bfe", "--mesh", mesh, "--out", folder]
    subprocess.run(command, check=True, stdout=sys.stderr)
    sums = defaultdict(Counter)
    with (folder / "study.csv").open(newline="") as table:
        for row in csv.DictReader(table):
            counts = {name: int(row[name]) for name in COUNTS}
            sums[f"{row['visibility']}, {row['fov_width']} m"].update({**counts, row["outcome"]: 1})
    return dict(sorted(sums.items()))


def measure(shared: Path) -> dict:
    return {mesh: study(mesh) for mesh in ("dome", "bridge")}
