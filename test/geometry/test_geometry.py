"""Visibility and clearance against brute force, and seeded properties of the camera and its cones."""

import numpy as np
import pytest
from brute_force import along, distances, in_pyramid, truly_sees
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from deepc_inspection.camera.back_face import incidence_faces, incidence_room
from deepc_inspection.camera.field_of_view import Camera, turn_between
from deepc_inspection.geometry.airspace import convex_hull
from deepc_inspection.geometry.distance_cache import DistanceCache
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge
from deepc_inspection.guidance.sightings import Sightings
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.settings.camera import CameraSettings, GimbalSettings

seeded = examples(derandomize=True, max_examples=60, deadline=None, database=None)
angles = st.tuples(st.floats(-7, 7), st.floats(0, np.pi)).map(np.array)
seeds = st.integers(0, 2**32).map(np.random.default_rng)
sizes = st.floats(0.5, 30)

# Two towers under a roof: concave, so that one part hides another.
GATE = Mesh.join(
    [box((0, 0, 0), (1, 3, 4), 2), box((3, 0, 0), (4, 3, 4), 2), box((-1, -1, 4.1), (5, 4, 5), 3)]
)


def scene_of(mesh):
    return Scene(mesh, np.zeros(0, dtype=int), np.zeros(0), floor=-100.0)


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
    assert visibility.sees(facets, eyes, aims).tolist() == truth.tolist()
    hidden = visibility.framed(facets, eyes, visibility.camera.normals_at(aims), 0) & ~truth
    assert truth.sum() > 50 and hidden.sum() > 10


def test_each_mode_accepts_what_its_name_says():
    wall = Mesh.join([box((0, -5, -5), (1, 5, 5), 1), box((-3, 2, -5), (-2.9, 5, 5))])
    east, north = np.array([0, np.pi / 2]), np.array([np.pi / 2 - 0.01, np.pi / 2])

    def modes(point, eye, aim):
        facet = np.linalg.norm(wall.centroids - point, axis=1).argmin(keepdims=True)
        tests = {mode: Settings(visibility={"mode": mode}) for mode in ("none", "bfe", "ray")}
        return [mode for mode, each in tests.items() if scene_of(wall).visibility(each).sees(facet, eye, aim)]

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
    assert scene_of(GATE).visibility(settings).sees(facets, eyes, aims).tolist() == [n == 3 for n in corners]


def test_a_view_with_a_margin_holds_for_eyes_within_it():
    random, visibility = np.random.default_rng(2), scene_of(GATE).visibility(Settings())
    facets, eyes, aims = random_views(GATE, 5000, random)
    sure = visibility.sees(facets, eyes, aims, margin=0.3)
    nudges = random.normal(size=eyes.shape)
    nudged = visibility.sees(facets, eyes + 0.25 * nudges / np.linalg.norm(nudges, axis=1)[:, None], aims)
    assert sure.sum() > 100 and nudged[sure].all()
    assert not nudged[visibility.sees(facets, eyes, aims)].all()


@seeded
@given(sizes, sizes, sizes, angles, seeds)
def test_the_half_spaces_are_the_pyramid(width, height, depth, aim, random):
    settings = CameraSettings(width=width, height=height, range=depth)
    camera, eye = Camera(settings, GimbalSettings()), random.normal(0, 100, 3)
    corners = np.vstack([eye, camera.corners(eye, aim)])
    points = (1.8 * random.dirichlet(np.ones(5), 20) - 0.16) @ corners
    inside = ((points - eye) @ camera.normals_at(aim).T <= camera.offsets).all(axis=1)
    assert inside.tolist() == [in_pyramid(point, eye, aim, settings) for point in points]
    assert np.linalg.norm(corners[1:] - eye, axis=1) == pytest.approx(camera.reach)


def test_the_default_grid_is_the_papers_and_angles_give_the_same_pyramid():
    camera = Camera(CameraSettings(), GimbalSettings())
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
    assert ((incidence_room(normal, eyes, limit) >= 0) == (cosines >= np.cos(limit))).all()
    faces = incidence_faces(normal, eyes[:1], limit)[0]
    inside = (eyes @ faces.T <= 0).all(axis=1)
    assert (cosines[inside] >= np.cos(limit) - 1e-9).all()
    assert inside[0] == (cosines[0] >= np.cos(limit))  # nothing is lost on the eye's own side


def test_a_segment_is_clear_exactly_when_all_of_it_is():
    random, airspace = np.random.default_rng(3), scene_of(GATE).airspace(Settings().limits)
    segments = random.uniform(-4, 9, (120, 2, 3))
    least = np.array([distances(GATE, along(segment, 60)).min() for segment in segments])
    clear = airspace.segments_clear(segments[:, 0], segments[:, 1], 0.2)
    assert (least[clear] >= 1.2).all() and (least[~clear] < 1.22).all()
    ends_only = (airspace.room(segments.reshape(-1, 3)).reshape(-1, 2) > 0.2).all(axis=1)
    assert clear.sum() > 10 and (ends_only & ~clear).sum() > 10


def test_distances_keep_their_digits_in_survey_coordinates():
    far, points = np.array([500_000.0, 5_400_000, 300]), np.random.default_rng(4).uniform(-4, 9, (50, 3))
    airspace = scene_of(Mesh(GATE.vertices + far, GATE.faces)).airspace(Settings().limits)
    assert airspace.nearest(points + far)[0] == pytest.approx(distances(GATE, points), abs=1e-8)


def test_the_hull_faces_outward_and_holds_every_vertex():
    hull = convex_hull(GATE)
    real = hull.areas > 1e-6
    heights = ((GATE.vertices[:, None] - hull.centroids[real]) * hull.normals[real]).sum(axis=2)
    assert heights.max(axis=0) == pytest.approx(0, abs=1e-6)


def test_cached_distances_are_lower_bounds_and_exact_when_near():
    airspace, random = scene_of(GATE).airspace(Settings().limits), np.random.default_rng(5)
    cache = DistanceCache(airspace)
    for _ in range(3):
        points = random.uniform(-6, 10, (300, 3))
        bounds, true = cache.at_least(points, 1.5), distances(GATE, points)
        assert (bounds <= true + 1e-9).all() and (bounds > true - 3**0.5).all()
        assert (bounds < true - 0.1).any()
        assert bounds[true < 1.5] == pytest.approx(true[true < 1.5])


@pytest.mark.parametrize("margin", [0.0, 0.3])
def test_sparing_rays_changes_no_sighting(margin):
    random, visibility = np.random.default_rng(6), scene_of(GATE).visibility(Settings())
    sightings, facets = Sightings(visibility, margin), np.arange(len(GATE.faces))
    sightings.add(facets)
    eyes, orientations = random.uniform(-5, 9, (1000, 3)), random.integers(64, size=1000)
    shown = sightings.shown(eyes, orientations, distances(GATE, eyes)).toarray()
    aims = visibility.camera.angles[orientations]
    assert shown.sum() > 100
    assert (shown == [visibility.sees(facets, *pose, margin) for pose in zip(eyes, aims, strict=True)]).all()
