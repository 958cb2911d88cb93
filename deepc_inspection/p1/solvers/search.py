"""The default solver: an anytime search over pictures, with a small QP for each choice.

It starts from the last plan and from the guidance's hints, then makes local moves: add a target, bring one
forward, merge two pictures, turn or shift one, drop one. Last, it dives for one more.
Every choice that it holds is feasible.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.p1.problem import TOLERANCE, Picture, Pictures, Problem, Solution
from deepc_inspection.p1.solvers.choices import UNDECIDED, Choice, Choices, with_picture

TICKS_PER_HINT, TRIES = 2, 5  # a hint's tick is rough: so many ticks that can be flown are compared
# A dive reopens this many pictures, tries this many orientations for each, and needs this share to gain.
LOOSE_PICTURES, DIVE_WIDTH, WORTH_A_DIVE = 3, 2, 0.005
CUT_SHORT = "the time limit cut the search short"


class Move(NamedTuple):
    """Put `picture` into the plan. `promise` is a guess at the gain."""

    promise: float
    picture: Picture


class Search:
    """Bounded by `max_qps` as well as by the clock, so that a seed reproduces a flight."""

    def __init__(self, max_qps: int) -> None:
        self.max_qps = max_qps

    def solve(self, problem: Problem, time_limit: float) -> Solution | None:
        return _Run(problem, self.max_qps, time.perf_counter() + time_limit).solve()


class _Run(Choices):
    def solve(self) -> Solution | None:
        if (empty := self.evaluate(())) is None:
            return None
        best = empty
        if len(self.views.value):
            best = min(self.add_in_turn(empty, self.problem.previous), self.follow_hints(empty), key=_cost)
            best = self.descend(best)
            if fuller := self.one_more(best):
                best = self.descend(fuller)
        return Solution(best.x, best.pictures, best.objective, note=CUT_SHORT if self.late else "")

    def add_in_turn(self, choice: Choice, pictures: Pictures) -> Choice:
        """All of `pictures` if that can be flown; otherwise those that can, from the first."""
        if (whole := self.evaluate(pictures, choice)) is not None:
            return whole
        for picture in pictures:
            choice = self.evaluate((*choice.pictures, picture), choice) or choice
        return choice

    def follow_hints(self, empty: Choice) -> Choice:
        """Keep the pictures that the guidance counts on, and find a tick for each of its own in turn."""
        hinted = {target for hint in self.problem.hints for target in hint.targets}
        settled = tuple(picture for picture in self.problem.previous if hinted.isdisjoint(picture.targets))
        first = min((hint.tick for hint in self.problem.hints), default=len(empty.cameras))
        best = self.add_in_turn(empty, tuple(picture for picture in settled if picture.tick < first))
        for hint in self.problem.hints:
            best = min([best, *self.placements(best, hint)], key=_cost)
        return best

    def placements(self, parent: Choice, hint: Picture) -> Iterator[Choice]:
        table = self.misses(parent)
        miss = table[:, hint.targets].max(axis=1)
        taken = {picture.tick: picture for picture in parent.pictures}
        for tick, picture in taken.items():
            np.maximum(miss[tick], table[tick, picture.targets].max(axis=0), out=miss[tick])
        for tick in range(len(miss)) if self.slow_gimbal else ():
            miss[tick, self.too_far_to_turn(parent.pictures, tick)] = np.inf
        nearness = np.maximum(miss.min(axis=1), 0) + 0.1 * np.abs(np.arange(len(miss)) - hint.tick)
        found = 0
        for tick in np.argsort(nearness)[:TRIES].tolist():
            if found == TICKS_PER_HINT or not np.isfinite(nearness[tick]):
                return
            targets = hint.targets + (taken[tick].targets if tick in taken else ())
            for orientation in dict.fromkeys([int(miss[tick].argmin()), hint.orientation]):
                pictures = with_picture(parent.pictures, Picture(tick, orientation, targets))
                if (child := self.evaluate(pictures, parent)) is not None:
                    found += 1
                    yield child
                    if child.x is parent.x:
                        return
                    break

    def descend(self, best: Choice) -> Choice:
        while True:
            miss = self.misses(best)
            best = self.harvest(best, miss)
            for pictures in self.moves(best, miss):
                trial = self.evaluate(pictures)
                if trial is not None and trial.objective < best.objective - 1e-6 * (1 + abs(best.objective)):
                    best = trial
                    break
                if self.spent():
                    return best
            else:
                return best

    def one_more(self, choice: Choice) -> Choice | None:
        """Fit the most valuable target left into the last tick, though the pictures before it must change."""
        last, paid = len(choice.cameras) - 1, self.paid(choice.pictures)
        worth = self.views.value[:, last] * (paid == 0) * self.problem.possible[last].any(axis=1)
        if worth.max() <= WORTH_A_DIVE * abs(choice.objective):
            return None
        kept, loose = choice.pictures[:-LOOSE_PICTURES], choice.pictures[-LOOSE_PICTURES:]
        targets, tick = (int(worth.argmax()),), last
        chain = [Picture(last, UNDECIDED, targets)]
        for picture in loose[::-1]:
            tick = min(picture.tick, tick - 1)
            chain.insert(0, Picture(tick, UNDECIDED, picture.targets))
        if tick < 0 or (kept and kept[-1].tick >= tick):
            return None
        return self.dive((*kept, *chain), choice.objective)

    def dive(self, pictures: Pictures, to_beat: float, parent: Choice | None = None) -> Choice | None:
        """Depth first over the undecided orientations, beginning where none fits yet."""
        choice = self.evaluate(pictures, parent)
        if choice is None or choice.objective >= to_beat:
            return None
        table = self.misses(choice)
        undecided = [picture for picture in pictures if picture.orientation == UNDECIDED]
        if not undecided:
            return choice
        miss = {picture: table[picture.tick, picture.targets].max(axis=0) for picture in undecided}
        tick, _, targets = worst = max(undecided, key=lambda picture: miss[picture].min())
        for orientation in np.argsort(miss[worst])[:DIVE_WIDTH].tolist():
            if found := self.dive(
                with_picture(pictures, Picture(tick, orientation, targets)), to_beat, choice
            ):
                return found
        return None

    def harvest(self, choice: Choice, miss: Floats) -> Choice:
        """Claim whatever the motion already shows, turning the camera where that loses nothing."""
        pictures, shown = choice.pictures, miss <= TOLERANCE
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
                pictures = with_picture(pictures, Picture(tick, orientation, (*held, *new)))
        return self.choice(choice.x, pictures)

    def moves(self, choice: Choice, miss: Floats) -> Iterator[Pictures]:
        """Neighbouring choices, the most promising first."""
        held = {picture.tick: picture.targets for picture in choice.pictures}
        joint = miss.copy()  # the misses of a target that joins a tick's picture
        for tick, targets in held.items():
            joint[tick] = np.maximum(miss[tick], miss[tick, list(targets)].max(axis=0))
        paid = self.paid(choice.pictures)
        lost = np.array(
            [paid[list(held[tick])].sum() if tick in held else np.inf for tick in range(len(miss))]
        )
        gain = (self.views.value - paid[:, None]).T
        moves = [*self.additions(gain, joint, held), *self.additions(gain - lost[:, None], miss, {})]
        moves += self.rearrangements(choice, gain, miss, joint)
        for move in sorted(moves, reverse=True):
            yield with_picture(choice.pictures, move.picture)

    def additions(self, gain: Floats, miss: Floats, kept: dict[int, tuple[int, ...]]) -> Iterator[Move]:
        """Show one more target at some tick, beside those `kept` there. `gain` is (N, I)."""
        distance = np.clip(miss.min(axis=2), 0, 1e6)
        # A far view is seldom feasible, however much it pays.
        promise = np.where(distance < 1e6, gain - self.stiffness[:, None] * distance**2, 0) / (
            1 + 4 * distance**2
        )
        for flat in np.argsort(-promise, axis=None)[: min((promise > 0).sum(), 24)].tolist():
            tick, target = divmod(flat, promise.shape[1])
            picture = Picture(tick, int(miss[tick, target].argmin()), (*kept.get(tick, ()), target))
            yield Move(promise[tick, target], picture)

    def rearrangements(self, choice: Choice, gain: Floats, miss: Floats, joint: Floats) -> Iterator[Move]:
        """Turn, shift or drop a picture that holds the motion back."""
        held, paid = (
            {picture.tick: picture.targets for picture in choice.pictures},
            self.paid(choice.pictures),
        )
        # What the pictures cost in motion: the most that rearranging them can win back.
        strain = self.motion.cost(choice.x) - (empty.objective if (empty := self.solved[()]) else 0)
        for tick, orientation, targets in choice.pictures:
            group = list(targets)
            if miss[tick, group, orientation].max() < -1e-4 or strain < 1e-4 * paid.sum():
                continue
            for to in range(max(tick - 1, 0), min(tick + 2, len(gain))):
                distance, promise = joint[to, group].max(axis=0), strain + gain[to, group].sum()
                if to == tick:
                    distance[orientation] = np.inf
                for turned in np.argsort(distance)[:2].tolist():
                    if promise > 0 and np.isfinite(distance[turned]):
                        picture = Picture(to, turned, held.get(to, ()) + targets)
                        yield Move(0.5 * promise / (1 + 4 * max(distance[turned], 0) ** 2), picture)
            if strain > paid[group].sum():
                yield Move(0.3 * (strain - paid[group].sum()), Picture(tick, orientation, ()))


def _cost(choice: Choice) -> float:
    return choice.objective
