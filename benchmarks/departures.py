"""What the departures from the paper weigh and gain: each is taken out, and the cases are flown again."""

import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.judging import WINDY, read_cases
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.constraints.inspection_dynamics import paid_once
from deepc_inspection.p1.costs import cost_to_go, reward, smoothness
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.signals import POSITION, TILT

HANKEL = {"deepc.form": "hankel"}
WITHOUT = {
    "hankel form": (HANKEL, nullcontext()),
    "chained form": ({"deepc.form": "chained"}, nullcontext()),
    "no columns of steady flight": (
        HANKEL,
        patch("deepc_inspection.prediction.predictor.steady_flight", return_value=None),
    ),
    "no response time": (HANKEL, patch("deepc_inspection.p1.constraints.tilt.AUTOPILOT_RESPONSE_S", 100.0)),
}


def magnitude(term, solution) -> float:
    costs = sum(
        (weights * (signal.at(solution.x) ** 2).sum(axis=1)).sum() for signal, weights in term.squares
    )
    return costs + (0 if term.value is None else paid_once(term.value, solution.pictures).sum())


def guided(overrides: dict) -> tuple[int, list[float]]:
    """A flight's steps, and at each tick the cost-to-go's share of the magnitudes of the cost's terms."""
    flight, shares = Flight(load_settings(None, overrides)), []
    planner, solver = flight.prepare(), make_solver(flight.settings)
    for _ in flight.ticks():
        now, solution = planner.situation, solver.solve(planner.problem, 60)
        if len(now.facets):
            terms = cost_to_go.cost_to_go(now), reward.reward(now), smoothness.smoothness(now)
            sizes = [magnitude(term, solution) for term in terms]
            shares.append(sizes[0] / sum(sizes))
    return flight.run.steps, shares


def guidance(cases: list[dict]) -> dict:
    steps, shares = zip(*map(guided, cases), strict=True)
    # A pull this strong holds the plan on the tour, and so leaves P1 no choice of where to go.
    with patch("deepc_inspection.guidance.guide.PULL", 300.0):
        following = [fly(load_settings(None, case)).steps for case in cases]
    return {
        "median_share": np.median(np.concatenate(shares)),
        "steps": sum(steps),
        "following_the_tour": sum(following),
    }


def in_wind(cases: list[dict]) -> dict:
    runs = [fly(load_settings(None, case)) for case in cases]
    errors = [
        tick.plan.positions[1] - later.state[POSITION]
        for run in runs
        for tick, later in zip(run.ticks, run.ticks[2:], strict=False)
    ]
    return {
        "steps": sum(run.steps for run in runs),
        "inspected": sum(len(run.inspected) for run in runs),
        "two_step_error_m": round(float(np.sqrt(np.square(errors).sum(axis=1).mean())), 3),
        "top_tilt_rad": round(max(float(np.abs(run.states[:, TILT]).max()) for run in runs), 2),
    }


def measure(shared: Path) -> dict:
    cases = {name: case.overrides for name, case in read_cases(shared).items()}
    figures = {"guidance": guidance([*cases.values()])}
    with tempfile.TemporaryDirectory() as folder:
        Flight(load_settings(None, WINDY)).collect().save(data := Path(folder, "data.json"))
        domes = [case | WINDY | {"deepc.data": str(data)} for name, case in cases.items() if "dome" in name]
        for name, (overrides, change) in WITHOUT.items():
            with change:
                figures[name] = in_wind([case | overrides for case in domes])
    return figures
