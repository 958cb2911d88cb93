"""analyze and replay, on real MCAP and sqlite3 bags, with no ROS."""

import csv
import json
import shutil

import numpy as np
import pytest
import yaml

pytest.importorskip("rosbags")

from onboard_rig import Rig
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from deepc_inspection.bags.analysis import to_run
from deepc_inspection.bags.recording import read_recording
from deepc_inspection.bags.writer import BagWriter
from deepc_inspection.cli.parser import main
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.answer import Loaded, Prepared
from deepc_inspection.onboard.journal import ending

TYPES = get_typestore(Stores.ROS2_JAZZY)


def text(content):
    return bytes(TYPES.serialize_cdr(TYPES.types[topics.JOURNAL.type](content), topics.JOURNAL.type))


@pytest.fixture(scope="module")
def flight():
    """A mission with a pause, a late solve and an added target, as (topic, message) in order."""
    rig = Rig("wrench").cruise()
    rig.sortie.add_targets(np.array([[15.2, 24, 4, 2.0]]))
    rig.sortie.pause()
    rig.run(1.5)
    rig.sortie.start()
    rig.solver_delay = 1.0
    rig.run(1.5)
    rig.solver_delay = 0.0
    assert rig.finish() == "complete"
    layout = TYPES.types["std_msgs/msg/MultiArrayLayout"]([], 0)
    scene = TYPES.types[topics.SCENE.type](layout, np.frombuffer(rig.last(Loaded).scene, np.uint8))
    lines = [*(entry.to_json() for entry in rig.entries), ending("complete", [])]
    return [
        (topics.SCENE, bytes(TYPES.serialize_cdr(scene, topics.SCENE.type))),
        (topics.BRIEFING, text(rig.last(Prepared).briefing)),
        *((topics.JOURNAL, text(line)) for line in lines),
    ]


def write(path, messages, close=True):
    bag = BagWriter(path, {topic: f"/drone_1/{topic.name}" for topic, _ in messages})
    for time, (topic, data) in enumerate(messages):
        bag.write(topic, time, data)
        if time % 5 == 0:
            bag.sync()
    bag.close() if close else bag.sync()
    return path


