"""What users stored and wrote with the first release still opens, resumes and runs."""

import csv
import json
import shutil
import subprocess
import sys

import pytest

from deepc_inspection.cli.parser import main


@pytest.fixture
def stored(shared, tmp_path):
    """A copy that may be written to."""
    copy = shutil.copytree(shared / "release-1", tmp_path / "stored", copy_function=shutil.copyfile)
    for path in (copy, *copy.rglob("*")):
        path.chmod(0o700)
    return copy


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("plant", "flags"),
    [("linear", []), ("rotorpy", ["--plant", "other", "--max-speed", 4.4, "--max-tilt", 0.7])],
)
def test_a_run_resumes_and_keeps_its_rows(stored, referee, plant, flags):
    folder = stored / plant
    before = {path.name: rows(path) for path in folder.glob("*.csv")}
    assert main(["run", "--resume", str(folder)]) == 0
    assert referee(folder, *flags)["faults"] == []
    assert all(row in rows(folder / "targets.csv") for row in before.pop("targets.csv") if row["step"])
    for name, earlier in before.items():
        now = rows(folder / name)
        assert len(now) > len(earlier)
        assert all(old.items() <= new.items() for old, new in zip(earlier, now, strict=False))


@pytest.mark.parametrize("plant", ["linear", "rotorpy"])
def test_a_data_set_is_flown_on(stored, plant):
    flags = ["--plant", plant, "--data", str(stored / plant / "data.json"), "--targets", "random:3"]
    assert main(["run", *flags, "--out", str(stored / "new")]) == 0


@pytest.mark.parametrize("name", ["dome", "bridge", "paper"])
def test_a_mission_file_flies(stored, name):
    quick = ["--set", "solver.tour_effort=0"]
    assert main(["run", str(stored / f"{name}.yaml"), *quick, "--out", str(stored / "new")]) == 0


def test_a_bag_is_analysed_and_replayed(stored, capsys):
    assert main(["analyze", str(stored / "bag"), "--out", str(stored / "new")]) == 0
    assert json.loads((stored / "new" / "summary.json").read_text())["inspected"] == 15
    assert main(["replay", str(stored / "bag")]) in (0, 1)
    assert "release 0.1.0 then" in capsys.readouterr().out


def test_a_program_runs(stored):
    subprocess.run([sys.executable, stored / "program.py", stored / "new"], check=True)
