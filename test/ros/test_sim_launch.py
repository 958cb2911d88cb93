"""sim.launch.py: two vehicles on one network, one of them with a lidar; and what ends a launch."""

import json
import os
from types import SimpleNamespace

import pytest
import yaml

pytest.importorskip("rclpy")
pytest.importorskip("rosbags")
pytest.importorskip("small_gicp")

from launchers import COMMANDS, launched
from onboard_rig import data_set
from rcl_interfaces.srv import ListParameters
from ros_graph import Graph

from deepc_inspection.cli.parser import main
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.topics import Topic

WALL = {"min": [13, 11, 0], "max": [13.3, 14, 3]}
MISSIONS = {
    "a": {"targets": {"select": "random:3"}, "mission": {"start": [10, 10, 3]}},
    "b": {
        "targets": {"select": "random:2"},
        "mission": {"start": [10, 10, 3]},
        "deepc": {"data": "data.json"},
        "lidar": {"range": 25, "noise": 0.02, "points": 3000},
        "world": {"offset": [0, 0, 0.8], "unmapped": [WALL]},
    },
}
OWN = "/**:\n  ros__parameters:\n    solver.tour_effort: 1e-1\n    limits.geofence.min: [0., 0., 0.]\n"
OWN += "    limits.geofence.max: [50., 50., 50.]\n"


@pytest.fixture(scope="module", params=COMMANDS)
def pair(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    data_set("velocity").save(folder / "data.json")
    (folder / "own.yaml").write_text(OWN.replace("/**", "/**/planner"))
    for name, mission in MISSIONS.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(mission))

    def arguments(name):
        return (
            f"mission:={name}.yaml",
            f"namespace:={name}",
            f"out:={name}",
            "rviz:=false",
            "params:=own.yaml",
        )

    def within(name, topic):
        return Topic(f"/{name}/{topic.name.lstrip('/')}", topic.type, topic.delivery, topic.depth)

    with (
        Graph(folder) as graph,
        launched(graph, request.param, "sim", *arguments("a"), "speed:=1000", name="a") as first,
        launched(graph, request.param, "sim", *arguments("b"), "speed:=1000", name="b"),
    ):
        watched = topics.ODOMETRY, topics.CLOCK, topics.OBSTACLES, topics.LIDAR_MARKERS
        heard = {(name, topic): graph.listen(within(name, topic)) for name in "ab" for topic in watched}
        diagnostics, shared_clock = graph.listen(topics.DIAGNOSTICS), graph.listen(topics.CLOCK)
        client = graph.probe.create_client(ListParameters, "/a/planner/list_parameters")
        graph.until(lambda: client.service_is_ready() and heard["a", topics.ODOMETRY])
        listed = client.call_async(ListParameters.Request())
        statuses = [graph.exit_status(name) for name in "ab"]
        with pytest.raises(ProcessLookupError):
            os.killpg(first.pid, 0)  # nothing is left in its process group
    summaries = {name: json.loads((folder / name / "summary.json").read_text()) for name in "ab"}
    return SimpleNamespace(**locals())


def test_both_complete_and_exit_by_themselves(pair):
    assert pair.statuses == [0, 0]
    assert [pair.summaries[name]["inspected"] for name in "ab"] == [3, 2]
    assert pair.summaries["a"]["settings"]["solver"]["tour_effort"] == 0.1


def test_they_share_no_frame_no_diagnostics_name_and_no_clock(pair):
    for name in "ab":
        odometry = pair.heard[name, topics.ODOMETRY][-1]
        assert (odometry.header.frame_id, odometry.child_frame_id) == (f"{name}/map", f"{name}/base_link")
        assert pair.heard[name, topics.CLOCK]
    names = {status.name for array in pair.diagnostics for status in array.status}
    assert {"a/planner", "b/planner"} <= names and "planner" not in names
    assert not pair.shared_clock


def test_no_parameter_is_the_prefix_of_another(pair):
    names = pair.listed.result().result.names
    assert {"mission_file", "mission.seed", "limits.geofence"} <= set(names)
    assert not [name for name in names if any(other.startswith(f"{name}.") for other in names)]


def test_the_lidar_corrects_the_height_shows_the_wall_and_replays(pair, capsys):
    summary = pair.summaries["b"]
    assert summary["lidar"]["shift_m"][2] == pytest.approx(-0.8, abs=0.1) and not summary["breaches"]
    assert pair.heard["b", topics.OBSTACLES][-1].width > 50
    assert pair.heard["b", topics.LIDAR_MARKERS][-1].markers[0].points
    assert main(["replay", str(pair.folder / "b")]) == 0, capsys.readouterr().out


@pytest.mark.parametrize("launcher", COMMANDS)
def test_a_bad_parameter_stops_the_launch_and_leaves_no_folder(launcher, tmp_path):
    arguments = "mission:=missing.yaml", "out:=run", "rviz:=false"
    with Graph(tmp_path) as graph, launched(graph, launcher, "sim", *arguments):
        assert graph.exit_status("launch") != 0
        assert "missing.yaml" in graph.log("launch") and "Traceback" not in graph.log("launch")
    assert not (tmp_path / "run").exists()
