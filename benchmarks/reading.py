"""Time and memory from a mesh file to a scene, as the mesh grows; and for each reference structure."""

import json
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from deepc_inspection.geometry.shapes import dome
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.build import build_scene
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


def build(path: Path, select: str) -> dict:
    settings = load_settings(None, {"structure.mesh": path, "targets.select": select})
    began = time.process_time()
    scene, report = build_scene(settings)
    return {
        "read": report.source_facets or report.source_points,
        "facets": len(scene.structure.faces),
        "targets": len(scene.facets),
        "cpu_s": round(time.process_time() - began, 2),
        "peak_mb": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
    }


def measure(shared: Path) -> dict:
    """Each job runs in a new process, so that its peak memory is its own."""
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        domes = {Path(folder, f"dome_{size}.stl"): size for size in SIZES}
        for path, size in domes.items():
            pool.apply(write_dome, (path, size))
        return {
            path.name: {select: pool.apply(build, (path, select)) for select in ("random:25", "all")}
            for path in [*domes, *sorted((shared / "structures").iterdir())]
        }


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1])), indent=1))
