"""Short missions on rotorpy in wind, through the bridge and the real nodes, with failures on the way."""

import math
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")
pytest.importorskip("rotorpy")

from onboard_rig import REAL_CAMERA
from photo_verdict import photo_verdict
from ros_graph import Graph
from stand_in_autopilot import StandInAutopilot
from stand_in_mission import SIMULATED, Mission, collected
from stand_in_navigation import ZURICH

from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.mission_file import load_settings

OFFSET, MOVED, YAW = [40.0, -25.0, 2.0], [52.0, -9.0, 2.5], 130.0
WINDY = {"vehicle.plant": "rotorpy", "vehicle.noise": 0.05, "vehicle.wind": 3}
MISSION = {"targets.select": "random:4", "mission.start": [10.0, 10.0, 3.0], "frame.yaw": YAW}
NODES, BRIDGE = SIMULATED
START, RETURN = (31010, 1), (31010, 3)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """PX4 with the ideal camera, and a mesh placed by hand."""
    folder, given = tmp_path_factory.mktemp("mission"), {**MISSION, "frame.offset": OFFSET}
    settings = load_settings(None, {**given, **WINDY})
    autopilot = StandInAutopilot.flying("px4", settings, offset=OFFSET, yaw=YAW)
    with Graph(folder) as graph, closing(autopilot):
        mission = Mission(graph, autopilot, folder / "out")
        mission.launch(
            {**given, **NODES, "deepc.data": collected(settings, "px4", folder / "data.json")}, BRIDGE
        )
        graph.until(lambda: mission.phase == "waiting", "the planner")
        mission.connect()
        mission.refusal = graph.call("start")
        mission.hand_over()
        mission.fly(1)
        mission.before_start = [velocity for _, velocity in autopilot.setpoints]
        mission.start()
        mission.holds = {name: provoke(mission, *pair) for name, pair in failures(mission).items()}
        mission.fly_on()
        mission.run = mission.true_run()
    return mission


@pytest.fixture(scope="module")
def two_sorties(tmp_path_factory):
    """ArduCopter with a real camera and narrower stops than the mission file's, worked by radio alone."""
    folder = tmp_path_factory.mktemp("sorties")
    given = {**MISSION, **REAL_CAMERA, "targets.select": "random:2", "frame.origin": list(ZURICH)}
    true = load_settings(None, {**given, **WINDY, "gimbal.yaw_min": -45, "gimbal.yaw_max": 45})
    autopilot = StandInAutopilot.flying("ardupilot", true, offset=OFFSET, yaw=YAW, site=ZURICH)
    with Graph(folder) as graph, closing(autopilot):
        mission, station = Mission(graph, autopilot, folder / "out"), autopilot.station
        data = {"deepc.data": collected(true, "ardupilot", folder / "data.json")}
        mission.launch({**given, **NODES, **data}, {**BRIDGE, "switch_channel": 8})
        graph.until(lambda: mission.phase == "waiting", "the planner")
        mission.connect()
        mission.hand_over()
        mission.fly_until(lambda: station.press(*START) or mission.phase != "waiting", "the button")
        freeze, thaw = switch(autopilot.gimbal, "dead", True, False)
        # The planner holds sooner than the bridge names the cause.
        mission.frozen = provoke(mission, freeze, lambda: (mission.fly(3), thaw()))
        station.channels[7] = 1000
        mission.fly_on(lambda: mission.phase == "paused")
        station.press(*RETURN)
        mission.fly_on()
        mission.first = mission.phase, np.linalg.norm(autopilot.plant.state[:6:2] - MISSION["mission.start"])
        mission.fly(2)
        mission.swap_battery(MOVED, NODES, BRIDGE)
        mission.begin()
        mission.fly_on()
        mission.run, mission.true = mission.true_run(), true
    return mission


def switch(part, name, broken, sound):
    return lambda: setattr(part, name, broken), lambda: setattr(part, name, sound)


