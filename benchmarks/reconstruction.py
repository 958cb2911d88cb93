"""Photogrammetry on Gazebo's pictures: pycolmap gets the pictures alone, and the mesh judges its points."""

import csv
import tempfile
from pathlib import Path

import numpy as np
import pycolmap
import trimesh

from benchmarks.gazebo import IN_GAZEBO
from benchmarks.judging import read_cases
from deepc_inspection import fly, load_settings, write_run_folder
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface

FEATURES = 2000  # in each picture: every pair is matched, on the processor


def reconstruct(run: Path, work: Path) -> tuple[dict, np.ndarray, np.ndarray]:
    """Figures, points and colours, after a similarity fit of the model's cameras to the true ones."""
    database, options = work / "features.db", pycolmap.FeatureExtractionOptions()
    options.sift.max_num_features, options.sift.first_octave = FEATURES, 0
    pycolmap.extract_features(
        database, run / "pictures", camera_mode=pycolmap.CameraMode.SINGLE, extraction_options=options
    )
    pycolmap.match_exhaustive(database)
    models = pycolmap.incremental_mapping(database, run / "pictures", work).values()
    model = max(models, key=lambda each: each.num_reg_images())
    with (run / "pictures.csv").open() as file:
        true = {Path(row["file"]).name: [float(row[axis]) for axis in "xyz"] for row in csv.DictReader(file)}
    images = [model.images[number] for number in model.reg_image_ids()]
    centres = np.array([image.projection_center() for image in images])
    fit = trimesh.registration.procrustes(centres, [true[image.name] for image in images], reflection=False)[
        0
    ]
    points = trimesh.transform_points([point.xyz for point in model.points3D.values()], fit)
    mesh = trimesh.load(run / "structure.ply", process=False)
    away = Surface(Mesh(np.array(mesh.vertices), np.array(mesh.faces))).nearest(points)[0]
    figures = {"pictures": len(true), "registered": len(images), "points": len(points)}
    colours = np.array([point.color for point in model.points3D.values()])
    return figures | {"median_m": np.median(away), "ninth_decile_m": np.quantile(away, 0.9)}, points, colours


def measure(shared: Path) -> dict:
    figures = {}
    for case in ("statue", "dome-1"):
        overrides = (
            read_cases(shared)[case].overrides | IN_GAZEBO | {"targets.select": "all", "quality.views": 3}
        )
        with tempfile.TemporaryDirectory() as folder:
            write_run_folder(fly(load_settings(shared / "rigs/three-axis.yaml", overrides)), folder)
            figures[case] = reconstruct(Path(folder), Path(folder))[0]
    return figures
