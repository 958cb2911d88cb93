"""The search beside each exact solver on ticks of real missions, and the referee on their own flights.

The exact solvers get no warm start. Their time includes the shortlist; `engine_only` leaves it out.
A size-limited Gurobi is compared on the problem cut to fit, which the search then solves too.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.judging import WINDY, judge_run, read_cases
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.exact import Exact, polish
from deepc_inspection.p1.solvers.gurobi import Gurobi
from deepc_inspection.p1.solvers.licence import cut_to_fit, fits
from deepc_inspection.p1.solvers.scip import Scip
from deepc_inspection.p1.solvers.shortlist import make_shortlist
from deepc_inspection.settings import Settings

TIME_LIMIT_S = 20.0
TICKS = 60


class Timed:
    """An engine that notes the CPU time of its last solve."""

    def __init__(self, engine):
        self._engine, self.name, self.capacity, self.cpu_s = engine, engine.name, engine.capacity, 0.0

    def minimise(self, *arguments):
        answer, self.cpu_s = timed(self._engine.minimise, *arguments)
        return answer


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def with_rigs(shared: Path) -> dict[str, Settings]:
    cases = read_cases(shared)
    return {
        f"{name}, {rig.stem}": load_settings(rig, cases[name].overrides | WINDY)
        for name in ("dome-1", "statue")
        for rig in sorted((shared / "rigs").glob("*.yaml"))
    }


def with_ideal_camera(shared: Path) -> dict[str, Settings]:
    chosen = {"built-in": {}, "bridge": {"structure.mesh": "bridge", "mission.seed": 1}}
    cases = read_cases(shared)
    chosen |= {name: cases[name].overrides for name in ("dome-1", "statue", "clock-tower", "crane")}
    return {name: load_settings(None, overrides) for name, overrides in chosen.items()}


def record(missions: dict[str, Settings]) -> list[dict]:
    """Ticks spread evenly over the missions. Those with no picture to choose would flatter the search."""
    ticks = []
    for name, settings in missions.items():
        flight = Flight(settings)
        planner, worth = flight.prepare(), flight.settings.cost.reward * flight.scene.rewards.mean()
        for tick, _ in flight.ticks():
            if planner.problem and planner.problem.possible.any():
                ticks.append({"tick": f"{name} {tick.step}", "problem": planner.problem, "worth": worth})
    return [ticks[k] for k in np.unique(np.linspace(0, len(ticks) - 1, TICKS).round().astype(int))]


def compare(tick: dict, engine: Timed) -> dict:
    problem, cut = tick["problem"], False
    idle = polish(problem, ()).objective
    if engine.capacity:
        shortlist = make_shortlist(problem, idle, np.inf)
        if cut := not fits(Compact(shortlist).model, engine.capacity):
            # The search keeps its own boxes: the tight ones are the exact solver's work.
            problem = replace(cut_to_fit(shortlist, engine.capacity).problem, reach=problem.reach)
    # `replace` drops what the flight had cached, so that each solver pays for it.
    search, search_s = timed(make_solver(load_settings()).solve, replace(problem), TIME_LIMIT_S)
    engine.cpu_s = 0.0
    exact, exact_s = timed(Exact(engine).solve, replace(problem), TIME_LIMIT_S)
    return {**tick, "problem": problem, "cut": cut, "idle": idle, "search": search, "search_s": search_s,
            "exact": exact, "exact_s": exact_s, "engine_s": engine.cpu_s}  # fmt: skip


def judge(rows: list[dict]) -> dict:
    def targets(solution):
        return {target for picture in solution.pictures for target in picture.targets}

    proved = [row for row in rows if row["exact"] and row["exact"].optimal]
    search, best = (np.array([row[key].objective for row in proved]) for key in ("search", "exact"))
    idle, worth = (np.array([row[key] for row in proved]) for key in ("idle", "worth"))
    gap = search - best
    times = {key: np.array([row[key] for row in rows]) for key in ("search_s", "exact_s", "engine_s")}
    return {
        "ticks": len(rows),
        "cut_to_fit": sum(row["cut"] for row in rows),
        "proved_optimal": len(proved),
        "within_1_percent": np.mean(gap <= 0.01 * np.abs(best)),
        "within_1_percent_of_what_pictures_gain": np.mean(gap <= 0.01 * (idle - best) + 1e-6),
        "same_targets": np.mean([targets(row["search"]) == targets(row["exact"]) for row in proved]),
        "gap_in_mean_target_rewards": dict(
            zip(
                ("least", "median", "p90", "p95", "most"),
                np.percentile(gap / worth, [0, 50, 90, 95, 100]),
                strict=True,
            )
        ),
        **{f"median_{key}": np.median(values) for key, values in times.items()},
        "median_speed_ratio": np.median(times["exact_s"] / times["search_s"]),
        "median_speed_ratio_engine_only": np.median(times["engine_s"] / times["search_s"]),
        "beyond_1_percent": [
            row["tick"] for row, g, b in zip(proved, gap, best, strict=True) if g > 0.01 * abs(b)
        ],
    }


def refereed(shared: Path, solver: str) -> dict:
    run, cpu_s = timed(fly, load_settings(None, {"solver.name": solver}))
    fallbacks = sum(bool(tick.plan.fallback) for tick in run.ticks)
    return {**judge_run(shared, run), "fallbacks": fallbacks, "cpu_s": cpu_s}


def measure(shared: Path) -> dict:
    """Times are CPU seconds."""
    recorded = {"ideal camera": record(with_ideal_camera(shared)), "real cameras": record(with_rigs(shared))}
    return {
        **{
            f"{engine.name}, {camera}": judge([compare(tick, engine) for tick in ticks])
            for camera, ticks in recorded.items()
            for engine in (Timed(Scip()), Timed(Gurobi()))
        },
        "built_in_mission": {solver: refereed(shared, solver) for solver in ("gurobi", "scip")},
    }
