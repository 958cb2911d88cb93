"""Set-up, memory and the time of a step as the mesh grows, and with 10,000 targets."""

import itertools
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.judging import in_new_process, peak_mb
from deepc_inspection.geometry.shapes import dome
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.formats.stl import RECORD

SIZES = (10_000, 100_000, 1_000_000)


def write_dome(path: Path, facets: int) -> None:
    """The dome as a binary STL, which shares no vertices, with 30% of its facets wound backwards."""
    rings = round((facets / 4) ** 0.5)
    mesh = dome(round(facets / (2 * rings - 1)), rings)
    backwards = np.random.default_rng(0).random((len(mesh.faces), 1)) < 0.3
    records = np.zeros(len(mesh.faces), RECORD)
    records["corners"] = mesh.vertices[np.where(backwards, mesh.faces[:, ::-1], mesh.faces)]
    path.write_bytes(bytes(80) + len(records).to_bytes(4, "little") + records.tobytes())


def fly_timed(path: Path, select: str) -> dict:
    overrides = {"structure.mesh": path, "targets.select": select, "mission.start": (10, 10, 1)}
    flight = Flight(load_settings(None, overrides))
    steps = [tick.solve_s for tick, _ in flight.ticks()]
    run = flight.run
    return {
        "targets": len(run.targets),
        "inspected": len(run.inspected),
        "steps": run.steps,
        "setup_s": round(run.setup_s, 2),
        "median_step_s": round(float(np.median(steps)), 4),
        "longest_step_s": round(max(steps), 4),
        "peak_mb": peak_mb(),
    }


def measure(shared: Path) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        paths = {size: Path(folder, f"dome_{size}.stl") for size in SIZES}
        for size, path in paths.items():
            write_dome(path, size)
        jobs = [*itertools.product(SIZES, ("random:25", "all")), (100_000, "random:10000")]
        return {
            f"{size} facets, {select}": in_new_process(fly_timed, paths[size], select)
            for size, select in jobs
        }
