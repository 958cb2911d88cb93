"""Gurobi and SCIP against trying every choice, and the search against them."""

import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from small_problems import HORIZON, TARGETS, both_forms

from deepc_inspection.cli.parser import main
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.model import Model
from deepc_inspection.p1.problem import Picture
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.exact import Exact, polish
from deepc_inspection.p1.solvers.gurobi import WHEEL_CAPACITY, Gurobi
from deepc_inspection.p1.solvers.licence import cut_to_fit, fits
from deepc_inspection.p1.solvers.scip import Scip
from deepc_inspection.p1.solvers.search import Search
from deepc_inspection.p1.solvers.shortlist import make_shortlist

pytest.importorskip("gurobipy")
pytest.importorskip("pyscipopt")
AMPLE_S = 600
# Two targets a few steps from the start.
SHORT = {"mission.start": (14, 14, 4), "targets.region": {"min": (14, 14, 2), "max": (22, 22, 9)}}
SHORT |= {"targets.select": "random:2", "solver.tour_effort": 0, "solver.time_limit": AMPLE_S}


@pytest.fixture(scope="module")
def problems():
    """Ticks from the middle of the built-in mission."""
    flight = Flight(load_settings(None, {"solver.tour_effort": 0.1, "solver.time_limit": AMPLE_S}))
    planner = flight.prepare()
    return [planner.problem for tick, _ in flight.ticks() if tick.step in range(2, 20, 4)]


def by_trying_everything(problem):
    best = np.inf
    for choice in product([None, *product(range(HORIZON), range(4))], repeat=TARGETS):
        slots = sorted(set(choice) - {None})
        if len({tick for tick, _ in slots}) == len(slots) and all(
            slot is None or problem.views.facing[i, slot[1]] for i, slot in enumerate(choice)
        ):
            pictures = (
                Picture(*slot, tuple(i for i in range(TARGETS) if choice[i] == slot)) for slot in slots
            )
            if solution := polish(problem, tuple(pictures)):
                best = min(best, solution.objective)
    return best


@pytest.mark.parametrize("seed", range(2, 8))
def test_each_solver_finds_the_best_of_all_choices(seed):
    problem = both_forms(seed)[1]
    slew = np.maximum(seed % 3 * 2 * (1 - np.eye(4, dtype=int)), 1)
    views = replace(problem.views, slew=slew, value=problem.views.value * 0.9 ** np.arange(HORIZON))
    problem = replace(problem, views=views, hull=None)
    best = by_trying_everything(problem)
    for solver in (Exact(Gurobi()), Exact(Scip()), Exact(Gurobi(), Search(60)), Exact(Scip(), Search(60))):
        solution = solver.solve(problem, AMPLE_S)
        assert solution.optimal and problem.violation(solution) < 1e-5
        assert solution.objective == pytest.approx(best, abs=0.05)


def test_the_search_is_near_the_proven_optimum(problems):
    gaps = []
    for problem in problems:
        search, exact = Search(60).solve(problem, AMPLE_S), Exact(Scip(), Search(60)).solve(problem, AMPLE_S)
        assert exact.optimal and exact.pictures and problem.violation(exact) < 1e-5
        gaps.append((search.objective - exact.objective) / problem.views.reward(exact.pictures))
    assert len(gaps) >= 5 and np.median(gaps) < 0.01 and max(gaps) < 0.1


def test_the_warm_start_is_a_point_of_the_model_and_the_shortlist_keeps_it(problems):
    for problem in problems[:3]:
        warm = Search(60).solve(problem, AMPLE_S)
        shortlist = make_shortlist(problem, warm.objective, np.inf)
        assert shortlist.triples.sum() < problem.possible.sum()
        compact = Compact(shortlist)
        values, model = compact.values_of(warm), compact.model
        below, equal, squares = (model.table(kind) for kind in ("inequalities", "equalities", "squares"))
        assert (below.matrix @ values + below.constant).max() < 1e-5
        assert np.abs(equal.matrix @ values + equal.constant).max() < 1e-5
        objective = ((squares.matrix @ values) ** 2).sum() + model.cost[0] @ values + model.cost[1]
        assert objective * shortlist.motion.unit == pytest.approx(warm.objective, rel=1e-5)


