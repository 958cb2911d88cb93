"""P1 as a compact MIQP: one binary for each orientation of a tick, and one for each target of a tick.

    minimise    ‖z‖² − Σ value[i,τ]·γ[τ,i]                       in units of `Whitened.unit`
    subject to  the limits, and p(τ) affine in z
                Σφ ω[τ,φ] ≤ 1,  Στ γ[τ,i] ≤ 1                    one picture a tick, one reward a target
                γ[τ,i] ≤ Σ ω[τ,φ], over the φ that could show i   back-face elimination, and reach
                p(τ) in sight of i            if γ[τ,i]
                i in pyramid φ at p(τ)        if γ[τ,i] and ω[τ,φ]
                each segment in its cell, or outside one face of the hull

Each big-M is the most by which its own row can be broken within the boxes of the shortlist.
"""

from dataclasses import replace
from itertools import combinations, product

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.model import Linear, Model, farthest
from deepc_inspection.p1.problem import TOLERANCE, Picture, Problem, Solution, Views
from deepc_inspection.p1.solvers.shortlist import Shortlist
from deepc_inspection.p1.term import IMMOVABLE

# The axes and the diagonals between them: the directions in which a target's views are fenced in.
FENCE = np.array([step for step in product((-1.0, 0.0, 1.0), repeat=3) if any(step)])
FENCE /= np.linalg.norm(FENCE, axis=1, keepdims=True)


