"""Solve P1, check the answer against the real mesh, and tighten P1 until it passes."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.p1.problem import Picture, Problem, Solution, Solver
from deepc_inspection.planning.candidates import Candidates
from deepc_inspection.planning.corridor import Corridor
from deepc_inspection.planning.motion import MotionBuilder

MAX_ROUNDS = 4
NOTHING_IN_TIME = "the solver returned nothing in time: flying the last safe plan"
NOT_CLEAR = "the solver's path failed the clearance check: flying nearer to the last safe plan"


class Checked(NamedTuple):
    """The last problem posed, and a solution of it whose path and views have been checked."""

    problem: Problem
    solution: Solution


def solve_checked(
    pose: Callable[..., Problem],
    motions: MotionBuilder,
    corridor: Corridor,
    candidates: Candidates,
    incumbent: Floats,
    solver: Solver,
    time_limit: float,
    sight_margin: float,
) -> Checked:
    """`pose(motion)` makes the problem. `incumbent` is the x of the last plan, which is the way out."""
    deadline = time.perf_counter() + time_limit
    origin = motions.origin
    motion, safe, shortfall = motions.build(corridor.cells(origin), incumbent)
    problem, solution = pose(motion), None
    for round_ in range(MAX_ROUNDS):
        answer = solver.solve(problem, max(deadline - time.perf_counter(), 0))
        if answer is None:
            break
        solution, path = answer, motion.positions.at(answer.x) + origin
        blocked = ~corridor.clear(path, shortfall)
        hidden = candidates.hidden(solution.pictures, path, sight_margin)
        if not blocked.any() and not hidden:
            return Checked(problem, solution)
        if round_ == MAX_ROUNDS - 1:
            break
        if hidden:
            candidates.exclude(hidden, path, sight_margin)
        if blocked.any():
            corridor.exclude(path, blocked)
            motion, safe, shortfall = motions.build(corridor.cells(origin), incumbent)
        problem = replace(
            pose(motion), previous=solution.pictures, hull=None if blocked.any() else problem.hull
        )

    # The limits are convex, so every blend of the answer and the safe plan keeps them.
    x, note, claims = safe, NOTHING_IN_TIME, problem.previous
    if solution is not None:
        note, claims = NOT_CLEAR, solution.pictures
        for share in (1.0, 0.6, 0.3):
            blend = safe + share * (solution.x - safe)
            if corridor.clear(motion.positions.at(blend) + origin, shortfall).all():
                x, note = blend, solution.note if share == 1 else NOT_CLEAR
                break
    pictures = _still_shown(problem, claims, x, candidates, sight_margin)
    return Checked(problem, Solution(x, pictures, problem.objective(x, pictures), note=note))


def _still_shown(
    problem: Problem, claims: tuple[Picture, ...], x: Floats, candidates: Candidates, margin: float
) -> tuple[Picture, ...]:
    path = problem.motion.positions.at(x)
    hidden = set(candidates.hidden(claims, path + problem.origin, margin))

    def shown(picture: Picture, target: int) -> bool:
        region = problem.views.region([target], picture.orientation)
        inside = np.all(region.normals @ path[picture.tick] <= region.offsets + 1e-5)
        return bool(inside) and (picture.tick, target) not in hidden

    kept = (
        picture._replace(targets=tuple(target for target in picture.targets if shown(picture, target)))
        for picture in claims
        if problem.views.usable[picture.tick, picture.orientation]
    )
    return tuple(picture for picture in kept if picture.targets)
