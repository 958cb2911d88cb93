"""Set-up, memory and the time of a step as the mesh grows, and with 10,000 targets."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.judging import in_new_process, peak_mb
from deepc_inspection.geometry.shapes import dome
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings

SIZES = (10_000, 100_000, 1_000_000)
RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def write_dome(path: Path, facets: int, waves: float = 0.0) -> None:
    """The dome as a binary STL, which shares no vertices, with 30% of its facets wound backwards.

    `waves`, in metres, ripples it, so that it is nowhere convex and parts of it hide others.
    """
    rings = round((facets / 4) ** 0.5)
    mesh = dome(round(facets / (2 * rings - 1)), rings)
    vertices = mesh.vertices + waves * np.sin(4 * np.roll(mesh.vertices, 1, axis=1))
    backwards = np.random.default_rng(0).random((len(mesh.faces), 1)) < 0.3
    records = np.zeros(len(mesh.faces), RECORD)
    records["corners"] = vertices[np.where(backwards, mesh.faces[:, ::-1], mesh.faces)]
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
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for size, waves in [*((size, 0.0) for size in SIZES), (SIZES[-1], 0.1)]:
            write_dome(path := Path(folder, "dome.stl"), size, waves)
            for select in ("random:25", "all", "random:10000")[: 3 if size == SIZES[-1] else 2]:
                name = f"{size} facets{', rippled' if waves else ''}, {select}"
                figures[name] = in_new_process(fly_timed, path, select)
    return figures
