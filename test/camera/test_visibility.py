"""Visibility against brute force, and seeded properties of the camera and its cones."""

import numpy as np
import pytest
from brute_force import in_pyramid, truly_sees
from gate import GATE, scene_of
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.camera.incidence import Incidence
from deepc_inspection.camera.visibility import View
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge
from deepc_inspection.pose import Pose, turn_between
from deepc_inspection.settings import Settings
from deepc_inspection.settings.camera import CameraSettings

seeded = examples(derandomize=True, max_examples=60, deadline=None, database=None)
angles = st.tuples(st.floats(-7, 7), st.floats(0, np.pi)).map(np.array)
seeds = st.integers(0, 2**32).map(np.random.default_rng)
sizes = st.floats(0.5, 30)


def random_views(mesh, count, random):
    """Facets, with eyes near them and gimbal angles that point roughly at them."""
    facets = random.integers(len(mesh.faces), size=count)
    rays = random.normal(0, 3, (count, 3))
    aim = np.column_stack([np.arctan2(rays[:, 1], rays[:, 0]), np.arctan2(np.hypot(*rays.T[:2]), rays[:, 2])])
    return facets, mesh.centroids[facets] - rays, aim + random.normal(0, 0.25, aim.shape)


@pytest.mark.parametrize("mesh", [GATE, bridge()], ids=["gate", "bridge"])
def test_visibility_equals_brute_force_ray_casting(mesh):
    settings = Settings(camera={"width": 7, "height": 4})
    facets, eyes, aims = random_views(mesh, 1500, np.random.default_rng(0))
    visibility = scene_of(mesh).visibility(settings)
    truth = np.array([truly_sees(mesh, *view, settings) for view in zip(facets, eyes, aims, strict=True)])
    assert visibility.sees(facets, Pose(eyes, aims)).tolist() == truth.tolist()
    hidden = visibility.judge(facets, Pose(eyes, aims)) == View.HIDDEN
    assert truth.sum() > 50 and hidden.sum() > 10


def test_each_mode_accepts_what_its_name_says():
    wall = Mesh.join([box((0, -5, -5), (1, 5, 5), 1), box((-3, 2, -5), (-2.9, 5, 5))])
    east, north = np.array([0, np.pi / 2]), np.array([np.pi / 2 - 0.01, np.pi / 2])

    def modes(point, eye, aim):
        facet = np.linalg.norm(wall.centroids - point, axis=1).argmin(keepdims=True)
        tests = {mode: Settings(visibility={"mode": mode}) for mode in ("none", "bfe", "ray")}
        return [
            mode
            for mode, each in tests.items()
            if scene_of(wall).visibility(each).sees(facet, Pose(eye, aim))
        ]

    assert modes((0, 0, 0), np.array([-4, 0, 0]), east) == ["none", "bfe", "ray"]
    assert modes((1, 0, 0), np.array([-4, 0, 0]), east) == ["none"]  # a back face
    assert modes((0, 0, 0), np.array([-1, -5, 0]), north) == ["none", "bfe"]  # a grazing view
    assert modes((0, 3.5, 0), np.array([-5, 3.5, 0]), east) == ["none", "bfe"]  # behind the screen
    assert modes((0, 0, 0), np.array([-7, 0, 0]), east) == []


def test_with_vertices_the_whole_facet_must_be_in_view():
    settings = Settings(visibility={"mode": "none", "points": "vertices"})
    facets, eyes, aims = random_views(GATE, 400, np.random.default_rng(1))
    corners = [
        sum(in_pyramid(corner, eye, aim, settings.camera) for corner in GATE.vertices[GATE.faces[facet]])
        for facet, eye, aim in zip(facets, eyes, aims, strict=True)
    ]
    assert set(corners) == {0, 1, 2, 3}
    assert scene_of(GATE).visibility(settings).sees(facets, Pose(eyes, aims)).tolist() == [
        n == 3 for n in corners
    ]