def test_a_cut_problem_fits_and_both_solvers_agree_on_it(problems):
    shortlist = make_shortlist(problems[1], 1e9, np.inf)
    assert not fits(Compact(shortlist).model, WHEEL_CAPACITY)
    cut = cut_to_fit(shortlist, WHEEL_CAPACITY)
    assert fits(Compact(cut).model, WHEEL_CAPACITY)
    gurobi, scip = (Exact(engine).solve(cut.problem, AMPLE_S) for engine in (Gurobi(), Scip()))
    assert gurobi.pictures and problems[1].violation(gurobi) < 1e-5
    assert gurobi.objective == pytest.approx(scip.objective, abs=2e-4 * cut.problem.views.value.max())


def test_the_cut_is_said_once_and_proves_nothing(problems, caplog):
    engine = Gurobi()
    engine.capacity = (60, 2000)
    solver = Exact(engine)
    solutions = [solver.solve(problem, AMPLE_S) for problem in problems[1:3]]
    assert all(solution.pictures and not solution.optimal for solution in solutions)
    assert caplog.text.count("cut to fit") == 1


@pytest.mark.parametrize("name", ["gurobi", "scip"])
def test_a_solver_out_of_time_says_so(problems, name):
    solver = make_solver(load_settings(None, {"solver.name": name}))
    assert solver.solve(problems[1], 0) is None
    hurried = solver.solve(problems[1], 1e-4)
    assert "returned nothing" in hurried.note and problems[1].violation(hurried) < 1e-5
    run = fly(
        load_settings(None, SHORT | {"solver.name": name, "solver.time_limit": 1e-9, "mission.max_steps": 2})
    )
    assert all("safe plan" in tick.plan.fallback for tick in run.ticks)
    assert np.ptp(run.positions, axis=0).max() < 1e-3


@pytest.mark.parametrize("name", ["gurobi", "scip"])
def test_a_mission_flies(name):
    run = fly(load_settings(None, SHORT | {"solver.name": name}))
    assert len(run.inspected) == 2 and run.clearance[:, 1].min() >= 1
    assert not any(tick.plan.fallback for tick in run.ticks)


def test_the_hulls_binaries_do_not_lead_through_an_obstacle():
    wall = {"structure.obstacles": [{"min": (13, 12, 0), "max": (14, 15, 9)}], "mission.start": (10, 10, 4)}
    flight = Flight(load_settings(None, SHORT | wall | {"solver.name": "scip", "limits.collision": "hull"}))
    plan = next(flight.ticks())[0].plan
    airspace = flight.scene.airspace(flight.settings.limits)
    assert not plan.fallback and np.ptp(plan.positions, axis=0).max() > 3
    assert airspace.segments_clear(plan.positions[:-1], plan.positions[1:], 0).all()


def test_ctrl_c_in_a_gurobi_solve_reaches_the_program():
    engine, model, heard = Gurobi(), Model(), []
    weights = np.random.default_rng(0).integers(0, 100, (5, 45))
    model.equal("hard", weights @ model.binaries("x", (45,)), weights.sum(axis=1) // 2)
    handler = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
        engine.minimise(model, 0.5, 0)
        timer.join()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert heard


@pytest.mark.parametrize(("name", "module"), [("gurobi", "gurobipy"), ("scip", "pyscipopt")])
def test_a_missing_solver_names_its_extra(monkeypatch, capsys, tmp_path, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["run", "--solver", name, "--out", str(tmp_path / "run")]) == 2
    assert f'pip install ".[{name}]"' in capsys.readouterr().err


def test_a_broken_licence_gives_the_way_out(tmp_path):
    (tmp_path / "gurobi.lic").write_text("this is no licence\n")
    ran = subprocess.run(
        [sys.executable, "-m", "deepc_inspection", "run", "--solver", "gurobi", "--out", tmp_path / "run"],
        env={**os.environ, "GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 2 and "--solver scip" in ran.stderr and "Traceback" not in ran.stderr
