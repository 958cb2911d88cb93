"""From a file to a scene: size, floor, targets, surroundings, and the cover of the whole surface."""

import numpy as np
import pytest
import trimesh
from mesh_files import SURVEY, moved, obj, save, scene_for, settings_for
from scipy.spatial import KDTree

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, dome
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.build import build_scene, check_scene
from deepc_inspection.scene.subdivision import subdivide
from deepc_inspection.scene.topology import edge_lengths

TOWER = box((0, 0, 0), (3, 4, 10), cell=2)


def test_the_dome_is_the_reference_dome(shared):
    reference = trimesh.load(shared / "structures/dome.ply", process=False)
    assert len(dome().faces) == len(reference.faces)
    assert KDTree(dome().vertices).query(reference.vertices)[0].max() < 1e-5


def test_the_bridge_has_room_below_its_deck(tmp_path):
    settings = settings_for(tmp_path, "bridge")
    scene, _ = build_scene(settings)
    below = np.array([[20.0, 0, 4]])
    assert scene.airspace(settings.limits).room(below)[0] > 2
    assert scene.structure.normals[scene.solid.first_hit(below, np.array([[0, 0, 1.0]]))[1][0], 2] == -1


def test_a_random_draw_follows_its_seed(tmp_path):
    first, again, other = (scene_for(tmp_path, "dome", "random:400", mission__seed=n)[0] for n in (1, 1, 2))
    assert first.facets.tolist() == again.facets.tolist() != other.facets.tolist()
    assert len(set(first.facets)) == 400 and set(first.rewards) == set(range(1, 21))


def test_a_draw_of_more_facets_than_there_are_takes_all_and_says_so(tmp_path):
    scene, report = scene_for(tmp_path, box((0, 0, 0), (1, 1, 1)), "random:15")
    assert sorted(scene.facets) == list(range(12)) and "all 12" in report.warnings[0]


def test_an_implausible_size_is_refused_but_only_a_warning_for_a_check(tmp_path):
    settings = settings_for(tmp_path, moved(TOWER, scale=1000))
    with pytest.raises(BadInput, match=r"3000 × 4000 × 10000 m.* 10 m with --units mm"):
        build_scene(settings)
    scene, report = check_scene(settings)
    assert scene is None and "--units" in report.warnings[0] and report.extents_m == (3000, 4000, 10000)
    assert scene_for(tmp_path, moved(TOWER, scale=1000), structure__units="m")[0]


@pytest.mark.parametrize("targets", ["random:9", "all"])
@pytest.mark.parametrize("shape", [TOWER, dome(24, 6)], ids=["tower", "dome"])
def test_targets_are_the_same_in_other_units_axes_and_places(tmp_path, shape, targets):
    x, y, z = shape.vertices.T
    plain, _ = scene_for(tmp_path, shape, targets)
    for mesh, offset, given in [
        (moved(shape, scale=1000), np.zeros(3), {"structure__units": "mm"}),
        (Mesh(np.column_stack([x, z, -y]), shape.faces), np.zeros(3), {"structure__up": "y"}),
        (moved(shape, SURVEY), SURVEY, {}),
    ]:
        scene, report = scene_for(tmp_path, mesh, targets, **given)
        places = scene.structure.centroids[scene.facets] - offset
        assert places == pytest.approx(plain.structure.centroids[plain.facets], abs=1e-6)
        assert scene.rewards == pytest.approx(plain.rewards)
        assert scene.floor - offset[2] == 0.5 and len(report.repairs) == 1


@pytest.mark.parametrize(("height", "given", "floor"), [(20, None, 0.5), (-7, None, -6.5), (-7, 3, 3)])
def test_the_floor(tmp_path, height, given, floor):
    assert scene_for(tmp_path, moved(TOWER, [900, 0, height]), limits__floor=given)[0].floor == floor


