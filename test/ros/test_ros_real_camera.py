"""A mission with a real camera and gimbal through the simulator's nodes, in wind."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("rosbags")

from onboard_rig import REAL_CAMERA, SMALL
from photo_verdict import photo_verdict
from ros_graph import Graph

from deepc_inspection.cli.parser import main
from deepc_inspection.mission_file import load_settings
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.readings import capture_of

FILES = [Path(__file__).parents[2] / "config" / "sim_nodes.yaml"]
WEATHER = {"vehicle.noise": 0.05, "vehicle.wind": 3.0, "deepc.samples": 90}
SETTINGS = {**SMALL, **REAL_CAMERA, **WEATHER, "frame.offset": [5.0, -3.0, 1.0], "frame.yaw": 130}


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    out = folder / "run"
    with Graph(folder) as graph:
        captures, drawn = graph.listen(topics.CAPTURE), graph.listen(topics.PLAN_MARKERS)
        graph.start("plant_sim", {**SETTINGS, "speed": 1000}, FILES)
        for name in ("planner", "data_collector"):
            graph.start(name, {**SETTINGS, "out": str(out)}, FILES)
        graph.start("markers", None, FILES)
        graph.start("recorder", {"out": str(out), "exit_when_done": True}, FILES)
        assert graph.exit_status("recorder") == 0
    with open(out / "pictures.csv") as file:
        pictures = list(csv.DictReader(file))
    return SimpleNamespace(out=out, pictures=pictures, captures=list(map(capture_of, captures)), drawn=drawn)


def test_the_pictures_in_the_run_folder_are_those_that_the_shutter_took(mission):
    assert json.loads((mission.out / "summary.json").read_text())["inspected"] == 3
    assert [int(row["index"]) for row in mission.pictures] == [capture.index for capture in mission.captures]
    assert {row["confirmed"] for row in mission.pictures} == {"picture"}


def test_the_photo_referee_finds_no_fault(mission, shared):
    verdict = photo_verdict(shared, mission.out, load_settings(None, REAL_CAMERA))
    assert verdict["faults"] == [] and verdict["usable"] == 3


def test_replay_finds_the_same_commands_and_analyze_the_same_pictures(mission, tmp_path):
    assert main(["replay", str(mission.out / "bag")]) == 0
    assert main(["analyze", str(mission.out / "bag"), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "pictures.csv").read_text() == (mission.out / "pictures.csv").read_text()


def test_rviz_is_shown_the_pictures_planned_and_taken(mission):
    shown = [{marker.ns: len(marker.points) // 16 for marker in array.markers} for array in mission.drawn]
    assert shown[-1]["taken_pictures"] == len(mission.pictures)
    assert any(counts["planned_pictures"] for counts in shown)
