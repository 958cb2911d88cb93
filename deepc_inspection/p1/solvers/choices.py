"""What a choice of pictures is worth: one small QP each, remembered, within a budget."""

import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.p1.problem import TOLERANCE, Halfspaces, Picture, Problem
from deepc_inspection.p1.qp import solve_qp

UNDECIDED = -1  # in place of an orientation: only range, incidence and line of sight are asked for

Pictures = tuple[Picture, ...]


class Point(NamedTuple):
    objective: float
    x: Floats
    positions: Floats
    pictures: Pictures


class Choices:
    """Evaluates choices for one problem, until `qps` QPs are solved or the `deadline` has passed."""

    def __init__(self, problem: Problem, qps: int, deadline: float) -> None:
        self.problem, self.motion, self.views = problem, problem.motion, problem.views
        self.qps, self.deadline, self.late = qps, deadline, False
        cell_rows, cell_upper, _ = self.motion.cell_rows
        self.rows = np.vstack([self.motion.rows, cell_rows])
        self.upper = np.concatenate([self.motion.upper, cell_upper])
        self.lower = np.concatenate([self.motion.lower, np.full(len(cell_upper), -np.inf)])
        self.frame_offsets = np.ascontiguousarray(np.moveaxis(self.views.frame_offsets, -1, 0))
        self.out_of_reach = np.where(problem.possible, -np.inf, np.inf)
        self.slow_gimbal = bool((self.views.slew > 1).any())
        self.miss_tables: dict[bytes, Floats] = {}
        self.solved: dict[Pictures, Point | None] = {}
        self.picture_rows: dict[Picture, tuple[Floats, Floats] | None] = {}
        # Moving p(τ) by d costs at least stiffness[τ]·d², whatever else holds it.
        gain = self.motion.positions.gain
        give = gain @ np.linalg.inv(self.motion.hessian) @ gain.swapaxes(1, 2)
        self.stiffness = 0.5 / np.maximum(np.linalg.eigvalsh(give)[:, -1], 1e-12)

    def spent(self) -> bool:
        self.late = self.late or (self.qps > 0 and time.perf_counter() > self.deadline)
        return self.qps <= 0 or self.late

    def evaluate(self, pictures: Pictures, parent: Point | None = None) -> Point | None:
        """The best motion that takes these pictures. `parent` is the best with only some of their rows."""
        if pictures in self.solved:
            return self.solved[pictures]
        blocks = [block for picture in pictures if (block := self.rows_of(picture)) is not None]
        if len(blocks) < len(pictures) or not self.gimbal_keeps_up(pictures):
            return None
        x: Floats | None
        if parent is not None and all((rows @ parent.x <= upper + TOLERANCE).all() for rows, upper in blocks):
            x = parent.x
        elif pictures and self.spent():
            return None
        else:
            self.qps -= 1
            upper = np.concatenate([self.upper, *(upper for _, upper in blocks)])
            lower = np.concatenate([self.lower, np.full(len(upper) - len(self.lower), -np.inf)])
            rows = np.concatenate([self.rows, *(rows for rows, _ in blocks)])
            x = solve_qp(self.motion.hessian, self.motion.gradient, rows, lower, upper)
        self.solved[pictures] = None if x is None else self.point(x, pictures)
        return self.solved[pictures]

    def point(self, x: Floats, pictures: Pictures) -> Point:
        return Point(self.problem.objective(x, pictures), x, self.motion.positions.at(x), pictures)

    def rows_of(self, picture: Picture) -> tuple[Floats, Floats] | None:
        """The picture as rows·x ≤ upper, or None if it is out of reach."""
        if picture not in self.picture_rows:
            tick, orientation, targets = picture
            self.picture_rows[picture] = None
            possible = self.problem.possible[tick]
            if orientation == UNDECIDED or all(possible[target, orientation] for target in targets):
                normals, offsets = self.views.region(targets, orientation)
                if orientation == UNDECIDED:
                    bases = self.views.frame_offsets[targets, :, 4].min(axis=0) + self.views.corner_excess
                    normals = np.vstack([self.views.frame_normals[:, 4], normals[5:]])
                    offsets = np.r_[bases, offsets[5:]]
                region = Halfspaces(normals, offsets)
                self.picture_rows[picture] = self.motion.positions.rows_within(tick, region)
        return self.picture_rows[picture]

    def gimbal_keeps_up(self, pictures: Pictures) -> bool:
        pairs = pairwise(picture for picture in pictures if picture.orientation != UNDECIDED)
        return all(self.views.slew[a.orientation, b.orientation] <= b.tick - a.tick for a, b in pairs)

    def misses(self, point: Point) -> Floats:
        """(N, I, Φ): metres by which each position is outside each view; inf if that is out of reach."""
        if (key := point.x.tobytes()) not in self.miss_tables:
            normals, offsets = self.views.sight
            sight = (normals @ point.positions.T - offsets[..., None]).max(axis=1, initial=-np.inf)
            miss = self.out_of_reach.copy()
            depths = (self.views.frame_normals @ point.positions.T).transpose(1, 2, 0).copy()
            for depth, limits in zip(depths, self.frame_offsets, strict=True):
                np.maximum(miss, depth[:, None] - limits, out=miss)
            # Outside both the pyramid and the sight lines, the nearer pyramid still counts for something.
            sight = sight.T[..., None]
            self.miss_tables[key] = np.maximum(miss, sight) + 0.3 * np.maximum(np.minimum(miss, sight), 0)
        return self.miss_tables[key]

    def too_far_to_turn(self, pictures: Pictures, tick: int) -> Bools:
        """(Φ,): the orientations at `tick` that would keep the gimbal from the other pictures."""
        barred = np.zeros(len(self.views.slew), dtype=bool)
        for other in pictures if self.slow_gimbal else ():
            if other.tick != tick:
                barred |= self.views.slew[other.orientation] > abs(tick - other.tick)
        return barred

    def paid(self, pictures: Pictures) -> Floats:
        paid = np.zeros(len(self.views.facets))
        for tick, _, targets in pictures:
            paid[list(targets)] = self.views.value[targets, tick]
        return paid


def with_picture(pictures: Pictures, tick: int, orientation: int, targets: tuple[int, ...]) -> Pictures:
    """`pictures` with a new one at `tick`, which takes `targets` from the others."""
    taken = set(targets)
    others = (
        picture._replace(targets=tuple(target for target in picture.targets if target not in taken))
        for picture in pictures
        if picture.tick != tick
    )
    new = Picture(tick, orientation, tuple(sorted(taken)))
    return tuple(sorted(picture for picture in (*others, new) if picture.targets))
