"""Whole flights in a world that differs from the mission's, judged on the true track."""

import json

import numpy as np
import pytest
from scipy.spatial import KDTree

from deepc_inspection.pose import Pose

pytest.importorskip("small_gicp")

from onboard_rig import data_set

from deepc_inspection import fly, load_settings, summarize, write_report
from deepc_inspection.errors import BadInput
from deepc_inspection.findings import Findings
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission.progress import json_line
from deepc_inspection.mission.stored import read_tick
from deepc_inspection.planning.planner import Planner
from deepc_inspection.scene.scene import Scene

HOUSE = Mesh.join([box((0, 0, 0), (6, 4, 5), cell=1), box((-1, -1, 5), (7, 5, 5.5))])
MISSION = {"vehicle.command": "velocity", "mission.start": (3, -14, 3), "solver.time_limit": 60}
LIDAR = {"lidar.range": 25, "lidar.noise": 0.02, "lidar.points": 3000, "solver.tour_effort": 0.1}


def flown(points, **changes):
    facets = np.linalg.norm(HOUSE.centroids - np.array(points)[:, None], axis=2).argmin(axis=1)
    settings = load_settings(
        None,
        MISSION
        | {name if "." in name else name.replace("_", ".", 1): value for name, value in changes.items()},
    )
    return fly(settings, scene=Scene(HOUSE, facets, np.ones(len(facets)), 0.5), data=data_set("velocity"))


def truly_seen(run):
    visibility = run.scene.visibility(run.settings)
    poses = [Pose(run.positions[target.step], run.gimbal[target.step]) for target in run.inspected]
    return [
        visibility.sees(np.array([t.facet]), pose)[0] for t, pose in zip(run.inspected, poses, strict=True)
    ]


def test_a_misplaced_world_spoils_the_pictures_unless_the_lidar_corrects_it(tmp_path):
    points, world = [(3, 0, 2), (6, 2, 3), (0, 2, 2)], {"world_offset": (1, 1.6, 0.6), "world_yaw": 3}
    assert not all(truly_seen(flown(points, **world)))
    run = flown(points, **world, world_drift=0.01, **LIDAR)
    assert truly_seen(run) == [True] * 3 and not summarize(run)["breaches"]
    assert summarize(run)["lidar"]["turn_deg"] == pytest.approx(-3, abs=0.3)
    assert "correction of the heading" in write_report(run, tmp_path).read_text()
    stored = json_line({"tick": run.ticks[-1]})
    assert json_line({"tick": read_tick(json.loads(stored)["tick"])}) == stored


def test_a_wall_is_flown_round_and_a_target_that_a_screen_hides_is_reported():
    wall, screen = ((-1, -9, 0), (7, -8.7, 6)), ((6.6, -3, 0), (6.8, 7, 4.9))
    things = [{"min": low, "max": high} for low, high in (wall, screen)]
    run = flown([(3, 0, 2), (6, 2, 2)], world_unmapped=things, **LIDAR)
    assert Surface(Mesh.join([box(*wall), box(*screen)])).nearest(run.path[:, 1:])[0].min() >= 1
    assert run.outcome == "complete" and [target.status for target in run.targets] == [
        "inspected",
        "unreachable",
    ]
    assert "something that the lidar found" in run.targets[1].reason


def test_an_implausible_fit_holds_the_vehicle_and_ends_the_mission():
    run = flown([(3, 0, 2)], world_offset=(0, 2.3, 0), lidar_max_shift=2, mission_start=(3, -8, 3), **LIDAR)
    assert run.outcome == "gave_up" and "out of place" in run.targets[0].reason
    assert np.ptp(run.positions, axis=0).max() < 0.3


def flown_on_findings(monkeypatch, when, points):
    """The lidar finds nothing until `when(position)`, and then the obstacle that `points(position)` make."""
    step, found = Planner.step, []

    def told(planner, sample, _):
        cells = ()
        if not found and when(sample.position):
            found.append(points(sample.position))
            cells = tuple(np.unique(planner.situation.airspace.sensed.cells_of(found[0])).tolist())
        return step(planner, sample, Findings(settled=True, found=cells))

    monkeypatch.setattr(Planner, "step", told)
    return flown([(3, 0, 2)], mission_start=(3, -40, 3), solver_tour_effort=0), found[0]


def test_a_wall_that_appears_across_the_plan_is_not_flown_through(monkeypatch):
    sheet = np.mgrid[-4:4:0.2, 9:9.1, -3:4:0.2].reshape(3, -1).T
    run, wall = flown_on_findings(monkeypatch, lambda at: at[1] > -32, lambda at: at + sheet)
    assert KDTree(wall).query(run.path[:, 1:])[0].min() >= 1 and len(run.inspected) == 1


def test_someone_who_stands_on_the_start_does_not_end_the_mission(monkeypatch):
    person = np.mgrid[3:3.1, -40:-39.9, 2:4:0.2].reshape(3, -1).T
    run, _ = flown_on_findings(monkeypatch, lambda at: at[1] > -32, lambda _: person)
    assert len(run.inspected) == 1


def test_the_collection_keeps_clear_of_what_the_lidar_sees():
    things = [{"min": (3 + side - 0.1, -18, 0), "max": (3 + side + 0.1, -10, 8)} for side in (-1.6, 1.6)]
    flight = Flight(
        load_settings(None, MISSION | LIDAR | {"world.unmapped": things}),
        scene=Scene(HOUSE, np.zeros(1, int), np.ones(1), 0.5),
    )
    with pytest.raises(BadInput, match="no room to collect"):
        flight.collect()


def test_a_short_range_lowers_the_speed():
    assert load_settings(None, {"lidar.range": 8}).limits.speed < 2.5
    assert load_settings(None, {"lidar.range": 30}).limits.speed == 4


def test_a_steep_descent_keeps_out_of_the_blind_cone_and_so_misses_a_pole():
    pole = {"min": (2.9, -6.1, 12), "max": (3.1, -5.9, 18)}
    tall = {"mission_start": (3, -6, 32), "world_unmapped": [pole], "lidar.range": 40}
    run = flown([(3, 0, 2)], **LIDAR | tall)
    path = run.path[:, 1:]
    assert np.linalg.norm(path - np.clip(path, pole["min"], pole["max"]), axis=1).min() >= 1
    assert truly_seen(run) == [True]
    steps = np.diff(run.positions, axis=0)
    fast = steps[np.abs(steps[:, 2]) > 1.2]
    assert np.median(np.abs(fast[:, 2]) / np.linalg.norm(fast[:, :2], axis=1)) < np.tan(np.radians(50))