def test_a_position_names_the_nearest_facet(tmp_path):
    scene, report = scene_for(tmp_path, TOWER, "X;Y;Z\n3,2;1,5;0,5\n1;1;30\n")
    assert scene.structure.normals[scene.facets].tolist() == [[1, 0, 0], [0, 0, 1]]
    assert scene.rewards.tolist() == [1, 1] and "line 3: the point is 20 m" in report.warnings[0]


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ("facet\n3\n96\n", "line 3: facet '96' is out of range: the mesh has facets 0 to 95"),
        ("facet\n-1\n", "out of range"),
        ("facet\n1.5\n", "whole number"),
        ("facet,reward\n1,-2\n", "line 2: reward '-2' must be"),
        ("facet,reward\n1,n/a\n", "line 2: reward 'n/a' must be"),
        ("facet,rewrad\n1,2\n", "Did you mean 'reward'"),
        ("facet\n" + "1\n" * 100_001, "limit is 100,000"),
        ("random:0", "from 1 to 100,000"),
        ("random:many", "from 1 to 100,000"),
        ("everything", "random:N, all, or a CSV file"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_targets(tmp_path, targets, message):
    with pytest.raises(BadInput, match=message):
        scene_for(tmp_path, TOWER, targets)


@pytest.mark.parametrize("targets", ["random:10", "all", "facet\n" + "\n".join(map(str, range(96)))], ids=len)
def test_a_region_keeps_only_its_targets(tmp_path, targets):
    scene, _ = scene_for(tmp_path, TOWER, targets, targets__region="{min: [-1, -1, 6], max: [9, 9, 10]}")
    assert scene.structure.centroids[scene.facets, 2].min() >= 6
    assert scene.structure.areas.sum() == pytest.approx(TOWER.areas.sum())
    with pytest.raises(BadInput, match=r"targets\.region"):
        scene_for(tmp_path, TOWER, targets, targets__region="{min: [50, 0, 0], max: [60, 9, 9]}")


def test_a_surface_too_large_is_refused_unless_a_region_cuts_it_down(tmp_path):
    town = box((0, 0, 0), (1500, 1500, 100))
    with pytest.raises(BadInput, match=r"limit is 100,000\. Raise targets\.patch_size"):
        scene_for(tmp_path, town, "all")
    scene, _ = scene_for(tmp_path, town, "all", targets__region="{min: [40, -1, 10], max: [60, 1, 20]}")
    assert scene.rewards.sum() == pytest.approx(200, rel=0.05)


def test_obstacles_block_sight_and_no_fly_zones_only_flight(tmp_path):
    shed = save(tmp_path / "shed.obj", obj(box((6, 0, 0), (7, 4, 9))))
    zone = "[{min: [-5, 0, 0], max: [-4, 4, 9]}]"
    settings = settings_for(tmp_path, TOWER, "all", structure__obstacles=shed, structure__no_fly=zone)
    scene, _ = build_scene(settings)
    eyes = np.array([[7.5, 2.1, 5], [-5.5, 2.1, 5]])
    assert scene.airspace(settings.limits).room(eyes) == pytest.approx([-0.5, -0.5])
    assert scene.solid.in_sight(eyes, np.array([[3, 2.1, 5], [0, 2.1, 5]])).tolist() == [False, True]
    assert scene.rewards.sum() == pytest.approx(TOWER.areas.sum())


def test_subdivision_keeps_the_surface_and_does_not_multiply_slivers():
    random = np.random.default_rng(0)
    for _ in range(40):
        length, width = random.uniform(1, 60), 10 ** random.uniform(-3, 1.3)
        corners = np.array([[0, 0, 0], [length, 0, 0], [random.uniform(-0.2, 1.2) * length, width, 0]])
        whole = Mesh(corners, np.array([[0, 1, 2]]))
        pieces = subdivide(whole, 1.0)
        assert edge_lengths(pieces).max() < 1.0001
        assert np.allclose(pieces.normals, [0, 0, 1])
        assert pieces.areas.sum() == pytest.approx(whole.areas[0])
        assert pieces.areas @ pieces.centroids == pytest.approx(whole.areas @ whole.centroids)
        assert len(pieces.faces) < 12 * whole.areas[0] + 3 * edge_lengths(whole).sum()


@pytest.mark.parametrize(
    "shape", [box((0, 0, 0), (12, 0.05, 7)), dome(), dome(200, 40)], ids=["wall", "dome", "dense dome"]
)
def test_all_leaves_no_point_far_from_a_target_that_faces_its_way(tmp_path, shape):
    scene, _ = scene_for(tmp_path, shape, "all", targets__patch_size=1)
    assert scene.rewards.sum() == pytest.approx(shape.areas.sum())
    assert 0.7 < len(scene.facets) / shape.areas.sum() < 1.5
    points, facets = trimesh.sample.sample_surface(trimesh.Trimesh(shape.vertices, shape.faces), 3000, seed=0)
    targets = np.hstack([scene.structure.centroids, 2 * scene.structure.normals])[scene.facets]
    distances = KDTree(targets).query(np.hstack([points, 2 * shape.normals[facets]]))[0]
    assert distances.max() < 1.25 and distances.mean() < 0.5


def test_a_covered_facet_never_stands_for_an_open_one(tmp_path):
    front = box((0, -0.1, 0), (6, -0.05, 6))
    scene, _ = scene_for(tmp_path, Mesh.join([box((0, 0, 0), (6, 3, 6)), front]), "all")
    places = scene.structure.centroids[scene.facets]
    on_front = (scene.structure.normals[scene.facets, 1] < -0.9) & (Surface(front).nearest(places)[0] < 1e-9)
    assert scene.rewards[on_front].sum() == pytest.approx(36, rel=0.03)