def test_a_view_with_a_margin_holds_for_eyes_within_it():
    random, visibility = np.random.default_rng(2), scene_of(GATE).visibility(Settings())
    facets, eyes, aims = random_views(GATE, 5000, random)
    sure = visibility.sees(facets, Pose(eyes, aims), margin=0.3)
    nudges = random.normal(size=eyes.shape)
    nudged = visibility.sees(
        facets, Pose(eyes + 0.25 * nudges / np.linalg.norm(nudges, axis=1)[:, None], aims)
    )
    assert sure.sum() > 100 and nudged[sure].all()
    assert not nudged[visibility.sees(facets, Pose(eyes, aims))].all()


@seeded
@given(sizes, sizes, sizes, angles, seeds)
def test_the_half_spaces_are_the_pyramid(width, height, depth, aim, random):
    settings = CameraSettings(width=width, height=height, range=depth)
    camera, eye = Camera(Settings(camera=settings, limits={"clearance": 0.1})), random.normal(0, 100, 3)
    corners = np.vstack([eye, camera.corners(eye, aim)])
    points = (1.8 * random.dirichlet(np.ones(5), 20) - 0.16) @ corners
    inside = ((points - eye) @ camera.normals_at(aim).T <= camera.offsets).all(axis=1)
    assert inside.tolist() == [in_pyramid(point, eye, aim, settings) for point in points]
    assert np.linalg.norm(corners[1:] - eye, axis=1) == pytest.approx(camera.reach)


def test_the_default_grid_is_the_papers_and_angles_give_the_same_pyramid():
    camera = Camera(Settings())
    assert np.unique(camera.angles[:, 0]) == pytest.approx(np.radians(np.arange(0, 360, 45)))
    assert np.unique(camera.angles[:, 1]) == pytest.approx(np.linspace(0, np.pi, 8))
    assert camera.axes[0] == pytest.approx([0, 0, 1])
    assert CameraSettings(horizontal_fov=90, vertical_fov=60, range=3).footprint == pytest.approx(
        (6, 12**0.5)
    )


@seeded
@given(angles, angles)
def test_a_turn_arrives_by_the_short_way(start, end):
    turn = turn_between(start, end)
    assert abs(turn[0]) <= np.pi
    assert np.exp(1j * (start + turn)) == pytest.approx(np.exp(1j * end))


@seeded
@given(st.floats(0.1, np.pi / 2), seeds)
def test_the_planners_pyramid_lies_inside_the_cone_of_incidence(limit, random):
    normal = random.normal(size=(1, 3))
    normal /= np.linalg.norm(normal)
    eyes = random.normal(normal, 0.5, (200, 3))
    cosines = eyes @ normal[0] / np.linalg.norm(eyes, axis=1)
    assert ((Incidence(limit).room(normal, eyes) >= 0) == (cosines >= np.cos(limit))).all()
    faces = Incidence(limit).region(normal, eyes[:1], np.zeros(1)).normals[0]
    inside = (eyes @ faces.T <= 0).all(axis=1)
    assert (cosines[inside] >= np.cos(limit) - 1e-9).all()
    assert inside[0] == (cosines[0] >= np.cos(limit))  # nothing is lost on the eye's own side


def test_the_cone_passes_no_eye_behind_the_facet_and_the_axis_test_does():
    facets, eyes, aims = random_views(GATE, 4000, np.random.default_rng(3))
    behind = ((eyes - GATE.centroids[facets]) * GATE.normals[facets]).sum(axis=1) <= 0
    axis, cone = (
        scene_of(GATE).visibility(Settings(visibility={"mode": mode})).sees(facets, Pose(eyes, aims))
        for mode in ("bfe", "cone")
    )
    assert (axis & behind).sum() > 20 and cone.sum() > 200
    assert not (cone & behind).any() and not (cone & ~axis).any()
