"""The default solver: an anytime search over pictures, with a small QP for each choice.

It starts from the last plan and from the guidance's hints, then makes local moves: add a target, bring one
forward, merge two pictures, turn or shift one, drop one. Every point that it holds is feasible.
"""

import time
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.planning.problem import Picture, Problem, Solution
from deepc_inspection.planning.qp import solve_qp

TOLERANCE = 1e-6
BEAM_WIDTH, TICKS_PER_HINT, SQUEEZES = 2, 3, 1
UNDECIDED = -1  # in place of an orientation: only incidence and line of sight are asked for
CUT_SHORT = "the time limit cut the search short"

Pictures = tuple[Picture, ...]


class Search:
    """Bounded by `max_qps` as well as by the clock, so that a seed reproduces a flight."""

    def __init__(self, max_qps: int) -> None:
        self.max_qps = max_qps

    def solve(self, problem: Problem, time_limit: float) -> Solution | None:
        return _Run(problem, self.max_qps, time.perf_counter() + time_limit).solve()


class _Point(NamedTuple):
    objective: float
    x: Floats
    positions: Floats
    pictures: Pictures


class _Run:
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
        self.solved: dict[Pictures, _Point | None] = {}
        self.picture_rows: dict[Picture, tuple[Floats, Floats] | None] = {}
        # Moving p(τ) by d costs at least stiffness[τ]·d², whatever else holds it.
        gain = self.motion.positions.gain
        give = gain @ np.linalg.inv(self.motion.hessian) @ gain.swapaxes(1, 2)
        self.stiffness = 0.5 / np.maximum(np.linalg.eigvalsh(give)[:, -1], 1e-12)

    def solve(self) -> Solution | None:
        best = empty = self.evaluate(())
        if empty is None or best is None:
            return None
        if len(self.views.facets):
            best = min(self.add_in_turn(empty, self.problem.previous), self.follow_hints(empty), key=_cost)
            best = self.descend(best)
        return Solution(best.x, best.pictures, best.objective, note=CUT_SHORT if self.late else "")

    def spent(self) -> bool:
        self.late = self.late or (self.qps > 0 and time.perf_counter() > self.deadline)
        return self.qps <= 0 or self.late

    def evaluate(self, pictures: Pictures, parent: _Point | None = None) -> _Point | None:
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

    def point(self, x: Floats, pictures: Pictures) -> _Point:
        return _Point(self.problem.objective(x, pictures), x, self.motion.positions.at(x), pictures)

    def rows_of(self, picture: Picture) -> tuple[Floats, Floats] | None:
        """The picture as rows·x ≤ upper, or None if it is out of reach."""
        if picture not in self.picture_rows:
            tick, orientation, targets = picture
            self.picture_rows[picture] = None
            if orientation == UNDECIDED or self.problem.possible[tick, targets, orientation].all():
                normals, offsets = self.views.region(targets, orientation)
                if orientation == UNDECIDED:
                    normals, offsets = normals[5:], offsets[5:]
                rows = normals @ self.motion.positions.gain[tick]
                upper = offsets - normals @ self.motion.positions.free[tick]
                movable = np.abs(rows).max(axis=1, initial=0) > 1e-7
                if (upper[~movable] >= -TOLERANCE).all():
                    self.picture_rows[picture] = rows[movable], upper[movable]
        return self.picture_rows[picture]

    def gimbal_keeps_up(self, pictures: Pictures) -> bool:
        pairs = pairwise(picture for picture in pictures if picture.orientation != UNDECIDED)
        return all(self.views.slew[a.orientation, b.orientation] <= b.tick - a.tick for a, b in pairs)

    def misses(self, point: _Point) -> Floats:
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

    def add_in_turn(self, point: _Point, pictures: Pictures) -> _Point:
        """All of `pictures` if that can be flown; otherwise those that can, from the first."""
        if (whole := self.evaluate(pictures, point)) is not None:
            return whole
        for picture in pictures:
            point = self.evaluate((*point.pictures, picture), point) or point
        return point

    def follow_hints(self, empty: _Point) -> _Point:
        """Keep the pictures that the guidance counts on, and find ticks for its own by beam search."""
        hinted = {target for hint in self.problem.hints for target in hint.targets}
        settled = tuple(picture for picture in self.problem.previous if hinted.isdisjoint(picture.targets))
        first = min((hint.tick for hint in self.problem.hints), default=len(empty.positions))
        beam = [self.add_in_turn(empty, tuple(picture for picture in settled if picture.tick < first))]
        for hint in self.problem.hints:
            children = [child for parent in beam for child in self.placements(parent, hint)]
            beam = sorted(beam + children, key=_cost)[:BEAM_WIDTH]
        return beam[0]

    def placements(self, parent: _Point, hint: Picture) -> Iterator[_Point]:
        table = self.misses(parent)
        miss = table[:, hint.targets].max(axis=1)
        taken = {picture.tick: picture for picture in parent.pictures}
        for tick, picture in taken.items():
            np.maximum(miss[tick], table[tick, picture.targets].max(axis=0), out=miss[tick])
        for tick in range(len(miss)) if self.slow_gimbal else ():
            miss[tick, self.too_far_to_turn(parent.pictures, tick)] = np.inf
        nearness = np.maximum(miss.min(axis=1), 0) + 0.1 * np.abs(np.arange(len(miss)) - hint.tick)
        for tick in np.argsort(nearness)[:TICKS_PER_HINT].tolist():
            if not np.isfinite(nearness[tick]):
                return
            targets = hint.targets + (taken[tick].targets if tick in taken else ())
            for orientation in dict.fromkeys([int(miss[tick].argmin()), hint.orientation]):
                pictures = _with(parent.pictures, tick, orientation, targets)
                if (child := self.evaluate(pictures, parent)) is not None:
                    yield child
                    if child.x is parent.x:
                        return
                    break

    def descend(self, best: _Point) -> _Point:
        squeezes = SQUEEZES
        while True:
            miss = self.misses(best)
            best = self.harvest(best, miss)
            for pictures in self.moves(best, miss):
                trial = self.evaluate(pictures)
                if trial is None and squeezes and _claims(pictures) > _claims(best.pictures):
                    squeezes -= 1
                    trial = self.squeeze(best, pictures)
                if trial is not None and trial.objective < best.objective - 1e-6 * (1 + abs(best.objective)):
                    best = trial
                    break
                if self.spent():
                    return best
            else:
                return best

    def squeeze(self, point: _Point, pictures: Pictures) -> _Point | None:
        """`pictures` adds a target but cannot be flown. Get within sight of it first and choose the
        orientation there. If need be, leave out the pictures just before it and fit them in again after."""
        new = max(set(pictures) - set(point.pictures))
        earlier = [picture for picture in pictures if picture.tick < new.tick]
        for count in range(min(len(earlier), 2) + 1):
            dropped = earlier[len(earlier) - count :]
            rest = tuple(picture for picture in pictures if picture not in dropped)
            near = self.evaluate(_with(rest, new.tick, UNDECIDED, new.targets))
            if near is None:
                continue
            for orientation in np.argsort(self.misses(near)[new.tick, new.targets].max(axis=0))[:2].tolist():
                if (
                    trial := self.evaluate(_with(rest, new.tick, orientation, new.targets), near)
                ) is not None:
                    for picture in dropped[::-1]:
                        trial = min([trial, *self.placements(trial, picture)], key=_cost)
                    return trial
        return None

    def paid(self, pictures: Pictures) -> Floats:
        paid = np.zeros(len(self.views.facets))
        for tick, _, targets in pictures:
            paid[list(targets)] = self.views.value[targets, tick]
        return paid

    def harvest(self, point: _Point, miss: Floats) -> _Point:
        """Claim whatever the motion already shows, turning the camera where that loses nothing."""
        pictures, shown = point.pictures, miss <= TOLERANCE
        unpaid = self.paid(pictures) < self.views.value.T
        for tick in np.flatnonzero((shown.any(axis=2) & unpaid).any(axis=1)).tolist():
            gain = np.maximum(self.views.value[:, tick] - self.paid(pictures), 0)
            held = next((picture.targets for picture in pictures if picture.tick == tick), ())
            worth = gain @ shown[tick] * shown[tick, list(held)].all(axis=0)
            worth[self.too_far_to_turn(pictures, tick)] = 0
            if worth.max() > 0:
                # Of equals, the one that holds its targets furthest inside.
                equals = np.flatnonzero(worth >= worth.max() * (1 - 1e-9))
                depth = np.where(shown[tick][:, equals] & (gain > 0)[:, None], miss[tick][:, equals], -np.inf)
                orientation = int(equals[depth.max(axis=0).argmin()])
                new = np.flatnonzero(shown[tick, :, orientation] & (gain > 0)).tolist()
                pictures = _with(pictures, tick, orientation, (*held, *new))
        return self.point(point.x, pictures)

    def moves(self, point: _Point, miss: Floats) -> Iterator[Pictures]:
        """Neighbouring choices, the most promising first."""
        pictures, value = point.pictures, self.views.value
        paid = self.paid(pictures)
        gain = (value - paid[:, None]).T
        held = {picture.tick: picture for picture in pictures}
        joint = miss.copy()
        for tick, _, targets in pictures:
            joint[tick] = np.maximum(miss[tick], miss[tick, list(targets)].max(axis=0))
        # What the pictures cost in motion: the most that rearranging them can win back.
        empty = self.solved[()]
        strain = self.motion.cost(point.x) - (empty.objective if empty else 0)
        ranked: list[tuple[float, int, int, tuple[int, ...], bool]] = []

        def price(tick: Ints, distance: Floats) -> Floats:
            return self.stiffness[tick] * np.maximum(distance, 0) ** 2

        ticks = np.arange(len(gain))[:, None]
        lost = np.array(
            [paid[list(held[tick].targets)].sum() if tick in held else np.inf for tick in range(len(gain))]
        )
        for table, loss, replace in ((joint, 0, False), (miss, lost[:, None], True)):
            distance = table.min(axis=2)
            promise = np.where(gain > 0, gain - loss - price(ticks, distance), -np.inf)
            # A far view is seldom feasible, however much it pays.
            promise /= 1 + 4 * np.clip(distance, 0, 100) ** 2
            for flat in np.argsort(-promise, axis=None)[: min((promise > 0).sum(), 24)].tolist():
                tick, target = divmod(flat, promise.shape[1])
                ranked.append(
                    (promise[tick, target], tick, int(table[tick, target].argmin()), (target,), replace)
                )
        for tick, orientation, targets in pictures:
            group = list(targets)
            if miss[tick, group, orientation].max() < -1e-4 or strain < 1e-4 * paid.sum():
                continue
            for to in range(max(tick - 1, 0), min(tick + 2, len(gain))):
                distance = (miss if to == tick else joint)[to, group].max(axis=0)
                if to == tick:
                    distance[orientation] = np.inf
                for turned in np.argsort(distance)[:2].tolist():
                    promise = strain + gain[to, group].sum()
                    if promise > 0 and np.isfinite(distance[turned]):
                        ranked.append(
                            (
                                0.5 * promise / (1 + 4 * max(distance[turned], 0) ** 2),
                                to,
                                turned,
                                targets,
                                False,
                            )
                        )
            if strain > paid[group].sum():
                ranked.append((0.3 * (strain - paid[group].sum()), tick, orientation, (), True))
        for _, tick, orientation, targets, replace in sorted(ranked, reverse=True):
            kept = held[tick].targets if tick in held and not replace else ()
            yield _with(pictures, tick, orientation, kept + targets)


def _cost(point: _Point) -> float:
    return point.objective


def _claims(pictures: Pictures) -> int:
    return sum(len(picture.targets) for picture in pictures)


def _with(pictures: Pictures, tick: int, orientation: int, targets: tuple[int, ...]) -> Pictures:
    """`pictures` with a new one at `tick`, which takes `targets` from the others."""
    taken = set(targets)
    others = (
        picture._replace(targets=tuple(target for target in picture.targets if target not in taken))
        for picture in pictures
        if picture.tick != tick
    )
    new = Picture(tick, orientation, tuple(sorted(taken)))
    return tuple(sorted(picture for picture in (*others, new) if picture.targets))
