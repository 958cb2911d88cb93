"""`run` and `check`, as a user meets them."""

import csv
import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from deepc_inspection.cli.parser import main
from deepc_inspection.mission.progress import PROGRESS_FILE, load_progress
from deepc_inspection.mission_file import load_settings
from deepc_inspection.signals import POSITION, STATE_NAMES, VELOCITY
from deepc_inspection.vehicles.linear import hover_dynamics

ROOT = Path(__file__).parents[2]
FILES = {
    "structure.ply",
    "targets.csv",
    "flight.csv",
    "summary.json",
    "report.html",
    "data.json",
    PROGRESS_FILE,
}


def cli(*words):
    return main(list(map(str, words)))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def table(folder, *columns):
    with open(folder / "flight.csv", newline="") as file:
        return np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)])


def assert_one_flight_to_a_hover(folder):
    states, inputs = table(folder, *STATE_NAMES), table(folder, "u1", "u2", "u3", "u4")
    transition, drive = hover_dynamics(0.7)
    assert np.array_equal(table(folder, "step")[:, 0], np.arange(len(states)))
    assert np.allclose(states[1:], states[:-1] @ transition.T + inputs[:-1] @ drive.T, atol=1e-9)
    assert np.linalg.norm(states[-1, VELOCITY]) < 0.05
    assert summary(folder)["least_clearance_m"] >= 1 - 1e-4


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def built_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built_in")
    assert cli("run", "--out", folder) == 0
    return folder


