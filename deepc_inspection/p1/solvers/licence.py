"""Cut P1's candidates until its MIQP fits a size-limited licence."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Ints
from deepc_inspection.p1.model import Model
from deepc_inspection.p1.problem import Picture
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.shortlist import Shortlist, Whitened

# More targets than this would leave too few variables for a choice of orientations.
MOST_TARGETS = 12


def fits(model: Model, capacity: tuple[int, int] | None) -> bool:
    return capacity is None or (len(model.names) <= capacity[0] and model.constraint_count <= capacity[1])


def cut_to_fit(
    shortlist: Shortlist, capacity: tuple[int, int] | None, first: tuple[Picture, ...] = ()
) -> Shortlist:
    """Keep the most valuable targets, and as many orientations as fit, beginning with those of `first`.

    The result's `problem` is the cut one, which any solver can be given. In it cells stand for the hull.
    """
    problem, views = replace(shortlist.problem, hull=None), shortlist.problem.views
    motion = Whitened(problem.motion, shortlist.motion.unit, with_cells=True)
    worth = (views.value.T * shortlist.triples.any(axis=2)).max(axis=0)
    kept = np.isin(np.arange(len(worth)), np.argsort(-worth, kind="stable")[:MOST_TARGETS])
    shortlist = Shortlist(problem, motion, np.where(kept[:, None], shortlist.price, np.inf))
    slots = _ranked_slots(shortlist, first)

    def keeping(count: int) -> Shortlist:
        usable = np.zeros_like(views.usable)
        usable.flat[slots[:count]] = True
        cut = replace(problem, views=replace(views, usable=usable, facing=views.facing & kept[:, None]))
        return Shortlist(cut, motion, np.where(usable[:, None], shortlist.price, np.inf))

    counts = range(1, len(slots) + 1)
    return keeping(
        bisect_left(counts, True, key=lambda count: not fits(Compact(keeping(count)).model, capacity))
    )


def _ranked_slots(shortlist: Shortlist, first: tuple[Picture, ...]) -> Ints:
    """Flat indices of (τ, φ), best first: each target's cheapest orientations at each tick lead."""
    rank = shortlist.price.argsort(axis=2, kind="stable").argsort(axis=2)
    promise = (shortlist.triples * (1 + shortlist.problem.views.value.T[..., None]) / (1 + rank) ** 2).sum(
        axis=1
    )
    for tick, orientation, _ in first:
        promise[tick, orientation] = np.inf
    return np.argsort(-promise, axis=None, kind="stable")[: np.count_nonzero(promise)]
