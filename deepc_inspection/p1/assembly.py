"""Add the terms up into one problem, and make sure that it has a solution."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.problem import Motion, Problem, Views
from deepc_inspection.p1.qp import solve_qp
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Rows, Term, given

# Weights on limits that cannot all be kept: the vehicle's own come first, then the clearance, then the box.
SLACK_WEIGHTS = (1e6, 1e5, 1e3)


class Assembled(NamedTuple):
    """The problem, an x that it allows, and the metres by which each cell had to be widened for that."""

    problem: Problem
    safe: Floats
    shortfall: Floats


def assemble(terms: Sequence[Term], now: Situation) -> Assembled:
    """On exact data the last plan, shifted, is feasible as it is. After a gust it may be that nothing is:
    then the limits give way by as little as they can, which leads back out to where they hold."""
    motion, box, x = _motion(terms, now), Rows.stack(given(terms, "box")), now.incumbent
    largest = np.resize(kind_of(now.settings).input_bounds(now.settings.limits), len(x)) / now.forecast.scale
    groups = [motion.limits, motion.cell_rows, box]
    if max(rows.excess(x) for rows in groups) > 2e-6:
        x = _least_violation(motion, x, groups, largest)
    path = motion.positions.at(x)
    excess = [
        np.maximum((cell.normals @ path[tick : tick + 2].T).max(axis=1) - cell.offsets, 0)
        for tick, cell in enumerate(motion.cells)
    ]
    cells = [
        cell._replace(offsets=cell.offsets + more) for cell, more in zip(motion.cells, excess, strict=True)
    ]
    rows = Rows.stack([motion.limits, box])
    value, equality = rows.matrix @ x, rows.lower == rows.upper
    lower = np.where(equality, value, np.minimum(rows.lower, value))
    upper = np.where(equality, value, np.maximum(rows.upper, value))
    candidates, camera = now.ahead.candidates, now.visibility.camera
    problem = Problem(
        replace(motion, limits=rows._replace(lower=lower, upper=upper), cells=cells),
        views_of(terms, motion),
        now.forecast.origin,
        _reach(motion, now, largest),
        candidates.renumber((*now.ahead.settled, *now.last.pictures[len(now.last.settled) :])),
        candidates.renumber(now.ahead.expected),
        next(iter(given(terms, "hull")), None),
        camera.reach - camera.range,
    )
    return Assembled(problem, x, np.array([more.max(initial=0) for more in excess]))


def views_of(terms: Sequence[Term], motion: Motion) -> Views:
    size = motion.cameras.free.shape[1]
    frame, *regions = (
        Halfspaces(normals @ np.eye(normals.shape[-1], size), offsets)
        for normals, offsets in given(terms, "frame") + given(terms, "region")
    )
    return Views(
        value=reduce(np.add, given(terms, "value")),
        frame=frame,
        regions=Halfspaces(*(np.concatenate(parts, axis=1) for parts in zip(*regions, strict=True))),
        facing=reduce(np.logical_and, given(terms, "facing")),
        usable=reduce(np.logical_and, given(terms, "usable")),
        slew=reduce(np.maximum, given(terms, "spacing")),
    )


def _motion(terms: Sequence[Term], now: Situation) -> Motion:
    (forecast,), (cells,) = given(terms, "behaviour"), given(terms, "cells")
    size = len(forecast.scale)
    form = np.zeros((size + 1, size + 1))  # the cost is (x, 1)' form (x, 1)
    for (free, gain), weights in (squares for term in terms for squares in term.squares):
        rows = np.dstack([gain, free]) * np.sqrt(weights).reshape(-1, 1, 1)
        form += rows.reshape(-1, size + 1).T @ rows.reshape(-1, size + 1)
    limits = Rows.stack([rows for term in terms for rows in term.limits])
    cameras, lead = now.cameras, now.visibility.camera.lead
    hessian, gradient, constant = 2 * form[:-1, :-1], 2 * form[-1, :-1], form[-1, -1]
    return Motion(
        forecast.inputs, forecast.positions, cameras, hessian, gradient, constant, limits, cells, lead
    )


def _least_violation(motion: Motion, incumbent: Floats, groups: list[Rows], largest: Floats) -> Floats:
    """The x nearest to the incumbent among those that break the limits least. |x| ≤ `largest` holds."""
    size, horizon, every = len(incumbent), len(motion.positions.free), Rows.stack(groups)
    gain = motion.positions.gain.reshape(-1, size)
    nearness = gain.T @ gain + 1e-3 * np.eye(size)
    x = solve_qp(nearness, -nearness @ incumbent, every.matrix, every.lower, every.upper)
    if x is not None:
        return x
    # One slack a tick for each group.
    slack = np.eye(3 * horizon)[np.concatenate([k * horizon + rows.ticks for k, rows in enumerate(groups)])]
    above, below = np.isfinite(every.upper), np.isfinite(every.lower)
    matrix = np.vstack([np.c_[every.matrix, -slack][above], np.c_[-every.matrix, -slack][below]])
    upper = np.r_[every.upper[above], -every.lower[below]]
    hessian = np.diag(np.r_[np.zeros(size), np.repeat(SLACK_WEIGHTS, horizon)])
    hessian[:size, :size] = nearness
    gradient = np.r_[-nearness @ incumbent, np.zeros(3 * horizon)]
    matrix = np.vstack([matrix, np.eye(size, len(hessian))])
    x = solve_qp(
        hessian, gradient, matrix, np.r_[np.full(len(upper), -np.inf), -largest], np.r_[upper, largest]
    )
    return incumbent if x is None else x[:size]


def _reach(motion: Motion, now: Situation, largest: Floats) -> Floats:
    """(2, N, D): boxes that no feasible `motion.cameras` leaves."""
    free, gain = motion.cameras
    spread = np.abs(gain) @ largest
    low, high = free - spread - 1e-6, free + spread + 1e-6
    stride = now.settings.limits.speed * np.repeat([1.1 * now.settings.deepc.period, 2.2], 3)[: free.shape[1]]
    for tick in range(1, len(free)):
        low[tick] = np.minimum(np.maximum(low[tick - 1] - stride, low[tick]), high[tick])
        high[tick] = np.minimum(np.maximum(high[tick - 1] + stride, low[tick]), high[tick])
    return np.array([low, high])
