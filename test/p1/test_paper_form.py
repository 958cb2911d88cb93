"""The paper's P1 against the compact form, and both as LP and MPS files that real solvers read."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_problems import WALL, both_forms

from deepc_inspection.cli.parser import main
from deepc_inspection.errors import PoorData
from deepc_inspection.mission.export import fly_to, paper_problem
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.exact import Exact
from deepc_inspection.p1.solvers.model_files import lp_text, mps_text
from deepc_inspection.p1.solvers.scip import Scip
from deepc_inspection.p1.solvers.shortlist import make_shortlist
from deepc_inspection.p1.terms import paper_model
from deepc_inspection.signals import POSITION

pyscipopt = pytest.importorskip("pyscipopt")
PAPER = Path(__file__).parents[2] / "config" / "paper.yaml"
QUICK = ["--targets", "random:2", "--set", "solver.tour_effort=0"]


def optimum(paper):
    answer = Scip().minimise(paper_model(paper), 120, 1e-4)
    assert answer.optimal
    return answer.objective


def read_with_scip(path):
    program = pyscipopt.Model()
    program.hideOutput()
    program.readProblem(str(path))
    return program


@pytest.mark.parametrize("seed", range(2, 8))
def test_both_forms_reach_the_same_optimum(seed):
    paper, problem = both_forms(seed)
    solution = Exact(Scip()).solve(problem, 120)
    assert solution.optimal and solution.pictures
    assert solution.objective == pytest.approx(optimum(paper), abs=0.05)


def test_the_hull_back_faces_and_memory_each_change_the_optimum():
    paper, problem = both_forms(3)
    best = optimum(paper)
    assert optimum(replace(paper, hull=WALL._replace(offsets=WALL.offsets - [0, 0, 0, 50, 0, 0]))) < best - 1
    assert Exact(Scip()).solve(replace(problem, hull=None), 120).objective > best + 1
    assert (
        optimum(replace(paper, facing=np.tile(paper.camera.axes[:, 0] <= 0, (3, 1))))
        > optimum(replace(paper, facing=np.ones_like(paper.facing))) + 1
    )
    everything = optimum(replace(paper, inspected=np.ones(3, dtype=bool)))
    assert everything == pytest.approx(-paper.w2 * paper.rewards.sum(), abs=0.01)


def test_noisy_data_are_refused():
    paper, _ = both_forms(3)
    noise = np.random.default_rng(0).normal(0, 0.01, paper.hankel.future_outputs.shape)
    noisy = paper.hankel._replace(future_outputs=paper.hankel.future_outputs + noise)
    with pytest.raises(PoorData, match="exact data"):
        paper_model(replace(paper, hankel=noisy))


@pytest.mark.parametrize(("suffix", "text"), [("lp", lp_text), ("mps", mps_text)])
def test_a_file_has_the_optimum_of_its_model(tmp_path, suffix, text):
    gurobipy = pytest.importorskip("gurobipy")
    paper, problem = both_forms(3)
    best, shortlist = optimum(paper), make_shortlist(problem, 1e4, np.inf)
    (tmp_path / f"paper.{suffix}").write_text(text(paper_model(paper)))
    (tmp_path / f"compact.{suffix}").write_text(text(Compact(shortlist).model))

    program = read_with_scip(tmp_path / f"paper.{suffix}")
    program.setParam("limits/absgap", 1e-3)
    program.optimize()
    assert program.getObjVal() == pytest.approx(best, abs=0.05)
    with gurobipy.Env(params={"OutputFlag": 0}) as environment:
        compact = gurobipy.read(str(tmp_path / f"compact.{suffix}"), environment)
        compact.optimize()
        assert compact.ObjVal * shortlist.motion.unit == pytest.approx(best, abs=0.1)
        literal = gurobipy.read(str(tmp_path / f"paper.{suffix}"), environment)
        assert literal.NumBinVars == paper_model(paper).binary.sum()


def test_g_predicts_what_the_planner_does_on_the_papers_mission():
    flight = Flight(load_settings(PAPER, {"solver.tour_effort": 0}))
    fly_to(flight, 6)
    paper, plan = paper_problem(flight), flight.progress.ticks[-1].plan
    given = np.r_[paper.past_inputs.ravel(), paper.past_outputs.ravel(), plan.inputs.ravel()]
    g = np.linalg.lstsq(np.vstack(paper.hankel[:3]), given, rcond=None)[0]
    assert np.ptp(plan.positions, axis=0).max() > 3
    assert (paper.hankel.future_outputs @ g).reshape(8, 12)[:, POSITION] == pytest.approx(
        plan.positions, abs=1e-5
    )


@pytest.mark.parametrize(
    ("form", "name", "symbol"), [("paper", "p.lp", "varpi_1_7"), ("compact", "p.MPS", "z_0")]
)
def test_export(tmp_path, capsys, form, name, symbol):
    assert main(["export", *QUICK, "--form", form, "--step", "2", "--out", str(tmp_path / name)]) == 0
    program = read_with_scip((tmp_path / name).rename(tmp_path / name.lower()))
    assert symbol in {variable.name for variable in program.getVars()}
    assert f"{program.getNBinVars():,} of them binary" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "flags", "complaint"),
    [
        ("p.txt", [], ".lp or .mps"),
        ("old.lp", [], "nothing is overwritten"),
        ("absent/p.lp", [], "no folder"),
        ("p.lp", ["--step", "-1"], "0 or more"),
        ("p.lp", ["--step", "50", "--max-steps", "1"], "ends at step"),
    ],
)
def test_export_refuses(tmp_path, capsys, name, flags, complaint):
    (tmp_path / "old.lp").write_text("kept")
    assert main(["export", *QUICK, *flags, "--out", str(tmp_path / name)]) == 2
    assert complaint in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
