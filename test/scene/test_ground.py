"""The ground and the space under roofs are solid, and nothing else is taken for them."""

import pickle

import numpy as np
import pytest
from mesh_files import SURVEY, moved, rewound, save, scene_for, settings_for
from surveys import hills, hut_site, land, las, level, scan, sheet, slope, terraces, valley, xyz

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge, dome
from deepc_inspection.mission.flight import fly
from deepc_inspection.onboard.journal import pack_scene, unpack_scene
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.scene.build import build_scene
from deepc_inspection.scene.ground import find_ground
from deepc_inspection.scene.roofs import find_infill
from deepc_inspection.scene.terrain import Terrain
from deepc_inspection.settings import Settings

HUT = box((-3, -2.5, -3), (3, 2.5, 6))
LIMITS = Settings().limits
PLACES = np.random.default_rng(1).uniform(-25, 25, (3000, 2))


def terrain_of(points):
    ground = find_ground(points, None, known=False, sure=False)
    return ground and Terrain(ground, find_infill(points, points[:, 2] - ground.height(points), ground))


def true_height(height, places, half=12):
    return height(*np.clip(places[:, :2], -half, half).T)


def error_beside_the_hut(ground, height, half=12):
    places = PLACES[np.abs(PLACES).max(axis=1) > 4.5]
    return ground.height(places) - true_height(height, places, half)


@pytest.mark.parametrize("height", [level, slope, hills, valley, lambda x, y: x])
@pytest.mark.parametrize(("density", "noise"), [(4, 0), (40, 0.03)])
def test_the_ground_is_found_and_goes_on_at_the_height_of_its_edge(height, density, noise):
    strays = np.vstack([scan(box((5, 5, -20), (8, 8, -19.9)), density), [[0, 9, -14], [-11, -3, -30]]])
    ground = terrain_of(np.vstack([hut_site(height, 12, density, noise), strays]) + SURVEY).ground
    places = PLACES[np.abs(PLACES).max(axis=1) > 4.5]
    error = ground.height(places + SURVEY[:2]) - SURVEY[2] - true_height(height, places)
    assert error.min() > -0.15 and error.max() < 0.7 and np.abs(error).mean() < 0.2


def test_a_scan_from_one_station_thins_out_and_is_still_ground():
    reach, turn = np.meshgrid(
        1.8 / np.tan(np.radians(np.arange(3, 60, 0.5))), np.radians(np.arange(0, 360, 0.7))
    )
    x, y = 8 + (reach * np.cos(turn)).ravel(), (reach * np.sin(turn)).ravel()
    ground = terrain_of(
        np.vstack([np.column_stack([x, y, x / 5]), scan(HUT, 30, HUT.normals[:, 0] > 0.5)])
    ).ground
    assert ground.height(np.array([[20.0, 5], [-5, -12]])) == pytest.approx([4, -1], abs=0.2)


@pytest.mark.parametrize(
    ("half", "centre"), [(8, (4, 4)), (3, (12, 0)), (3, (17, 0))], ids=["large", "at the edge", "beside"]
)
def test_a_stray_piece_beneath_is_not_the_ground(half, centre):
    ground = terrain_of(
        np.vstack([hut_site(slope, 12, 15), land(level, half, 15) + np.array([*centre, -14])])
    ).ground
    assert error_beside_the_hut(ground, slope).min() > -0.1


def test_a_narrow_strip_round_a_large_roof_is_ground():
    terrain = terrain_of(hut_site(level, 15, walls=False, size=(13, 13, 8)))
    assert terrain.holds(np.array([[0, 0, 3], [16, 0, 3], [16, 0, -1]])).tolist() == [True, False, True]


def test_a_modelled_bridge_may_reach_beyond_its_terrain(tmp_path):
    scene, _ = scene_for(tmp_path, Mesh.join([sheet(level, 10), moved(bridge(), [-20, 0, 0])]))
    assert scene.terrain and (scene.airspace(LIMITS).room(np.array([[0, 0, 4.0], [-13, 0, 4]])) > 1).all()


