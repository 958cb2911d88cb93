"""Solve P1 exactly: shortlist, pose the MIQP, hand it to Gurobi or SCIP, and polish what comes back."""

import logging
import time
from dataclasses import replace

from deepc_inspection.p1.model import Engine
from deepc_inspection.p1.problem import Picture, Problem, Solution, Solver, Within
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.licence import cut_to_fit, fits
from deepc_inspection.p1.solvers.shortlist import make_shortlist

# "Optimal" is within this share of the largest reward on offer.
GAP = 1e-4
FEASIBLE = 1e-5  # what DAQP's own tolerance leaves


class Exact:
    """A `Solver` on a MIQP engine.

    Args:
        warm_start: gives the first incumbent. The answer is never worse than its answer.
        share: of the time limit. The rest is kept for when the answer fails the check against the mesh.
    """

    def __init__(self, engine: Engine, warm_start: Solver | None = None, share: float = 1.0) -> None:
        self._engine, self._warm_start, self._share = engine, warm_start, share
        self._told_of_cut = False

    def solve(self, problem: Problem, time_limit: float) -> Solution | None:
        if time_limit <= 0:
            return None
        engine, began, allowed = self._engine, time.perf_counter(), self._share * time_limit
        warm = self._warm_start.solve(problem, allowed) if self._warm_start else None
        known = warm or polish(problem, ())
        if known is None:
            return None
        shortlist = make_shortlist(problem, known.objective, began + allowed / 2)
        if not shortlist.triples.any() and problem.hull is None:
            return replace(known, optimal=True, note="")
        compact = Compact(shortlist)
        if cut := not fits(compact.model, engine.capacity):
            self._tell_of_cut()
            compact = Compact(cut_to_fit(shortlist, engine.capacity, known.pictures))

        answer, gap = None, GAP * 100
        if (left := began + allowed - time.perf_counter()) > 0 and fits(compact.model, engine.capacity):
            answer = engine.minimise(compact.model, left, gap, compact.values_of(warm) if warm else None)
        if answer is None:
            return warm and replace(warm, note=f"{engine.name} returned nothing: flying the search's plan")
        polished = polish(*compact.choices(answer.values))
        best = min(polished or known, known, key=lambda solution: solution.objective)
        # A big-M row with its binary at 0.999999 can show what no real motion does.
        sound = best.objective / shortlist.motion.unit <= answer.objective + gap
        note = "" if answer.optimal else f"the time limit stopped {engine.name} short of a proof"
        return replace(best, optimal=answer.optimal and sound and not cut, note=note)

    def _tell_of_cut(self) -> None:
        if not self._told_of_cut:
            self._told_of_cut = True
            logging.getLogger(__name__).warning(
                "%s's licence is size-limited, so P1's candidates are cut to fit it. "
                "A full licence, or --solver scip, gets the whole model.",
                self._engine.name,
            )


def polish(problem: Problem, pictures: tuple[Picture, ...]) -> Solution | None:
    """The best motion that takes these pictures, to the QP's own tolerance. None if none does."""
    regions = ((tick, problem.views.region(targets, orientation)) for tick, orientation, targets in pictures)
    x = problem.motion.cheapest([rows for at in regions if (rows := Within.of(problem.motion.cameras, *at))])
    if x is None:
        return None
    solution = problem.solution(x, pictures)
    return solution if problem.violation(solution) <= FEASIBLE else None
