"""A short mission on rotorpy in wind, through the bridge and the real nodes, with failures on the way."""

import math
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")
pytest.importorskip("rotorpy")

from ros_graph import Graph
from stand_in_autopilot import StandInAutopilot
from stand_in_mission import Mission

from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.build import build_scene
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant

START = np.array([10.0, 10.0, 3.0])
OFFSET, YAW = [40.0, -25.0, 2.0], 130.0
MISSION = {
    "targets.select": "random:4",
    "mission.start": START.tolist(),
    "frame.offset": OFFSET,
    "frame.yaw": YAW,
}
TIMEOUT = 1.0  # the nodes stream by the wall clock, which the simulated one outruns


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    settings = load_settings(
        None, {**MISSION, "vehicle.plant": "rotorpy", "vehicle.noise": 0.05, "vehicle.wind": 3}
    )
    airspace = build_scene(settings)[0].airspace(settings.limits)
    collect(make_plant(settings, START), settings, START, airspace).save(folder / "data.json")
    autopilot = StandInAutopilot("px4", make_plant(settings, START), OFFSET, YAW)
    with Graph(folder) as graph, closing(autopilot):
        mission = Mission(graph, autopilot, folder / "out")
        mission.launch(
            {**MISSION, "deepc.data": str(folder / "data.json"), "use_sim_time": True, "timeout": TIMEOUT},
            {"use_sim_time": True, "planner_timeout": TIMEOUT},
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


def provoke(mission, fail, mend):
    """Fail in motion. Returns the planner's diagnostic, and the setpoints from then to the next start."""
    setpoints = mission.vehicle.setpoints
    mission.fly_on(lambda: np.linalg.norm(setpoints[-1][1]) > 0.5)
    fail()
    mission.fly_until(lambda: mission.phase == "holding", "a hold", seconds=10)
    said = mission.says("planner", "holding")
    mend()
    mission.fly(0.25)
    setpoints.clear()
    mission.fly(0.75)
    held = [velocity for _, velocity in setpoints]
    mission.start()
    starved = "clock" in said.message  # this process was, on a busy machine
    return provoke(mission, fail, mend) if starved else (said, held)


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
        ("no gimbal", "gimbal/state is silent"),
    ],
)
def test_a_failure_ends_in_a_hold_with_a_diagnostic_that_lasts_until_the_next_start(flown, failure, words):
    said, setpoints = flown.holds[failure]
    assert words in said.message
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