def test_both_terraces_are_ground():
    ground = terrain_of(hut_site(terraces)).ground
    assert ground.height(np.array([[-20, 0], [9, 5], [20, 0], [9, -20]])) == pytest.approx(
        [0, 3, 3, 3], abs=0.05
    )


def test_a_round_scan_goes_on_from_its_nearest_edge():
    points = hut_site(slope)
    ground = terrain_of(points[np.hypot(*points.T[:2]) < 12]).ground
    outside = PLACES[np.hypot(*PLACES.T) > 12]
    edge = 12 * outside / np.hypot(*outside.T)[:, None]
    assert np.percentile(ground.height(outside) - slope(*edge.T), 1) > -0.4


def test_a_scan_that_lies_askew_goes_on_from_its_nearest_edge():
    turn = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
    ground = terrain_of(hut_site(slope, 12, 15) @ turn).ground
    places = PLACES[np.abs(PLACES).max(axis=1) < 20]
    error = ground.height(places @ turn[:2, :2]) - true_height(slope, places)
    assert error.min() > -0.4 and error.max() < 1.5


def test_trees_do_not_hide_the_ground():
    random = np.random.default_rng(0)
    crowns = random.uniform(-18, 18, (25, 1, 3)) * [1, 1, 0] + random.normal([0, 0, 6], 1.2, (25, 300, 3))
    crowns = crowns.reshape(-1, 3)
    crowns[:, 2] += hills(*crowns.T[:2])
    ground = terrain_of(
        np.vstack([hut_site(hills, 20), crowns[np.abs(crowns[:, :2]).max(axis=1) < 20]])
    ).ground
    assert np.abs(error_beside_the_hut(ground, hills, 20)).max() < 0.3


def panels(pitch, count, length):
    one = Mesh(
        np.array([[0, 0, 0.5], [length, 0, 0.5], [length, 3, 2], [0, 3, 2.0]]),
        np.array([[0, 1, 2], [0, 2, 3]]),
    )
    return Mesh.join([moved(one, [0, pitch * row, 0]) for row in range(count)])


def on_piers(deck):
    return Mesh.join([deck, *(box((x, -1, 0), (x + 1, 1, 8)) for x in (-9, 0, 8))])


DECK = moved(sheet(level, 1), [0, 0, 8], [20, 4, 1])
NO_GROUND = {
    "dome": dome(),
    "bridge": bridge(),
    "hall": box((0, 0, 0), (60, 40, 5)),
    "tower on a podium": Mesh.join([box((0, 0, 0), (30, 30, 3)), box((10, 10, 3), (20, 20, 40))]),
    "mast on a plate": Mesh.join([box((-2, -2, 0), (2, 2, 0.2)), box((-0.5, -0.5, 0), (0.5, 0.5, 20))]),
    "rows of panels": panels(5, 8, 40),
    "one panel": panels(5, 1, 12),
    "bare deck": DECK,
    "deck on piers": on_piers(DECK),
    "wide canopy": on_piers(moved(sheet(level), [0, 0, 8])),
    "deck with a pylon": Mesh.join([on_piers(DECK), box((4, -1, 0), (5, 1, 25))]),
    "wall": box((0, 0, 0), (30, 0.3, 8)),
}


@pytest.mark.parametrize("name", NO_GROUND)
def test_a_model_without_its_ground_gets_none(tmp_path, name):
    assert scene_for(tmp_path, NO_GROUND[name])[0].terrain is None
    for density in (4, 30):
        assert terrain_of(scan(NO_GROUND[name], density)) is None