def provoke(mission, fail, mend):
    """Fail in motion. Returns the planner's diagnostic, the setpoints until the next start, and its delay."""
    setpoints = mission.vehicle.setpoints
    mission.fly_on(lambda: setpoints and np.linalg.norm(setpoints[-1][1]) > 0.5)
    fail()
    failed_at = mission.vehicle.plant.time
    mission.fly_until(lambda: mission.phase in ("stopping", "holding"), "a stop", seconds=20)
    noticed_s = mission.vehicle.plant.time - failed_at
    said = mission.says("planner", "holding")
    mend()
    mission.fly(0.25)
    setpoints.clear()
    mission.fly(0.75)
    held = [velocity for _, velocity in setpoints]
    mission.start()
    starved = "clock" in said.message  # this process was, on a busy machine
    return provoke(mission, fail, mend) if starved else (said, held, noticed_s)


def failures(mission):
    """How to cause each, and how to end it."""
    autopilot = mission.vehicle

    def set_error(value):
        return lambda: autopilot.position_error.fill(value)

    return {
        "takeover": (lambda: autopilot.select("pilot"), mission.hand_over),
        "reset": (lambda: autopilot.reset_estimator([0, 0, 0]), lambda: None),
        "jump": (set_error(2), set_error(0)),
        "NaN": (set_error(math.nan), set_error(0)),
        "stale": (lambda: autopilot.muted.add("LOCAL_POSITION_NED"), autopilot.muted.clear),
        "no fix": switch(autopilot.navigation, "fix", 1, 6),
        "dead camera": switch(autopilot.cameras[0], "fate", "ignored", "taken"),
        "no gimbal": (lambda: autopilot.muted.add("GIMBAL_DEVICE_ATTITUDE_STATUS"), autopilot.muted.clear),
    }


def test_nothing_moves_before_the_pilots_switch_and_the_operators_start(flown):
    assert not flown.refusal.success
    assert len(flown.before_start) > 20 and not np.any(flown.before_start)


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ("takeover", "the pilot has the vehicle"),
        ("reset", "reset its estimator"),
        ("jump", "position jumped"),
        ("NaN", "NaN"),
        ("stale", "odometry is silent"),
        ("no fix", "the GNSS fix is lost"),
        ("dead camera", "takes no pictures"),
        ("no gimbal", "gimbal/state is silent"),
    ],
)
def test_a_failure_ends_in_a_hold_with_a_diagnostic_that_lasts_until_the_next_start(flown, failure, words):
    said, setpoints, noticed_s = flown.holds[failure]
    assert words in said.message and (noticed_s < 2 or failure == "dead camera")
    assert len(setpoints) > 5 and not np.any(setpoints)


def test_the_mission_completes_within_the_autopilots_rules_and_the_clearance(flown):
    run = flown.run
    assert run.outcome == "complete" and len(run.inspected) == 4
    assert flown.vehicle.rejected == [] and flown.vehicle.mode == "computer"
    assert run.clearance[:, 1].min() >= run.settings.limits.clearance


def test_the_referee_finds_no_fault_in_the_true_track_and_the_pictures_really_taken(flown, referee, tmp_path):
    write_run_folder(flown.run, tmp_path)
    verdict = referee(tmp_path, "--plant", "other", "--max-speed", 4.4, "--max-tilt", 0.7)
    assert verdict["faults"] == [] and verdict["truly_seen"] == 4


def test_the_ground_station_is_told_the_phase_the_progress_and_the_fault(two_sorties):
    station = two_sorties.vehicle.station
    for words in (
        "start accepted",
        "inspecting: 0 of 2",
        "frozen",
        "pause accepted",
        "returning",
        "returned",
    ):
        assert station.shows(words), f"{words} is not in {station.texts}"
    assert "gimbal/state is silent" in two_sorties.frozen[0].message and station.answers[-1] == (31010, 0)


def test_the_vehicle_returns_and_the_next_sortie_finds_the_mesh_from_the_new_origin(two_sorties):
    run, (outcome, from_start) = two_sorties.run, two_sorties.first
    assert outcome == "returned" and from_start < 1.5
    assert run.outcome == "complete" and two_sorties.vehicle.rejected == []
    assert run.settings.gimbal.yaw_max == 45 and run.settings.autopilot.vertical_acceleration == 1
    assert run.clearance[:, 1].min() >= run.settings.limits.clearance
    assert np.abs(two_sorties.timing_errors).max() < 0.06


def test_the_photo_referee_finds_no_fault_in_both_sorties(two_sorties, shared, tmp_path):
    write_run_folder(two_sorties.run, tmp_path)
    verdict = photo_verdict(shared, tmp_path, two_sorties.true)
    assert verdict["faults"] == [] and verdict["usable"] == 2
