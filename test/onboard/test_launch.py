"""What the launch files decide."""

from pathlib import Path

import pytest
import yaml

from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.launch import describe

SHARE = Path(__file__).parents[2]


def nodes(kind, **given):
    return {process.executable: process for process in describe(kind, given, SHARE).processes}


def test_a_parameter_file_adds_to_the_defaults_and_arguments_outrank_both(tmp_path):
    own = "planner: {ros__parameters: {mission: old.yaml, limits: {speed: 2e-1}}}\n"
    own += "/**: {ros__parameters: {lockstep: false}}\n/other/planner: {ros__parameters: {jump: 9}}"
    (tmp_path / "own.yaml").write_text(own, encoding="utf-16")
    given = {"params": str(tmp_path / "own.yaml"), "namespace": "/a"}
    planner = nodes("sim", **given)["planner"].parameters
    assert (
        planner["autostart"] and planner["use_sim_time"] and not planner["lockstep"] and "jump" not in planner
    )
    assert (planner["limits.speed"], planner["mission"]) == (0.2, "old.yaml")
    planner = nodes("sim", **given, mission="new.yaml", use_sim_time="False")["planner"].parameters
    assert planner["mission_file"] == "new.yaml" and "mission" not in planner and not planner["use_sim_time"]


def test_a_text_stays_a_text_in_the_file_that_a_node_gets(tmp_path):
    recorder = nodes("sim", out="2025", resume='a "b": #c')["recorder"]
    written = yaml.safe_load(recorder.write_parameters(tmp_path).read_text())["/**"]["ros__parameters"]
    assert written == recorder.parameters and written["out"] == "2025"


def test_a_namespace_reaches_rviz_the_clock_and_the_folder():
    started = nodes("sim", namespace="fleet/one", plant="gazebo")
    assert started["rviz2"].arguments[-2:] == ["-f", "fleet/one/map"]
    assert all(process.remappings == {"/clock": "clock"} for process in started.values())
    assert started["recorder"].parameters["out"].endswith("-fleet-one")
    assert {started[name].parameters["vehicle.plant"] for name in ("plant_sim", "planner")} == {"gazebo"}


def test_a_section_under_a_pushed_namespace_applies_and_a_profile_always_does(tmp_path):
    (tmp_path / "a.yaml").write_text("/one/mavlink_bridge: {ros__parameters: {system_id: 7}}")
    (tmp_path / "b.yaml").write_text("/two/planner: {ros__parameters: {limits.speed: 1.0}}")
    given = {
        "mission": "site.yaml",
        "autopilot": str(tmp_path / "a.yaml"),
        "params": str(tmp_path / "b.yaml"),
    }
    bridge, _, planner, *_ = describe("deploy", given, SHARE, within="/two").processes
    assert (bridge.parameters["system_id"], planner.parameters["limits.speed"]) == (7, 1.0)


def test_only_bad_input_ends_a_real_vehicles_launch():
    launch = describe("deploy", {"mission": "site.yaml", "url": "udpin:127.0.0.1:1"}, SHARE)
    assert [launch.is_ended_by(status) for status in (0, 1, -9, 2)] == [False, False, False, True]
    assert launch.processes[0].parameters["url"] == "udpin:127.0.0.1:1"


@pytest.mark.parametrize(
    ("kind", "given", "words"),
    [
        ("sim", {"namespace": "my drone"}, "namespace is my drone"),
        ("sim", {"rviz": "no"}, "true or false"),
        ("sim", {"speed": "fast"}, "must be a number"),
        ("sim", {"params": "missing.yaml"}, "no file missing.yaml"),
        ("sim", {"params": str(SHARE / "config" / "dome.yaml")}, "ros__parameters"),
        ("deploy", {}, "give mission:=FILE"),
        ("deploy", {"mission": "a.yaml", "autopilot": "mavros"}, "mavros_px4"),
    ],
)
def test_bad_arguments_are_refused_by_name(kind, given, words):
    with pytest.raises(BadInput, match=words):
        describe(kind, given, SHARE)
