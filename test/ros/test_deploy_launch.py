"""deploy.launch.py against the stand-in autopilot."""

import os
import signal
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from launchers import COMMANDS, launched, pid_of
from ros_graph import Graph
from stand_in_autopilot import StandInAutopilot
from stand_in_mission import RealTimeMission

from deepc_inspection.mission_file import load_settings
from deepc_inspection.onboard import topics
from deepc_inspection.scene.build import build_scene
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant


@pytest.fixture(params=COMMANDS)
def launcher(request):
    return request.param


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "site.yaml").write_text("mission: {start: [10, 10, 3]}\ndeepc: {data: data.json}\n")
    settings, start = (
        load_settings(None, {"vehicle.command": "velocity", "vehicle.noise": 0.03}),
        np.array([10.0, 10, 3]),
    )
    airspace = build_scene(settings)[0].airspace(settings.limits)
    collect(make_plant(settings, start), settings, start, airspace).save(tmp_path / "data.json")
    with Graph(tmp_path) as graph:
        graph.plant = make_plant(settings, start)
        yield graph


@pytest.fixture
def flying(graph, launcher):
    with (
        closing(StandInAutopilot("px4", graph.plant)) as autopilot,
        launched(graph, launcher, "deploy", "mission:=site.yaml", f"url:={autopilot.url}", "out:=run"),
    ):
        mission = RealTimeMission(graph, autopilot, graph.folder / "run")
        mission.hand_over()
        mission.start()
        mission.fly_on(lambda: np.linalg.norm(graph.plant.state[1:6:2]) > 1.5)
        yield mission


def test_ctrl_c_in_flight_ends_in_a_hover_a_stop_and_a_run_folder(graph, flying):
    os.killpg(graph.processes["launch"].pid, signal.SIGINT)
    assert graph.exit_status("launch") == 0
    assert not flying.vehicle.setpoints[-1][1].any() and np.linalg.norm(graph.plant.state[1:6:2]) < 0.5
    assert (flying.out / "report.html").is_file() and "Traceback" not in graph.log("launch")


def test_the_bridge_outlives_a_killed_planner(graph, flying):
    os.kill(pid_of(graph, "planner"), signal.SIGKILL)
    flying.says("mavlink_bridge", "the planner sent no setpoint")
    flying.fly(3)
    assert graph.processes["launch"].poll() is None and flying.vehicle.mode == "computer"
    assert not flying.vehicle.setpoints[-1][1].any()


def test_a_bridge_that_is_ended_alone_has_the_planner_stop_first(graph, flying):
    phases = graph.listen(topics.PHASE)
    os.kill(pid_of(graph, "mavlink_bridge"), signal.SIGTERM)
    flying.fly_until(lambda: flying.vehicle.mode == "fail-safe", "PX4 to miss the stream")
    assert "stopping" in [phase.data for phase in phases] and not flying.vehicle.setpoints[-1][1].any()


def test_a_topic_profile_starts_the_topic_bridge(graph, launcher):
    with launched(graph, launcher, "deploy", "mission:=site.yaml", "autopilot:=ardupilot_dds"):
        assert graph.until(lambda: "nothing arrives on /ap/pose/filtered" in graph.log("launch"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give mission:=FILE"),
        (["mission:=site.yaml", "url:=/dev/no-such-port"], "a serial device that exists"),
    ],
)
def test_bad_input_ends_the_launch_with_its_cause(graph, launcher, arguments, words):
    with launched(graph, launcher, "deploy", *arguments):
        assert graph.exit_status("launch") != 0 and words in graph.log("launch")