@pytest.mark.parametrize("height", [slope, hills, valley])
@pytest.mark.parametrize("winding", ["up", "down", "both"])
def test_a_sheet_of_terrain_is_solid_and_its_underside_is_no_target(tmp_path, height, winding):
    up = sheet(height)
    parts = {"up": [up], "down": [rewound(up)], "both": [up, rewound(up)]}[winding]
    stray = moved(sheet(level, 1), [7, 7, -15])
    scene, report = scene_for(tmp_path, Mesh.join([*parts, HUT, stray]), "all", targets__patch_size=1.5)
    assert not report.warnings and not scene.floor_guessed
    assert np.abs(error_beside_the_hut(scene.terrain.ground, height)).max() < 0.15
    centres, normals = scene.structure.centroids[scene.facets], scene.structure.normals[scene.facets]
    assert (centres[:, 2] > true_height(height, centres) - 0.1).all() and normals[:, 2].min() > -0.01
    assert scene.rewards[normals[:, 2] > 0.3].sum() == pytest.approx(up.areas.sum(), rel=0.08)
    beneath = np.column_stack([PLACES, true_height(height, PLACES) - 3])
    assert scene.airspace(LIMITS).room(beneath).max() < 0


def test_the_setting_overrides_the_guess(tmp_path):
    assert scene_for(tmp_path, Mesh.join([sheet(slope), HUT]), structure__ground="none")[0].terrain is None
    small = sheet(slope, 3)
    assert scene_for(tmp_path, small)[0].terrain is None
    ground = scene_for(tmp_path, small, structure__ground="scanned")[0].terrain.ground
    assert ground.height(np.array([[9.0, 0]])) == pytest.approx(1.5, abs=0.05)


def test_class_2_is_the_ground_whatever_lies_below(tmp_path):
    site, echo = hut_site(slope, 8, 3), land(slope, 8, 3) - [0, 0, 6]
    classes = np.r_[np.where(site[:, 2] < slope(*site.T[:2]) + 1e-6, 2, 6), np.ones(len(echo))].astype(
        np.uint8
    )
    scene, _ = scene_for(tmp_path, save(tmp_path / "a.las", las(np.vstack([site, echo]), classes=classes)))
    error = error_beside_the_hut(scene.terrain.ground, slope, 8)
    assert error.min() > -0.1 and error.max() < 0.6


@pytest.mark.parametrize("height", [level, slope])
@pytest.mark.parametrize(("density", "noise"), [(2, 0), (6, 0), (60, 0.05)])
@pytest.mark.parametrize("size", [(7, 5, 9), (2.5, 2, 5)])
def test_what_lies_unscanned_under_a_roof_is_solid(height, density, noise, size):
    turn = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
    terrain = terrain_of(hut_site(height, 12, density, noise, walls=False, size=size) @ turn)
    probes = np.column_stack([PLACES / 2.5, np.full(len(PLACES), size[2] - 1)])
    beyond = (np.abs(probes[:, :2]) - size[:2]).max(axis=1)
    held = terrain.infill.holds(probes @ turn)
    assert held[beyond < -0.8 / density**0.5 - 0.1].all() and not held[beyond > 1].any()
    assert not terrain.infill.holds(probes @ turn, inner=True)[beyond > 0].any()


@pytest.mark.parametrize("height", [level, slope])
def test_the_infill_hides_no_scanned_wall_and_no_ground(tmp_path, height):
    scene, _ = scene_for(tmp_path, xyz(tmp_path, hut_site(height, 9)), "all")
    centres, normals = scene.structure.centroids[scene.facets], scene.structure.normals[scene.facets]
    walls = (np.abs(normals[:, 2]) < 0.3) & (centres[:, 2] > height(*centres.T[:2]) + 0.5)
    assert scene.terrain.infill and scene.rewards[walls].sum() == pytest.approx(22 * 5.5, rel=0.2)
    outward = walls & ((centres * normals)[:, :2].sum(axis=1) > 0)
    assert outward.sum() > 0.98 * walls.sum()
    assert scene.solid.in_sight(centres[outward] + 3 * normals[outward] + [0, 0, 2], centres[outward]).all()
    assert scene.rewards @ normals[:, 2] == pytest.approx(18**2, rel=0.07)


@pytest.mark.parametrize("seen", ["ground", "underside", "both"])
@pytest.mark.parametrize("length", [10, 25])
def test_there_is_room_under_a_deck(seen, length):
    deck = box((-length, -3, 7), (length, 3, 7.6))
    ground = land(level, 14)
    ground = ground[np.abs(ground[:, 1]) > 3] if seen == "underside" else ground
    terrain = terrain_of(
        np.vstack([ground, scan(deck, 8, deck.normals[:, 2] > (0.5 if seen == "ground" else -2))])
    )
    assert not terrain.holds(np.array([[x, 0, 3.5] for x in range(-8, 9)])).any()