class Compact:
    """The model of a shortlist, and the way between its variables and P1's."""

    def __init__(self, shortlist: Shortlist) -> None:
        self._problem, self._motion, self._triples = shortlist.problem, shortlist.motion, shortlist.triples
        self._slots = np.asarray(self._triples.any(axis=1))
        self.model = Model()
        self._add_motion()
        self._add_choices()
        self._add_views()
        self._add_slew()
        self._sides: dict[int, Linear] = {}
        if self._problem.hull is not None:
            self._add_hull(self._problem.hull)

    def values_of(self, solution: Solution) -> Floats:
        """A warm start from a solution that keeps to the cells, less what is not on the shortlist."""
        values, z = np.zeros(len(self.model.names)), self._motion.z_of(solution.x)
        self._z.assign(values, z)
        self._p.assign(values, self._motion.cameras.at(z))
        omega, gamma = np.zeros(self._omega.shape), np.zeros(self._gamma.shape)
        for tick, orientation, targets in solution.pictures:
            gamma[tick, list(targets)] = self._triples[tick, list(targets), orientation]
            omega[tick, orientation] = gamma[tick].any()
        self._omega.assign(values, omega)
        self._gamma.assign(values, gamma)
        return values

    def choices(self, values: Floats) -> tuple[Problem, tuple[Picture, ...]]:
        """The chosen pictures, and the problem with each chosen face of the hull as its segment's cell."""
        problem, hull = self._problem, self._problem.hull
        omega, gamma = self._omega.at(values), self._gamma.at(values) > 0.5
        pictures = tuple(
            Picture(tick, int(omega[tick].argmax()), tuple(np.flatnonzero(gamma[tick]).tolist()))
            for tick in np.flatnonzero(gamma.any(axis=1)).tolist()
        )
        cells = list(problem.motion.cells)
        for segment, sides in self._sides.items():
            if hull is not None and (face := sides.at(values) > 0.5).any():
                cells[segment] = Halfspaces(-hull.normals[face], -hull.offsets[face])
        return replace(problem, motion=replace(problem.motion, cells=cells)), pictures

    def _add_motion(self) -> None:
        model, motion, (low, high) = self.model, self._motion, self._problem.reach
        free, gain = motion.cameras
        moves = np.abs(gain).max(axis=2) > IMMOVABLE
        self._z = z = model.variables("z", (motion.size,))
        self._p = model.variables("p", free.shape, low, high, where=moves) + np.where(moves, 0, free)
        model.equal("position", self._p, free + _tidy(gain) @ z, where=moves)
        model.at_most("limit", _tidy(motion.rows) @ z, motion.upper)
        model.add_squares(z)
        model.add_cost(motion.least / motion.unit)

    def _add_choices(self) -> None:
        model, triples = self.model, self._triples
        pairs, slots = np.asarray(triples.any(axis=2)), self._slots
        # Once it is known which target is seen when, the relaxation is close: so branch on γ first.
        self._gamma = gamma = model.binaries("gamma", pairs.shape, where=pairs, priority=1)
        self._omega = omega = model.binaries("omega", slots.shape, where=slots)
        model.at_most("one_orientation", omega.sum(axis=1), 1, where=slots.any(axis=1))
        model.at_most("paid_once", gamma.sum(axis=0), 1, where=pairs.any(axis=0))
        model.at_most("needs_orientation", gamma, triples @ omega[:, None], where=pairs)
        model.at_most("needs_target", omega, triples.swapaxes(1, 2) @ gamma[:, None], where=slots)
        model.add_cost(gamma * (-self._problem.views.value.T / self._motion.unit))

    def _add_views(self) -> None:
        model, views, reach = self.model, self._problem.views, self._problem.reach
        corners = _view_corners(views)
        for tick, target in np.argwhere(self._triples.any(axis=2)).tolist():
            p, gamma = self._p[tick], self._gamma[tick, target]
            able = np.flatnonzero(self._triples[tick, target])
            eyes = corners[target, able].reshape(-1, 3)
            if not len(eyes := eyes[np.isfinite(eyes[:, 0])]):
                model.at_most(f"too_large_{tick}_{target}", gamma, 0)
                continue

            used = np.isfinite(views.regions.offsets[target])
            normals = np.vstack([views.regions.normals[target, used], FENCE @ np.eye(3, p.shape[0])])
            offsets = np.r_[views.regions.offsets[target, used], (FENCE @ eyes.T).max(axis=1) + 1e-4]
            big_m = farthest(normals, reach[:, tick]) - offsets
            model.at_most(
                f"sight_{tick}_{target}", normals @ p, offsets + big_m * (1 - gamma), big_m > 2 * TOLERANCE
            )

            normals, offsets = views.frame.normals[able], views.frame.offsets[target, able]
            big_m = farthest(normals, reach[:, tick]) - offsets
            # In another picture of the same target, p is still among that target's views.
            turned = np.minimum((normals[..., :3] @ eyes.T).max(axis=2) + 1e-4 - offsets, big_m)
            # In a picture of other targets with this orientation, p is still in a pyramid round one of them.
            others = np.where(self._triples[tick][:, able, None], views.frame.offsets[:, able], -np.inf)
            elsewhere = np.maximum(np.minimum(others.max(axis=0) - offsets, big_m), big_m - turned)
            slack = turned * (1 - self._omega[tick, able, None]) + elsewhere * (1 - gamma)
            model.at_most(f"frame_{tick}_{target}", normals @ p, offsets + slack, big_m > 2 * TOLERANCE)

    def _add_slew(self) -> None:
        slots, slew = self._slots, self._problem.views.slew
        for early, late in combinations(np.flatnonzero(slots.any(axis=1)).tolist(), 2):
            too_far = (slew > late - early) & slots[late]
            both = self._omega[early] + too_far @ self._omega[late]
            self.model.at_most(f"slew_{early}_{late}", both, 1, where=slots[early] & too_far.any(axis=1))

    def _add_hull(self, hull: Halfspaces) -> None:
        """The cell stays as one of the choices, since the last plan may be outside no single face."""
        model, size = self.model, self._p.shape[1]
        to_path = np.eye(3, size) + self._problem.motion.lead * np.eye(3, size, 3)
        reach = self._problem.reach @ to_path.T
        for segment, cell in enumerate(self._problem.motion.cells):
            ends = (segment, segment + 1)
            outside = np.all([farthest(hull.normals, reach[:, end]) >= hull.offsets for end in ends], axis=0)
            breach = {end: farthest(cell.normals, reach[:, end]) - cell.offsets for end in ends}
            if max(worst.max(initial=0) for worst in breach.values()) <= 2 * TOLERANCE:
                continue
            self._sides[segment] = sides = model.binaries(f"hull_{segment}", outside.shape, where=outside)
            model.at_most(f"one_side_{segment}", sides.sum(axis=0), 1, where=outside.any())
            for end in ends:
                p, big_m = (
                    to_path @ self._p[end],
                    np.maximum(hull.offsets + farthest(-hull.normals, reach[:, end]), 0),
                )
                model.at_most(
                    f"outside_{segment}_{end}",
                    hull.offsets - big_m * (1 - sides),
                    hull.normals @ p,
                    outside & (big_m > 0),
                )
                allowed = cell.offsets + breach[end] * sides.sum(axis=0)
                model.at_most(f"cell_{segment}_{end}", cell.normals @ p, allowed, breach[end] > 2 * TOLERANCE)


def _tidy(matrix: Floats) -> Floats:
    """Without the entries that are only rounding."""
    return np.where(np.abs(matrix) > 1e-10, matrix, 0)


def _view_corners(views: Views) -> Floats:
    """(I, Φ, 10, 3): the corners of the positions that frame i with φ. Each three faces give one, or NaN."""
    threes = np.array(list(combinations(range(5), 3)))
    faces = views.frame.normals[:, threes, :3]
    meet = np.abs(np.linalg.det(faces)) > 1e-9
    inverses = np.linalg.inv(np.where(meet[..., None, None], faces, np.eye(3)))
    corners = (inverses @ views.frame.offsets[..., threes, None])[..., 0]
    inside = (
        corners @ views.frame.normals[..., :3].swapaxes(1, 2) <= views.frame.offsets[:, :, None] + 1e-6
    ).all(axis=3)
    return np.where((meet & inside)[..., None], corners, np.nan)
