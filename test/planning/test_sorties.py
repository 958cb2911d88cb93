"""The battery, and the operator's call to come back."""

import json

import numpy as np
import pytest

from deepc_inspection.cli.parser import main
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings

START = np.array([10, 10, 4])


@pytest.mark.parametrize(
    "vehicle", [[], ["--set", "vehicle.command=velocity", "--wind", "3", "--noise", "0.05"]]
)
def test_each_sortie_is_home_with_its_reserve_and_no_target_is_lost(tmp_path, capsys, vehicle):
    flags = ["--start=10,10,4", "--targets", "random:25", "--set", "battery.endurance=40", *vehicle]
    assert main(["check", *flags, "--json"]) == 0
    estimate, outcomes, flown = json.loads(capsys.readouterr().out)["estimated_sorties"], [], 0.0
    while "complete" not in outcomes and len(outcomes) < 6:
        status = main(
            ["run", "--resume", str(tmp_path)] if outcomes else ["run", *flags, "--out", str(tmp_path)]
        )
        summary = json.loads((tmp_path / "summary.json").read_text())
        last = np.genfromtxt(tmp_path / "flight.csv", delimiter=",", names=True)[-1]
        assert last["t"] - flown <= 32 and summary["breaches"] == []
        assert np.linalg.norm([last[axis] for axis in "xyz"] - START) < (1 if vehicle else 0.01)
        assert status == (summary["outcome"] != "complete")
        outcomes.append(summary["outcome"])
        flown = last["t"]
    assert set(outcomes[:-1]) == {"low_battery"} and summary["inspected"] == 25
    assert abs(len(outcomes) - estimate) <= 1


def test_called_back_from_behind_the_structure_it_flies_home_round_it():
    flight = Flight(load_settings(None, {"mission.start": tuple(START), "solver.tour_effort": 0.1}))
    planner = flight.prepare()
    for tick, _ in flight.ticks():
        planner.returning |= bool(min(tick.state[0], tick.state[2]) > 25)
    run = flight.run
    assert run.outcome == "returned" and run.positions[-1] == pytest.approx(START, abs=0.01)
    assert run.clearance[:, 1].min() >= 1 and any("called the vehicle back" in t.reason for t in run.targets)
