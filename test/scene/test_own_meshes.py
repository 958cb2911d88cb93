"""Short flights round the kinds of mesh that trip inspection planners."""

import numpy as np
import pytest
from mesh_files import SURVEY, moved, rewound, settings_for

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.flight import fly

TOWER = box((0, 0, 0), (4, 4, 10), cell=2)
ON_TOWER = "x,y,z\n4,1.5,4.5\n1.5,0,8.5\n0,2.5,2.2\n"


def flight(*arguments, **overrides):
    run = fly(settings_for(*arguments, mission__max_steps=80, **overrides))
    assert run.outcome == "complete"
    return run


def statuses(run):
    return [target.status for target in run.targets]


def distance_to_box(run, low, high):
    """The least distance from the flown path, between samples too, to a box."""
    shares = np.linspace(0, 1, 50)[:, None, None]
    path = (1 - shares) * run.positions[:-1] + shares * run.positions[1:]
    return np.linalg.norm(path - np.clip(path, low, high), axis=-1).min()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return flight(tmp_path_factory.mktemp("plain"), TOWER, ON_TOWER, mission__start=(9, -4, 2))


def test_a_facet_that_no_pose_can_see_gets_a_reason_and_the_rest_are_inspected(tmp_path):
    run = flight(tmp_path, TOWER, ON_TOWER + "2.5,1.2,0\n")
    assert statuses(run) == ["inspected"] * 3 + ["unreachable"]
    assert run.targets[3].reason


def test_a_mesh_far_from_the_origin_gets_its_own_floor_and_start(tmp_path):
    far = np.array([-800, 2500, -40])
    run = flight(tmp_path, moved(TOWER, far), "facet\n5\n25\n")
    assert statuses(run) == ["inspected"] * 2
    assert np.linalg.norm(run.positions - far, axis=1).max() < 30
    assert run.positions[:, 2].min() >= -39.5 and distance_to_box(run, *TOWER.bounds + far) >= 1


def test_a_box_inside_a_box_is_neither_credited_nor_flown_to(tmp_path):
    # There would be room to fly between the two.
    nested = Mesh.join([box((5, 5, 5), (7, 7, 7)), box((0, 0, 0), (12, 12, 12))])
    run = flight(tmp_path, nested, "facet\n" + "".join(f"{facet}\n" for facet in range(13)))
    assert statuses(run) == ["unreachable"] * 12 + ["inspected"]
    assert distance_to_box(run, 0, 12) >= 1


def test_both_sides_of_a_thin_wall_are_seen_each_from_its_own_side(tmp_path):
    wall = box((0, 0, 0), (8, 0.05, 5), cell=2)
    run = flight(tmp_path, wall, "x,y,z\n4.2,0,2.2\n4.2,0.05,2.2\n", mission__start=(4, -5, 2))
    south, north = (run.positions[target.step, 1] for target in run.targets)
    assert south < 0 < 0.05 < north
    assert distance_to_box(run, *wall.bounds) >= 1


def test_a_target_with_no_area_is_reported(tmp_path):
    mesh = Mesh(TOWER.vertices, np.vstack([TOWER.faces[5, [0, 1, 1]], TOWER.faces]))
    run = flight(tmp_path, mesh, "facet\n0\n6\n")
    assert statuses(run) == ["unreachable", "inspected"]


@pytest.mark.parametrize("share", [0.3, 1])
def test_a_mesh_wound_backwards_flies_like_a_clean_one(tmp_path, plain, share):
    run = flight(tmp_path, rewound(TOWER, share), ON_TOWER, mission__start=(9, -4, 2))
    assert run.positions == pytest.approx(plain.positions, abs=1e-6)
    assert any("wound backwards" in note for note in run.notes)


def test_a_y_up_tower_in_millimetres_flies_like_a_clean_one(tmp_path, plain):
    x, y, z = 1000 * TOWER.vertices.T
    mesh = Mesh(np.column_stack([x, z, -y]), TOWER.faces)
    run = flight(
        tmp_path, mesh, ON_TOWER, mission__start=(9, -4, 2), structure__units="mm", structure__up="y"
    )
    assert run.positions == pytest.approx(plain.positions, abs=1e-6)


def test_survey_coordinates_give_the_same_flight(tmp_path, plain):
    targets = "facet\n" + "".join(f"{target.facet}\n" for target in plain.targets)
    run = flight(tmp_path, moved(TOWER, SURVEY), targets, mission__start=tuple(np.add(SURVEY, (9, -4, 2))))
    assert run.positions - SURVEY == pytest.approx(plain.positions, abs=1e-3)
