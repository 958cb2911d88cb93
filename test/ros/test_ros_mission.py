"""One simulated mission by the five executables and the launch's parameter file, over real DDS."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")
pytest.importorskip("rosbags")

from geometry_msgs.msg import PointStamped
from rcl_interfaces.srv import DescribeParameters
from ros_graph import Graph

from deepc_inspection.cli.parser import main
from deepc_inspection.mission_file import FIELDS
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.readings import nanoseconds, xyz
from deepc_inspection.ros import messages
from deepc_inspection.ros.clouds import cloud_of
from deepc_inspection.ros.stand_ins import read_points

ROOT = Path(__file__).parents[2]
SETTINGS = {
    "frame.offset": [-20.0, 7.0, 1.5],
    "frame.yaw": 90,
    "targets.select": "random:5",
    "solver.tour_effort": 0.1,
}
ADDED_IN_MESH = np.array([[25.0, 25.2, 20.0], [32.0, 32.0, 3.0]])


def to_map(points):
    return np.column_stack([-20 - points[:, 1], 7 + points[:, 0], 1.5 + points[:, 2]])


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    out, files = folder / "run", [ROOT / "config" / "sim_nodes.yaml"]
    with Graph(folder) as graph:
        watched = [
            t for t in vars(topics).values() if isinstance(t, topics.Topic) and t.delivery == "latched"
        ]
        heard = {topic: graph.listen(topic) for topic in (*watched, topics.PICTURE_TRIGGER)}
        clicks, clouds = graph.publisher(topics.CLICKED_POINT), graph.publisher(topics.ADD_TARGETS)
        graph.start("planner", {**SETTINGS, "out": str(out)}, files)
        graph.start("data_collector", {**SETTINGS, "out": str(out)}, files)
        graph.start("markers", None, files)
        graph.start("recorder", {"out": str(out), "exit_when_done": True}, files)
        graph.until(lambda: heard[topics.SCENE] and clicks.get_subscription_count() > 1, "the planner")
        describe = graph.probe.create_client(DescribeParameters, "planner/describe_parameters")
        graph.until(describe.service_is_ready)
        described = describe.call_async(DescribeParameters.Request(names=list(FIELDS)))

        graph.start("plant_sim", {**SETTINGS, "speed": 1000}, files)  # last: the order must not matter
        graph.until(lambda: heard[topics.CAPTURES], "the first inspection")
        clicked, sent = to_map(ADDED_IN_MESH)
        clicks.publish(PointStamped(header=messages.header(0), point=messages.point(clicked)))
        clouds.publish(
            cloud_of(0, np.array([(*sent, 9)], [(name, "f8") for name in ("x", "y", "z", "reward")]))
        )
        assert graph.exit_status("recorder") == 0
        graph.until(lambda: len(heard[topics.TARGET_MARKERS][-1].markers[1].points) == 7, "green targets")
        published = dict(graph.probe.get_publisher_names_and_types_by_node("markers", "/"))
        published |= graph.probe.get_publisher_names_and_types_by_node("planner", "/")
        subscribed = dict(graph.probe.get_subscriber_names_and_types_by_node("planner", "/"))
        statuses = [graph.interrupt(name) for name in ("planner", "data_collector", "markers", "plant_sim")]
    return SimpleNamespace(
        out=out,
        heard=heard,
        published=published,
        subscribed=subscribed,
        statuses=statuses,
        described=described,
    )


def test_every_target_is_inspected_and_every_node_exits(mission):
    summary = json.loads((mission.out / "summary.json").read_text())
    assert (summary["outcome"], summary["inspected"], summary["notes"]) == ("complete", 7, [])
    assert 0 < summary["latency_median_s"] <= summary["latency_max_s"]
    assert mission.statuses == [0, 0, 0, 0]
    assert mission.heard[topics.PHASE][-1].data == "complete"


def test_the_referee_finds_no_fault(mission, referee):
    assert referee(mission.out)["faults"] == []


def test_replay_finds_the_same_commands(mission):
    assert main(["replay", str(mission.out / "bag")]) == 0


def test_targets_added_in_flight_are_inspected_where_they_were_put(mission):
    ledger = read_points(mission.heard[topics.TARGETS][-1])
    added = np.sort(ledger[5:], order="reward")
    assert added["reward"].tolist() == [1, 9] and added["state"].tolist() == [1, 1]
    places = np.column_stack([added[axis] for axis in "xyz"])
    assert np.linalg.norm(places - to_map(ADDED_IN_MESH), axis=1).max() < 1.5


def test_each_inspection_has_a_capture_event_and_a_picture_at_its_tick(mission):
    captures = mission.heard[topics.CAPTURES]
    with open(mission.out / "targets.csv") as file:
        steps = {int(row["facet"]): int(row["step"]) for row in csv.DictReader(file)}
    pictures = [nanoseconds(trigger.stamp) for trigger in mission.heard[topics.PICTURE_TRIGGER]]
    events = [(point["facet"], nanoseconds(c.header.stamp)) for c in captures for point in read_points(c)]
    assert sorted(events) == sorted(
        (facet, pictures[0] + step * 700_000_000) for facet, step in steps.items()
    )
    assert {stamp for _, stamp in events} <= set(pictures)


def test_the_vehicle_flies_in_its_own_frame_and_the_run_folder_is_in_the_mesh_s(mission):
    flight = np.genfromtxt(mission.out / "flight.csv", delimiter=",", names=True)
    in_mesh = np.column_stack([flight[axis] for axis in "xyz"])
    np.testing.assert_allclose(in_mesh[0], [10, 10, 1], atol=1e-6)
    executed = [xyz(pose.pose.position) for pose in mission.heard[topics.EXECUTED_PATH][-1].poses]
    np.testing.assert_allclose(executed[1:], to_map(in_mesh), atol=1e-6)
    assert len(mission.heard[topics.PREDICTED_PATH][-1].poses) == 8


def test_the_markers_show_the_mission(mission):
    (structure,) = mission.heard[topics.STRUCTURE_MARKERS]
    assert len(structure.markers[0].points) == 3 * 1008
    plan = {marker.ns: marker for marker in mission.heard[topics.PLAN_MARKERS][-1].markers}
    assert plan["predicted_path"].color.r > 0.8 > 0.2 > plan["executed_path"].color.r
    assert plan["executed_path"].color.g > 0.7
    assert plan["predicted_fov"].id == 7
    assert [marker.ns for marker in mission.heard[topics.VEHICLE_MARKERS][-1].markers] == ["vehicle", "fov"]


def test_every_setting_is_a_described_parameter(mission):
    descriptors = mission.described.result().descriptors
    assert [descriptor.name for descriptor in descriptors] == list(FIELDS)
    assert all(d.description.startswith(FIELDS[d.name].description) and d.read_only for d in descriptors)


def test_the_rviz_layout_matches_the_nodes(mission):
    manager = yaml.safe_load((ROOT / "rviz" / "inspection.rviz").read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == topics.MAP
    shown = {d["Topic"]["Value"]: d for d in manager["Displays"] if "Topic" in d}
    published = {f"/{topics.OBSTACLES.name}": [topics.OBSTACLES.type], **mission.published}  # it has no lidar
    for name, display in shown.items():
        assert [kind.split("/")[-1] for kind in published[f"/{name}"]] == [display["Class"].split("/")[1]]
        assert display["Topic"]["Durability Policy"] == "Transient Local"
    assert {name[1:] for name in mission.published if name.startswith("/markers/")} <= shown.keys()
    (click,) = (tool["Topic"]["Value"] for tool in manager["Tools"] if tool["Class"].endswith("PublishPoint"))
    assert mission.subscribed[f"/{click}"] == ["geometry_msgs/msg/PointStamped"]


def test_the_docs_name_every_topic():
    page = (ROOT / "docs" / "ros.md").read_text()
    for topic in vars(topics).values():
        if isinstance(topic, topics.Topic):
            assert any(
                f"`{topic.name}`" in line and topic.type.split("/")[-1] in line for line in page.split("\n")
            )