@pytest.fixture
def in_flight(tmp_path):
    """A real process that has inspected something and has far to go."""
    command = [sys.executable, "-m", "deepc_inspection", "run", "--targets", "random:30", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        journal = tmp_path / PROGRESS_FILE
        while not (journal.exists() and journal.read_bytes().count(b'"inspected"') >= 3):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        yield process
        process.kill()


def test_the_built_in_mission_inspects_every_target(built_in):
    assert set(files(built_in)) == FILES
    assert (summary(built_in)["outcome"], summary(built_in)["inspected"]) == ("complete", 15)
    assert summary(built_in)["steps"] < 60
    assert table(built_in, "x", "y", "z")[0] == pytest.approx([10, 10, 1], abs=1e-3)
    assert_one_flight_to_a_hover(built_in)


def test_the_dome_example_is_the_built_in_mission():
    assert load_settings(ROOT / "config/dome.yaml") == load_settings()


def test_the_library_example_flies_as_the_command_does(built_in, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/running.md").read_text("utf-8"), re.S)[1], example)
    assert example["run"].outcome == "complete"
    assert len(list(tmp_path.rglob("report.html"))) == 1
    if not summary(built_in)["fallbacks"] and not any(tick.plan.fallback for tick in example["run"].ticks):
        assert np.array_equal(example["run"].positions, table(built_in, "x", "y", "z"))


def test_a_saved_data_set_is_flown_on_without_collecting(built_in, tmp_path, monkeypatch):
    monkeypatch.delattr("deepc_inspection.mission.flight.collect")
    monkeypatch.chdir(tmp_path)
    assert cli("run", "--data", built_in / "data.json", "--targets", "random:2", "--seed", 5) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    assert files(folder)["data.json"] == files(built_in)["data.json"]


def test_an_earlier_run_is_never_overwritten(built_in, capsys):
    before = files(built_in)
    assert cli("run", "--out", built_in) == 2
    assert "not empty" in capsys.readouterr().err
    assert files(built_in) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.yaml", "missing.yaml"),
        ("--mesh missing.stl", "missing.stl"),
        ("--data missing.json", "missing.json"),
        ("--resume missing", "nothing to resume"),
        ("--set limits.clearence=2", "limits.clearance"),
        ("--set limits.clearance=7", "camera.range"),
        ("--set limits.speed", "section.key=value"),
        ("--seed 1 --set mission.seed=2", "contradicts"),
        ("--max-steps many", "mission.max_steps"),
        ("--start=25,25,5", "start"),
        ("--start -5,0,-9", "floor"),
        ("--targets far.csv", "99999"),
        ("--set deepc.samples=30", "samples"),
        ("--wind 3", "vehicle.wind"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("far.csv").write_text("facet\n99999\n")
    assert cli("run", *words.split(), "--out", "deep/out") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert [path.name for path in tmp_path.iterdir()] == ["far.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_ends_in_a_hover_and_a_whole_run_folder(in_flight, kind, tmp_path):
    in_flight.send_signal(kind)
    output, errors = in_flight.communicate()
    assert in_flight.returncode == 1 and "--resume" in output and "Traceback" not in errors
    assert set(files(tmp_path)) == FILES
    assert summary(tmp_path)["outcome"] == "interrupted"
    assert_one_flight_to_a_hover(tmp_path)


def test_a_killed_mission_resumes_with_nothing_lost(in_flight, tmp_path, request):
    in_flight.kill()
    in_flight.wait()
    saved = load_progress(tmp_path)
    done = {target for target in saved.targets if target.status == "inspected"}
    assert 0 < len(done) < 30

    assert cli("run", "--resume", tmp_path) == 0
    assert done <= set(load_progress(tmp_path).targets) and summary(tmp_path)["inspected"] == 30
    assert np.array_equal(
        table(tmp_path, *STATE_NAMES)[: saved.next_step], [tick.state for tick in saved.ticks]
    )
    assert_one_flight_to_a_hover(tmp_path)
    if request.config.getoption("--shared"):
        assert request.getfixturevalue("referee")(tmp_path)["faults"] == []


def test_a_short_sortie_goes_on_in_another_folder_on_the_same_mesh_only(tmp_path, capsys):
    first, second = tmp_path / "first", tmp_path / "second"
    options = ["--set", "vehicle.command=velocity", "--targets", "random:4", "--max-steps", 12]
    assert cli("run", *options, "--out", first) == 1
    assert summary(first)["outcome"] == "out_of_steps"
    before = files(first)
    assert cli("run", "--resume", first, "--mesh", "bridge") == 2
    assert "different mesh" in capsys.readouterr().err
    assert cli("run", "--resume", first, "--targets", "random:3") == 2
    assert "began with random:4" in capsys.readouterr().err
    assert cli("run", "--resume", first, "--set", "limits.floor=40") == 2
    assert "the vehicle's last position" in capsys.readouterr().err
    assert cli("check", "--resume", first, "--json") == 0
    assert json.loads(capsys.readouterr().out)["targets"] == summary(first)["pending"]

    assert cli("run", "--resume", first, "--out", second) == 0
    assert files(first) == before
    track = np.loadtxt(second / "track.csv", delimiter=",", skiprows=1)
    assert 0 < np.diff(track[:, 0]).min() <= np.diff(track[:, 0]).max() <= 0.05 + 1e-9
    ticks = table(second, "t", *STATE_NAMES)
    on_track = np.transpose([np.interp(ticks[:, 0], track[:, 0], axis) for axis in track[:, 1:4].T])
    assert np.allclose(on_track, ticks[:, 1:][:, POSITION], atol=1e-6, rtol=0)


def test_check_names_what_cannot_be_seen_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("some.csv").write_text("x,y,z\n6,0,8\n6,0,9\n")  # under the deck and on top of it
    words = ["check", "--mesh", "bridge", "--targets", "some.csv", "--set", "limits.floor=8"]
    assert cli(*words, "--json") == 0
    found = json.loads(capsys.readouterr().out)
    assert found["extents_m"] == [40, 8, 9] and found["source_facets"] > 0 and "source_points" not in found
    assert found["targets"] == 2 and found["estimated_flight_s"] > 0
    (hidden,) = found["unreachable"]
    assert cli(*words) == 0
    assert f"{hidden['reason']}: facet {hidden['facet']}" in capsys.readouterr().out
    assert len(list(tmp_path.iterdir())) == 1


def test_an_implausible_size_is_a_warning_for_check_and_an_error_for_run(tmp_path, capsys):
    mesh = tmp_path / "tower.obj"
    mesh.write_text("v 0 0 0\nv 9000 0 0\nv 0 0 10000\nf 1 2 3\n")
    assert cli("check", "--mesh", mesh, "--json") == 0
    assert "--units" in " ".join(json.loads(capsys.readouterr().out)["warnings"])
    assert cli("run", "--mesh", mesh, "--out", tmp_path / "out") == 2
    assert "--units" in capsys.readouterr().err
