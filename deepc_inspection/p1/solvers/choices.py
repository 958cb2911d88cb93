"""What a choice of pictures is worth: one small QP each, remembered, within a budget."""

import time
from itertools import combinations
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.constraints.inspection_dynamics import paid_once
from deepc_inspection.p1.problem import TOLERANCE, Picture, Pictures, Problem, Within, keep_targets

UNDECIDED = -1  # in place of an orientation: only range, incidence and line of sight are asked for


class Choice(NamedTuple):
    """Some pictures, and the best motion that takes them."""

    objective: float
    x: Floats
    cameras: Floats
    pictures: Pictures


class Choices:
    """Evaluates choices for one problem, until `qps` QPs are solved or the `deadline` has passed."""

    def __init__(self, problem: Problem, qps: int, deadline: float) -> None:
        self.problem, self.motion, self.views = problem, problem.motion, problem.views
        self.qps, self.deadline, self.late = qps, deadline, False
        self.frame_offsets = np.ascontiguousarray(np.moveaxis(self.views.frame.offsets, -1, 0))
        self.out_of_reach = np.where(problem.possible, -np.inf, np.inf)
        self.slow_gimbal = bool((self.views.slew > 1).any())
        self.miss_tables: dict[bytes, Floats] = {}
        self.solved: dict[Pictures, Choice | None] = {}
        self.picture_rows: dict[Picture, Within | None] = {}
        # Moving p(τ) by d costs at least stiffness[τ]·d², whatever else holds it.
        gain = self.motion.cameras.gain
        give = gain @ np.linalg.inv(self.motion.hessian) @ gain.swapaxes(1, 2)
        self.stiffness = 0.5 / np.maximum(np.linalg.eigvalsh(give)[:, -1], 1e-12)

    def spent(self) -> bool:
        self.late = self.late or (self.qps > 0 and time.perf_counter() > self.deadline)
        return self.qps <= 0 or self.late

    def evaluate(self, pictures: Pictures, parent: Choice | None = None) -> Choice | None:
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
            x = self.motion.cheapest(blocks)
        self.solved[pictures] = None if x is None else self.choice(x, pictures)
        return self.solved[pictures]

    def choice(self, x: Floats, pictures: Pictures) -> Choice:
        return Choice(self.problem.solution(x, pictures).objective, x, self.motion.cameras.at(x), pictures)

    def rows_of(self, picture: Picture) -> Within | None:
        """The picture as rows·x ≤ upper, or None if it is out of reach."""
        if picture not in self.picture_rows:
            tick, orientation, targets = picture
            self.picture_rows[picture] = None
            possible = self.problem.possible[tick]
            if orientation == UNDECIDED or all(possible[target, orientation] for target in targets):
                normals, offsets = self.views.region(targets, orientation)
                if orientation == UNDECIDED:
                    bases = self.views.frame.offsets[targets, :, 4].min(axis=0) + self.problem.corner_excess
                    normals = np.vstack([self.views.frame.normals[:, 4], normals[5:]])
                    offsets = np.r_[bases, offsets[5:]]
                region = Halfspaces(normals, offsets)
                self.picture_rows[picture] = Within.of(self.motion.cameras, tick, region)
        return self.picture_rows[picture]

    def gimbal_keeps_up(self, pictures: Pictures) -> bool:
        pairs = combinations((picture for picture in pictures if picture.orientation != UNDECIDED), 2)
        return all(self.views.slew[a.orientation, b.orientation] <= b.tick - a.tick for a, b in pairs)

    def misses(self, choice: Choice) -> Floats:
        """(N, I, Φ): metres by which each position is outside each view; inf if that is out of reach."""
        if (key := choice.x.tobytes()) not in self.miss_tables:
            normals, offsets = self.views.regions
            sight = (normals @ choice.cameras.T - offsets[..., None]).max(axis=1, initial=-np.inf)
            miss = self.out_of_reach.copy()
            depths = (self.views.frame.normals @ choice.cameras.T).transpose(1, 2, 0).copy()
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
        return paid_once(self.views.value, pictures)


def with_picture(pictures: Pictures, new: Picture) -> Pictures:
    """`pictures` with `new` in place of the one at its tick. It takes its targets from the others."""
    taken = set(new.targets)
    others = keep_targets(
        pictures, lambda old: (t for t in old.targets if old.tick != new.tick and t not in taken)
    )
    return tuple(sorted(others + keep_targets([new], lambda _: sorted(taken))))
