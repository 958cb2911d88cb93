"""What is worth putting to an exact solver: tight boxes round p(τ), and the pictures that could be optimal.

Nothing here loses the optimum. A (tick, target, orientation) triple goes only when no motion can take it,
or when the cheapest one that can costs more than all the rewards could win back.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space, solve_triangular
from scipy.optimize import linprog

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.problem import TOLERANCE, Motion, Problem, Within
from deepc_inspection.p1.qp import solve_qp
from deepc_inspection.p1.term import IMMOVABLE
from deepc_inspection.prediction.forecast import Affine


class Whitened:
    """The motion without its equalities, in variables z that cost `least` + `unit`·‖z‖².

    P1's Hessian spans seven orders of magnitude, which an exact solver's tolerances cannot follow.

    Attributes:
        cameras: as in `Motion`, affine in z.
        rows, upper: the limits, as rows·z ≤ upper, with the cells if `with_cells`.
    """

    def __init__(self, motion: Motion, unit: float, with_cells: bool) -> None:
        matrix, lower, upper, _ = motion.rows if with_cells else motion.limits
        fixed = lower == upper
        point = np.linalg.lstsq(matrix[fixed], upper[fixed], rcond=1e-10)[0]
        free = null_space(matrix[fixed], rcond=1e-10) if fixed.any() else np.eye(len(point))
        factor = np.linalg.cholesky(free.T @ motion.hessian @ free)
        steps = solve_triangular(factor, free.T, lower=True).T
        self._centre = point - steps @ (steps.T @ (motion.hessian @ point + motion.gradient))
        self._basis = steps * np.sqrt(2 * unit)
        self.size, self.unit, self.least = free.shape[1], unit, motion.cost(self._centre)
        self.cameras = Affine(motion.cameras.at(self._centre), motion.cameras.gain @ self._basis)

        rows, upper = np.vstack([matrix[~fixed], -matrix[~fixed]]), np.r_[upper[~fixed], -lower[~fixed]]
        rows, upper = rows @ self._basis, upper - rows @ self._centre
        kept = np.isfinite(upper) & (np.abs(rows).max(axis=1, initial=0) > IMMOVABLE)
        self.rows, self.upper = rows[kept], upper[kept]

    def z_of(self, x: Floats) -> Floats:
        return np.linalg.lstsq(self._basis, x - self._centre, rcond=None)[0]

    def cost(self, z: Floats) -> float:
        return self.least + self.unit * float(z @ z)

    def cheapest(self, tick: int, region: Halfspaces) -> Floats | None:
        """The cheapest z that has p(τ) in `region`, if there is one."""
        if (within := Within.of(self.cameras, tick, region)) is None:
            return None
        rows, upper = np.vstack([self.rows, within.rows]), np.r_[self.upper, within.upper + TOLERANCE]
        return solve_qp(np.eye(self.size), np.zeros(self.size), rows, np.full(len(upper), -np.inf), upper)

    def reach(self, known: Floats, budget: float, deadline: float) -> Floats:
        """Shrink the boxes `known`, (2, N, D), to what the limits allow at a cost of at most `budget`."""
        free, gain = self.cameras
        spread = np.linalg.norm(gain, axis=2) * np.sqrt(max(budget - self.least, 0) / self.unit)
        low, high = np.maximum(known[0], free - spread), np.minimum(known[1], free + spread)
        for tick, axis in np.argwhere((high - low)[:, :3] > 1e-3):
            if time.perf_counter() > deadline:
                break
            for sign, side, tighter in ((1, low, max), (-1, high, min)):
                found = linprog(
                    sign * gain[tick, axis],
                    self.rows,
                    self.upper,
                    bounds=(None, None),
                    options={"presolve": False},
                )
                if found.status == 0:
                    side[tick, axis] = tighter(side[tick, axis], free[tick, axis] + sign * (found.fun - 1e-4))
        return np.array([low - TOLERANCE, high + TOLERANCE])


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The triples that are left, with their prices.

    Attributes:
        problem: with `reach` tightened.
        price: (N, I, Φ), a lower bound on the cost of any motion that takes each triple; inf if dropped.
    """

    problem: Problem
    motion: Whitened
    price: Floats

    @property
    def triples(self) -> Bools:
        return np.isfinite(self.price)


def make_shortlist(problem: Problem, to_beat: float, deadline: float) -> Shortlist:
    """Keep all that an objective of `to_beat` or less could use, and all that is not priced by `deadline`."""
    views = problem.views
    # Rewards come to a hundred at most, so that a solver's absolute tolerances mean the same in any mission.
    unit = (float(views.value.max(initial=0)) or 1.0) / 100
    motion = Whitened(problem.motion, unit, with_cells=problem.hull is None)
    to_beat += 1e-4 * unit
    problem = replace(
        problem, reach=motion.reach(problem.reach, to_beat + _best(problem, problem.possible).sum(), deadline)
    )
    price = np.where(problem.possible, motion.least, np.inf)

    def allowance() -> Floats:
        """(N, I): the most that a motion may cost if it shows i at τ."""
        best = _best(problem, np.isfinite(price))
        return to_beat + best.sum() - best + views.value.T

    for tick, target in np.argwhere(problem.possible.any(axis=2)).tolist():
        if time.perf_counter() > deadline:
            break
        _price_views(problem, motion, tick, target, allowance()[tick, target], price[tick, target])
    while (dear := np.isfinite(price) & (price > allowance()[..., None])).any():
        price[dear] = np.inf
    return Shortlist(problem, motion, price)


def _best(problem: Problem, triples: Bools) -> Floats:
    """(I,): the most that each target can pay."""
    return (problem.views.value.T * triples.any(axis=2)).max(axis=0)


def _price_views(
    problem: Problem, motion: Whitened, tick: int, target: int, allowance: float, price: Floats
) -> None:
    """Fill in `price`, (Φ,), where it is finite. One QP for the line of sight often settles them all."""
    views = problem.views
    used = np.isfinite(views.regions.offsets[target])
    z = motion.cheapest(
        tick, Halfspaces(views.regions.normals[target, used], views.regions.offsets[target, used])
    )
    if z is None or motion.cost(z) > allowance:
        price[:] = np.inf
        return
    framed = (views.frame.normals @ motion.cameras.at(z)[tick] <= views.frame.offsets[target]).all(axis=1)
    for orientation in np.flatnonzero(np.isfinite(price)).tolist():
        found = z if framed[orientation] else motion.cheapest(tick, views.region([target], orientation))
        price[orientation] = np.inf if found is None else motion.cost(found)