@pytest.fixture(scope="module")
def bags(flight, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    write(folder / "mcap", flight)
    with (
        Reader(folder / "mcap") as reader,
        Writer(folder / "sqlite3", version=8, storage_plugin=StoragePlugin.SQLITE3) as writer,
    ):
        copies = {
            c.id: writer.add_connection(c.topic, c.msgtype, typestore=TYPES) for c in reader.connections
        }
        for connection, time, data in reader.messages():
            writer.write(copies[connection.id], time, data)
    return folder


def test_analyze_makes_a_run_folder_with_errors_and_latency(bags, tmp_path, capsys):
    assert main(["analyze", str(bags / "sqlite3"), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["outcome"], summary["inspected"], summary["targets"]) == ("complete", 4, 4)
    assert len(summary["prediction_error_m"]) == 8 and max(summary["prediction_error_m"]) < 1e-6
    assert any("solver was late" in note for note in summary["notes"])
    with open(tmp_path / "flight.csv") as file:
        times = [float(row["t"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(times, 0.7 * np.arange(len(times)), atol=1e-9)
    assert (tmp_path / "report.html").is_file()
    assert main(["analyze", str(bags / "mcap"), "--out", str(tmp_path)]) == 2
    assert "not empty" in capsys.readouterr().err


def test_replay_finds_the_same_commands(bags, flight, capsys):
    assert main(["replay", str(bags / "mcap")]) == 0
    assert f"{len(flight) - 3} of {len(flight) - 3} commands are the same" in capsys.readouterr().out


def test_replay_with_another_setting_shows_where_they_differ(flight, tmp_path, capsys):
    bag = str(write(tmp_path / "bag", flight[:8]))
    assert main(["replay", bag, "--set", "limits.tilt=0.2"]) == 1
    shown = capsys.readouterr().out
    assert "limits.tilt: 0.2 instead of 0.35" in shown and "cost now" in shown
    assert main(["replay", bag, "--set", "structure.mesh=bridge"]) == 2
    assert "structure.mesh cannot change" in capsys.readouterr().err


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("padded", [False, True])
def test_a_bag_cut_off_anywhere_gives_a_true_beginning(bags, storage, padded, tmp_path):
    whole = [entry.to_json() for entry in read_recording(bags / storage).entries]
    (source,) = (file for file in (bags / storage).iterdir() if file.suffix != ".yaml")
    content, recovered = source.read_bytes(), []
    for size in np.linspace(0, len(content) - 1, 12).astype(int):
        (tmp_path / source.name).write_bytes(content[:size].ljust(len(content) * padded, b"\0"))
        try:
            recording = read_recording(tmp_path)
        except BadInput:
            recovered.append(0)
            continue
        recovered.append(len(recording.entries))
        assert [entry.to_json() for entry in recording.entries] == whole[: recovered[-1]]
        run = to_run(recording)
        assert all(target.step < len(run.ticks) for target in run.inspected)
    assert recovered == sorted(recovered)
    assert recovered[0] == 0 and recovered[-1] >= len(whole) - 2
    assert len(set(recovered)) > 4


def test_a_bag_that_was_never_closed_keeps_all_that_was_synced(flight, tmp_path):
    recording = read_recording(write(tmp_path / "bag", flight[:-1], close=False))
    assert len(recording.entries) == len(flight) - 3
    assert recording.outcome == "interrupted"
    assert "cut off" in recording.notes[-1]


def test_a_lost_entry_is_noticed(flight, tmp_path):
    recording = read_recording(write(tmp_path / "gap", flight[:9] + flight[10:]))
    assert (len(recording.entries), recording.outcome) == (7, "interrupted")
    with pytest.raises(BadInput, match="lacks the mission's first ticks"):
        read_recording(write(tmp_path / "late", flight[:2] + flight[5:]))


def test_what_is_no_recording_is_refused_with_the_cause(bags, flight, tmp_path):
    (tmp_path / "noise.mcap").write_bytes(bytes(range(256)) * 20)
    (tmp_path / "empty").mkdir()
    shutil.copytree(bags / "mcap", tmp_path / "lost", ignore=shutil.ignore_patterns("*.mcap"))
    newer = (topics.BRIEFING, flight[1][1].replace(b'"format_version":3', b'"format_version":4', 1))
    causes = {
        tmp_path / "missing": "no bag at",
        tmp_path / "empty": "not a rosbag2",
        tmp_path / "noise.mcap": "damaged or empty",
        tmp_path / "lost": "damaged or empty",
        write(tmp_path / "other", flight[2:4]): "no message on mission/scene",
        write(tmp_path / "newer", [flight[0], newer, *flight[2:]]): "upgrade deepc_inspection",
    }
    for path, cause in causes.items():
        with pytest.raises(BadInput, match=cause):
            read_recording(path)


def test_a_difference_in_one_tick_does_not_spread_and_other_versions_are_named(flight, tmp_path, capsys):
    """Another seed stands for another numpy: both send the tour's search another way."""
    other, entry = (json.loads(TYPES.deserialize_cdr(flight[k][1], topics.JOURNAL.type).data) for k in (1, 6))
    other["versions"]["numpy"], other["progress"]["settings"]["mission"]["seed"] = "0.1", 5
    entry["readings"][-1]["tick"]["plan"]["inputs"][0][0] += 0.5
    changed = [*flight]
    changed[1], changed[6] = (
        (topics.BRIEFING, text(json.dumps(other))),
        (topics.JOURNAL, text(json.dumps(entry))),
    )
    assert main(["replay", str(write(tmp_path / "bag", changed))]) == 1
    shown = capsys.readouterr().out
    assert f"{len(flight) - 4} of {len(flight) - 3} commands are the same" in shown
    assert f"numpy 0.1 then, {np.__version__} now" in shown and "a tie" in shown


def test_the_metadata_are_in_the_form_that_humble_reads(bags):
    """Its reader takes the QoS as a text, and the policies in that text as numbers."""
    metadata = yaml.safe_load((bags / "mcap" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    for topic in metadata["topics_with_message_count"]:
        (qos,) = yaml.safe_load(topic["topic_metadata"]["offered_qos_profiles"])
        assert [qos[name] for name in ("history", "reliability", "durability", "liveliness")] == [1, 1, 1, 1]
