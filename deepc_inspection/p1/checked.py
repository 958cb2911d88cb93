"""Constraints that are not convex: solve, check the answer against the real thing, tighten, solve again."""

import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.p1.assembly import assemble, views_of
from deepc_inspection.p1.problem import Picture, Pictures, Problem, Solution, Solver, keep_targets
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term
from deepc_inspection.settings import Settings

MAX_ROUNDS = 4  # nearly every answer passes by the second, and a tick's time is bounded
NOTHING_IN_TIME = "the solver returned nothing in time: flying the last safe plan"
NOT_CLEAR = "the solver's path failed the clearance check: flying nearer to the last safe plan"


class Claims(NamedTuple):
    """Each γ[i,τ] = 1 of a solution: τ, i and φ, (C,), and the camera's motion in mesh axes, (C, 3)."""

    ticks: Ints
    targets: Ints
    orientations: Ints
    eyes: Floats
    velocities: Floats

    @classmethod
    def of(cls, problem: Problem, x: Floats, pictures: Pictures) -> "Claims":
        claims = [
            (tick, target, orientation) for tick, orientation, targets in pictures for target in targets
        ]
        ticks, targets, orientations = np.array(claims, dtype=int).reshape(-1, 3).T
        eyes, velocities = np.hsplit(problem.motion.cameras.at(x)[ticks], [3])
        return cls(ticks, targets, orientations, eyes + problem.origin, velocities)

    def select(self, chosen: Bools) -> "Claims":
        return Claims(*(part[chosen] for part in self))


class CheckedPath(Term, ABC):
    """A constraint on the path, (N, 3) in the mesh's frame."""

    @abstractmethod
    def holds(self, path: Floats, shortfall: Floats) -> Bools:
        """For each segment. `shortfall` is the margin that the vehicle cannot make there."""

    @abstractmethod
    def tighten(self, path: Floats, blocked: Bools) -> None: ...


class CheckedViews(Term, ABC):
    """A constraint on the pictures."""

    @abstractmethod
    def holds(self, claims: Claims) -> Bools: ...

    @abstractmethod
    def tighten(self, failed: Claims) -> None: ...


def deadline_of(settings: Settings) -> float:
    """For all of one tick's solving, if it begins now; by `time.perf_counter`."""
    usual_limit = 0.4 * settings.deepc.period if settings.solver.name == "search" else 10.0
    return time.perf_counter() + (settings.solver.time_limit or usual_limit)


def solve_checked(
    terms: list[Term], now: Situation, solver: Solver, deadline: float
) -> tuple[Problem, Solution]:
    """The last problem posed, and a solution of it that passes every check."""
    (path_term,) = (term for term in terms if isinstance(term, CheckedPath))
    view_terms = [term for term in terms if isinstance(term, CheckedViews)]
    (problem, safe, shortfall), solution = assemble(terms, now), None
    for round_ in range(1, MAX_ROUNDS + 1):
        if (answer := solver.solve(problem, max(deadline - time.perf_counter(), 0))) is None:
            break
        solution, path = answer, problem.motion.positions.at(answer.x) + problem.origin
        blocked, claims = ~path_term.holds(path, shortfall), Claims.of(problem, answer.x, answer.pictures)
        failures = [(term, failed) for term in view_terms if (failed := ~term.holds(claims)).any()]
        if not blocked.any() and not failures:
            return problem, solution
        if round_ == MAX_ROUNDS:
            break
        for term, failed in failures:
            term.tighten(claims.select(failed))
        if blocked.any():
            path_term.tighten(path, blocked)
            problem, safe, shortfall = assemble(terms, now)
        problem = replace(problem, views=views_of(terms, problem.motion), previous=solution.pictures)

    # After a gust the safe plan is a new one, so it must pass the same check.
    for _ in range(MAX_ROUNDS):
        path = problem.motion.positions.at(safe) + problem.origin
        if not (blocked := ~path_term.holds(path, shortfall)).any():
            break
        path_term.tighten(path, blocked)
        problem, safe, shortfall = assemble(terms, now)

    # The limits are convex, so every blend of the answer and the safe plan keeps them.
    x, note, pictures = safe, NOTHING_IN_TIME, problem.previous
    if solution is not None:
        note, pictures = NOT_CLEAR, solution.pictures
        for share in (1.0, 0.6, 0.3):
            blend = safe + share * (solution.x - safe)
            if path_term.holds(problem.motion.positions.at(blend) + problem.origin, shortfall).all():
                x, note = blend, solution.note if share == 1 else NOT_CLEAR
                break
    return problem, problem.solution(x, _still_shown(problem, x, pictures, view_terms), note)


def _still_shown(problem: Problem, x: Floats, pictures: Pictures, checks: list[CheckedViews]) -> Pictures:
    claims = Claims.of(problem, x, pictures)
    for term in checks:
        claims = claims.select(term.holds(claims))

    def holds(picture: Picture, target: int) -> bool:
        alone = problem.solution(x, (picture._replace(targets=(target,)),))
        return target in claims.targets[claims.ticks == picture.tick] and problem.violation(alone) <= 1e-5

    return keep_targets(
        pictures, lambda picture: (target for target in picture.targets if holds(picture, target))
    )