def test_there_is_room_under_a_bridge_between_two_banks():
    def gorge(x, y):
        return np.clip(np.abs(x) - 5, 0, 8)

    ground, deck = land(gorge, 20), box((-13, -3, 7.4), (13, 3, 8))
    terrain = terrain_of(np.vstack([ground[np.abs(ground[:, 0]) > 3], scan(deck)]))  # Water gives no points.
    assert not terrain.holds(np.array([[0, y, 4] for y in range(-9, 10)])).any()


def test_a_start_in_the_ground_or_the_building_is_refused(tmp_path):
    path = xyz(tmp_path, hut_site(slope, 9, 3, walls=False))
    scene, _ = scene_for(tmp_path, path)
    for start, cause in [((20, 0, 3), "under the ground at z = 4"), ((0, 0, 3), "inside the structure")]:
        with pytest.raises(BadInput, match=cause):
            resolve_start(scene, settings_for(tmp_path, path, mission__start=start))


def test_a_site_survives_a_bag_and_a_pickle(tmp_path):
    settings = settings_for(
        tmp_path, xyz(tmp_path, hut_site(slope, 9, 3, walls=False)), frame__origin="47,9,400"
    )
    scene, _ = build_scene(settings)
    probes = np.random.default_rng(0).uniform(-15, 15, (500, 3))
    room = scene.airspace(LIMITS).room(probes)
    for copy in (unpack_scene(pack_scene(scene, settings))[0], pickle.loads(pickle.dumps(scene))):
        assert np.array_equal(copy.airspace(LIMITS).room(probes), room)
        assert copy.georeference == scene.georeference and copy.floor_guessed is False


def test_a_flight_over_hills_stays_above_them(tmp_path):
    run = fly(settings_for(tmp_path, Mesh.join([sheet(hills), HUT]), "random:8"))
    path = np.vstack(np.linspace(run.positions[:-1], run.positions[1:], 20))
    assert run.outcome == "complete" and len(run.inspected) == 8
    assert (path[:, 2] - true_height(hills, path)).min() > 1


@pytest.mark.parametrize(
    ("mesh", "warns"),
    [
        (moved(HUT, [0, 0, 3]), False),
        (moved(HUT, [0, 0, -1.5]), False),
        (moved(HUT, SURVEY), False),
        (moved(HUT, [0, 0, 160]), True),
        (moved(on_piers(box((-10, -4, 8), (10, 4, 14))), [0, 0, -8]), True),
        (moved(on_piers(box((-10, -4, 8), (10, 4, 9))), [0, 0, -4]), True),
        (moved(on_piers(box((-10, -4, 8), (10, 4, 14))), SURVEY), True),
        (Mesh.join([box((0, 0, -4), (9, 9, 0)), box((0, 0, 0), (9, 9, 12))]), True),
    ],
    ids=["on zero", "centred", "surveyed", "hanging", "piles", "jetty", "surveyed piles", "basement"],
)
def test_a_doubtful_floor_is_said_aloud(tmp_path, mesh, warns):
    scene, report = scene_for(tmp_path, mesh)
    assert (
        report.warnings == [scene.floor_warning] * warns and ("limits.floor" in scene.floor_warning) == warns
    )
    assert not scene_for(tmp_path, mesh, limits__floor=1)[1].warnings


def test_only_a_guessed_floor_rises_to_the_take_off(tmp_path):
    hanging = moved(HUT, [0, 0, 163])
    scene = scene_for(tmp_path, hanging)[0]
    assert scene.above_take_off(160).airspace(LIMITS).box[0, 2] == 160.5
    assert scene.above_take_off(-5).floor == 0.5
    assert scene_for(tmp_path, hanging, limits__floor=150)[0].above_take_off(160).floor == 150
    assert scene_for(tmp_path, moved(HUT, [0, 0, 3]))[0].above_take_off(4).floor == 0.5
