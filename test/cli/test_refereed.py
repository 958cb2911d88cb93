"""Whole missions, judged by the independent referee."""

import json
from pathlib import Path

import pytest

from deepc_inspection.cli.parser import main

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("example", ["dome.yaml", "bridge.yaml"])
def test_an_example_has_no_fault_and_the_area_that_it_reports(example, referee, tmp_path):
    assert main(["run", str(CONFIG / example), "--out", str(tmp_path)]) == 0
    verdict, summary = referee(tmp_path, "--surface"), json.loads((tmp_path / "summary.json").read_text())
    assert verdict["faults"] == []
    assert (verdict["truly_seen"], verdict["steps"]) == (summary["inspected"], summary["steps"])
    assert verdict["clearance_m"] == pytest.approx(summary["least_clearance_m"], abs=0.01)
    if not summary["settings"]["targets"]["region"]:
        assert verdict["surface_seen"] == pytest.approx(summary["area_seen"], abs=0.015)


@pytest.mark.parametrize("line", range(9))
def test_a_case_has_no_fault(line, shared, referee, tmp_path):
    case = json.loads((shared / "cases/cases.jsonl").read_text().splitlines()[line])
    mesh, targets = shared / "structures" / case["mesh"], shared / "cases" / case["targets"]
    assert (
        main(
            ["run", f"--mesh={mesh}", f"--targets={targets}", f"--start={case['start']}", f"--out={tmp_path}"]
        )
        == 0
    )
    verdict = referee(tmp_path)
    assert verdict["faults"] == []
    assert verdict["steps"] <= case["viewpoints"]
