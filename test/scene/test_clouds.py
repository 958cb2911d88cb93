"""Surfaces made from points that were sampled from known shapes."""

import numpy as np
import pytest
import trimesh
from mesh_files import SURVEY, rows, save, settings_for
from scipy.spatial import KDTree

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, dome
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene import thinning
from deepc_inspection.scene.build import build_scene, check_scene


def scan(mesh, count):
    points = trimesh.sample.sample_surface(trimesh.Trimesh(mesh.vertices, mesh.faces), count, seed=0)[0]
    return np.round(points, 3)


def settings_of(folder, points, targets="random:5"):
    return settings_for(folder, save(folder / "scan.xyz", rows(points)), targets)


def test_a_real_scan_has_no_targets_in_the_folds_of_its_underside(shared, tmp_path):
    scene, _ = build_scene(settings_for(tmp_path, shared / "structures/MBS.pcd"))
    mesh = scene.structure
    at_the_foot = np.flatnonzero(
        (mesh.centroids[:, 2] < mesh.bounds[0, 2] + 0.4) & (mesh.normals[:, 2] > 0.9)
    )
    assert scene.solid.in_sight(mesh.centroids[at_the_foot] + [0, 0, 100], mesh.centroids[at_the_foot]).all()


def test_a_scanned_dome_gets_one_outward_surface(tmp_path):
    truth = dome()
    stray = [45, 25, 30]
    settings = settings_of(tmp_path, [*scan(truth, 4000), stray, [np.nan] * 3])
    scene, report = build_scene(settings)
    mesh = scene.structure
    distance, _, nearest = Surface(truth).nearest(mesh.centroids)
    assert mesh.areas.sum() == pytest.approx(truth.areas.sum(), rel=0.12)
    assert np.average(distance, weights=mesh.areas) < 0.15
    assert np.average((mesh.normals * truth.normals[nearest]).sum(axis=1) > 0.7, weights=mesh.areas) > 0.93
    assert scene.airspace(settings.limits).room(np.array([stray]) + 0.1)[0] < 0
    assert report.source_points == 4002 and "1 points with no position" in report.repairs[0]


@pytest.mark.parametrize("beside", [0, 8000], ids=["alone", "beside a denser scan"])
def test_no_view_passes_between_the_points_of_a_wall(tmp_path, beside):
    wall = box((0, 0, 0), (10, 1, 6))
    points = [
        *scan(Mesh(wall.vertices, wall.faces[4:6]), 400),
        *scan(box((13, 0, 0), (17, 4, 6)), 8000)[:beside],
    ]
    scene, _ = build_scene(settings_of(tmp_path, points))
    eyes, beyond = np.random.default_rng(0).uniform([0.7, 0, 0.7], [9.3, 0, 5.3], (2, 5000, 3))
    assert not scene.solid.in_sight(eyes - [0, 3, 0], beyond + np.array([0, 3, 0])).any()


def test_no_view_passes_between_the_lines_of_a_lidar_scan(tmp_path):
    x, z = np.meshgrid(np.arange(0, 8, 0.03), np.arange(0, 6, 0.6))
    scene, _ = build_scene(settings_of(tmp_path, np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()])))
    eyes = np.random.default_rng(0).uniform([0.5, -3, 0.5], [7.5, -3, 5], (2000, 3))
    assert not scene.solid.in_sight(eyes, eyes * [1, -1, 1]).any()


def test_the_way_between_two_towers_stays_open_also_in_survey_coordinates(tmp_path):
    points = scan(Mesh.join([box((0, 0, 0), (4, 4, 9)), box((9, 0, 0), (13, 4, 9))]), 2000)
    here, there = (build_scene(settings_of(tmp_path, points + offset))[0] for offset in (0, SURVEY))
    assert here.solid.nearest(np.array([[6.5, 2, 4]]))[0] == pytest.approx(2.5, abs=0.2)
    places = there.structure.centroids[there.facets] - SURVEY
    assert places == pytest.approx(here.structure.centroids[here.facets], abs=1e-6)


@pytest.mark.parametrize("points", [np.eye(3), np.tile(np.eye(3), (20, 1))], ids=["few", "repeated"])
def test_too_few_points_are_refused_but_only_a_warning_for_a_check(tmp_path, points):
    scene, report = check_scene(settings_of(tmp_path, points))
    assert scene is None and report.source_points == len(points)
    with pytest.raises(BadInput, match="too few points"):
        build_scene(settings_of(tmp_path, points))


def test_a_cloud_has_no_facet_indices(tmp_path):
    with pytest.raises(BadInput, match="give x, y and z"):
        build_scene(settings_of(tmp_path, scan(dome(), 200), "facet\n1\n"))


def test_the_clearance_holds_from_every_point_of_a_scan_that_was_thinned(monkeypatch, tmp_path):
    monkeypatch.setattr(thinning, "MOST_POINTS", 500)
    wire = np.linspace([35, 25, 5], [50, 25, 9], 12)
    points = np.vstack([scan(dome(), 3000), wire])
    settings = settings_of(tmp_path, points)
    scene, _ = build_scene(settings)
    probes = np.random.default_rng(0).uniform([10, 10, 0], [55, 40, 25], (3000, 3))
    distance, closest = scene.airspace(settings.limits).nearest(probes)
    assert len(scene.points) < 800 and (distance <= KDTree(points).query(probes)[0] + 1e-9).all()
    assert np.linalg.norm(closest - probes, axis=1) == pytest.approx(distance, abs=1e-5)
