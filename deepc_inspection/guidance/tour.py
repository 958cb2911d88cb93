"""An ordered set of viewpoints that shows the wanted targets, and the moves that change it."""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.tally import Owed
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.guidance.legs import BEFORE, END, NOW, Legs

# How many viewpoints and legs an insertion weighs, and how many poses a visit may move to.
INSERT_VIEWPOINTS, INSERT_LEGS, ALTERNATIVES = 100, 8, 40
# An insertion costs this much beyond its detour, so that of two free ones the fuller picture wins.
VISIT_TICKS = 0.5
NOTHING = 1e-6  # of a picture: the rounding in a sum of directions


class Goal(NamedTuple):
    """When a tour has enough: see `Tour`."""

    owed: Owed
    optional: Bools
    spare: int


class Tour:
    """From the viewpoint NOW through `visits`.

    Attributes:
        wanted, owed: (I,), the targets that still need a visit, and what each needs.
        optional, spare: (I,), those that stand for area, and how many of them may be left out.
        shown, directions: (I,), how many visits show each target; (I, 3), the sum of the directions to them.
    """

    def __init__(self, legs: Legs, rng: np.random.Generator) -> None:
        self.legs, self.viewpoints, self.rng = legs, legs.viewpoints, rng
        self.visits: list[int] = []
        self.shown, self.directions = np.zeros(0, dtype=int), np.zeros((0, 3))
        self._needs_parallax = False
        self.want(np.zeros(0, dtype=bool))

    def copy(self) -> "Tour":
        twin = copy.copy(self)
        twin.visits, twin.shown = list(self.visits), self.shown.copy()
        twin.directions = self.directions.copy() if self._needs_parallax else self.directions
        return twin

    def through(self, visits: list[int]) -> "Tour":
        """A tour for the same targets through other viewpoints."""
        twin = self.copy()
        twin.visits = list(visits)
        twin._recount()
        return twin

    def want(self, wanted: Bools, goal: Goal | None = None) -> None:
        """Set the wanted targets, which may have grown in number, and drop the visits left with no job."""
        owed, self.optional, self.spare = goal or Goal(Owed.once(wanted), np.zeros_like(wanted), 0)
        self.wanted, self.owed = wanted, owed.only(wanted)
        needed_parallax, self._needs_parallax = self._needs_parallax, bool(self.owed.parallax.any())
        if len(wanted) != len(self.shown) or self._needs_parallax > needed_parallax:
            self._recount()
        self.drop_idle()

    @property
    def chain(self) -> Ints:
        """The visits with two viewpoints on each side, so that every visit has a turn before and after."""
        return np.array([BEFORE, NOW, *self.visits, END, END])

    @property
    def missing(self) -> Ints:
        """The targets that lack a visit, without the optional ones if few enough of those do."""
        short = (
            self.owed.shortfall(np.s_[:], self.shown, self.directions if self._needs_parallax else None) > 0
        )
        if self.spare and (short & self.optional).sum() <= self.spare:
            short &= ~self.optional
        return np.flatnonzero(short)

    def ticks(self) -> float:
        legs, turns = self.legs.along(self.chain)
        return float(legs[1:-1].sum() + turns.sum())

    def insert(self, index: int, viewpoint: int) -> None:
        self.visits.insert(index, viewpoint)
        self._count(viewpoint, 1)

    def remove(self, index: int) -> None:
        self._count(self.visits.pop(index), -1)

    def sole_worth(self, weights: Floats | None = None) -> Floats:
        """For each visit: how many pictures would be missing without it, each by its target's weight."""
        targets, starts, loss = self._change(np.array(self.visits, dtype=int), -1)
        return np.add.reduceat(np.maximum(loss, 0) * (1 if weights is None else weights[targets]), starts)

    def savings(self) -> Floats:
        """For each visit: the ticks saved by skipping it."""
        chain, legs = self.chain, self.legs
        ticks, velocity = legs.between(chain[:-1], chain[1:])
        turns = legs.turn(velocity[:, :-1], velocity[:, 1:])
        direct, shortcut = legs.between(chain[1:-3], chain[3:-1])
        direct = direct + legs.turn(velocity[:, :-3], shortcut) + legs.turn(shortcut, velocity[:, 3:])
        return ticks[1:-2] + ticks[2:-1] + turns[:-2] + turns[1:-1] + turns[2:] - direct

    def drop_idle(self) -> None:
        while self.visits and len(idle := np.flatnonzero(self.sole_worth() < NOTHING)):
            count = len(self.visits)
            for index in idle[::-1]:
                if self._change(np.array([self.visits[index]]), -1)[2].clip(0).sum() < NOTHING:
                    self.remove(index)
            if count == len(self.visits):
                return

    def duties(self, first: int, last: int) -> list[Ints]:
        """For visits first … last − 1: the wanted targets that need it, or later ones of these."""
        window = [self.viewpoints.targets_of(visit) for visit in self.visits[first:last]]
        others, (views, parallax, _) = self.shown.copy(), self.owed
        for targets in window:
            others[targets] -= 1
        duties = []
        for targets in window:
            duties.append(targets[(others[targets] < views[targets]) | (parallax[targets] > 0)])
            others[targets] += 1
        return duties

    def cover(self, target: int, noise: float = 0.0) -> bool:
        """Insert the viewpoint of `target` that adds the fewest ticks for each missing picture that it takes.

        False if none is of any use to the target, for want of parallax.
        """
        viewpoints, legs, chain = self.viewpoints, self.legs, self.chain
        options = viewpoints.showing(target)
        targets, starts, change = self._change(options, 1)
        helps = change[targets == target] < -0.01
        if not helps.any():
            return False
        options, gains = options[helps], np.add.reduceat(np.maximum(-change, 0), starts)[helps]
        if len(options) > INSERT_VIEWPOINTS:
            best = np.argpartition(-gains - self.rng.random(len(gains)), INSERT_VIEWPOINTS)[
                :INSERT_VIEWPOINTS
            ]
            options, gains = options[best], gains[best]
        ticks, velocity = legs.between(chain[:-1], chain[1:])
        slots = np.arange(1, len(chain) - 2)
        if len(slots) > INSERT_LEGS:
            away = np.linalg.norm(legs.positions[chain] - viewpoints.positions[options].mean(axis=0), axis=1)
            away = np.nan_to_num(away)
            excess = away[slots] + away[slots + 1] - 0.8 * ticks[slots] * legs.stride
            slots = slots[np.argpartition(excess, INSERT_LEGS)[:INSERT_LEGS]]
        there, arriving = legs.between(chain[slots, None], options[None])
        onward, leaving = legs.between(chain[slots + 1, None], options[None], backwards=True)
        before, old, after = (velocity[:, slots + offset, None] for offset in (-1, 0, 1))
        added = there + onward - ticks[slots, None] - legs.turn(before, old) - legs.turn(old, after)
        added += legs.turn(before, arriving) + legs.turn(arriving, leaving) + legs.turn(leaving, after)
        price = (
            (np.maximum(added, -VISIT_TICKS / 2) + VISIT_TICKS)
            / gains
            * (1 + noise * self.rng.random(len(gains)))
        )
        slot, option = np.unravel_index(price.argmin(), price.shape)
        self.insert(int(slots[slot]) - 1, int(options[option]))
        return True

    def relax(self, first: int, last: int) -> None:
        """Move visits first … last − 1 together to the quickest poses that do their duties, by Viterbi."""
        first, last = max(first, 0), min(last, len(self.visits))
        if first >= last:
            return
        chain, legs = self.chain, self.legs
        duties = zip(self.visits[first:last], self.duties(first, last), strict=True)
        layers = [self._alternatives(visit, duty) for visit, duty in duties]
        layers = [chain[first + 1, None], *layers, chain[last + 2, None], chain[last + 3, None]]
        total, arriving = np.zeros(1), legs.between(chain[first, None], layers[0])[1]
        parents = []
        for here, there in pairwise(layers):
            ticks, leaving = legs.between(here[:, None], there[None])
            through = total[:, None] + ticks + legs.turn(arriving[:, :, None], leaving)
            best, each = through.argmin(axis=0), np.arange(len(there))
            total, arriving = through[best, each], leaving[:, best, each]
            parents.append(best)
        choice = 0
        for index in range(last - 1, first - 1, -1):
            choice = parents[index - first + 1][choice]
            if (viewpoint := int(layers[index - first + 1][choice])) != self.visits[index]:
                self.remove(index)
                self.insert(index, viewpoint)

    def untangle(self) -> None:
        """2-opt: reverse stretches while that shortens the legs."""
        for _ in range(8):
            before = list(self.visits)
            chain = self.chain[1:-1]
            ticks = self.legs.between(chain[:-1], chain[1:])[0]
            for first in range(len(self.visits) - 1):
                change = self.legs.between(chain[first, None], chain[first + 2 : -1])[0] - ticks[first]
                change += (
                    self.legs.between(chain[first + 1, None], chain[first + 3 :])[0] - ticks[first + 2 :]
                )
                if change.min() < -0.3:
                    last = first + 2 + int(change.argmin())
                    self.visits[first:last] = self.visits[first:last][::-1]
                    chain = self.chain[1:-1]
                    ticks = self.legs.between(chain[:-1], chain[1:])[0]
            if self.visits == before:
                return

    def _alternatives(self, visit: int, duty: Ints) -> Ints:
        """Viewpoints that do a visit's duty: itself, its nearest, and a random few of the rest."""
        if not len(duty):
            return np.array([visit])
        options = self.viewpoints.showing(duty[0])
        if len(duty) > 1 and len(options):
            weights = np.zeros(len(self.wanted))
            weights[duty] = 1
            options = options[self.viewpoints.worth(options, weights) == len(duty)]
        if len(options) > ALTERNATIVES:
            away = np.abs(self.viewpoints.positions[options] - self.viewpoints.positions[visit]).sum(axis=1)
            options = options[
                np.argpartition(away * self.rng.random(len(away)) ** 2, ALTERNATIVES)[:ALTERNATIVES]
            ]
        return np.append(options, visit)

    def _count(self, viewpoint: int, change: int) -> None:
        targets = self.viewpoints.targets_of(viewpoint)
        self.shown[targets] += change
        if self._needs_parallax:
            self.directions[targets] += change * self._directions(
                np.array([viewpoint]), targets, np.zeros(1, int)
            )

    def _recount(self) -> None:
        self.shown, self.directions = np.zeros(len(self.wanted), dtype=int), np.zeros((len(self.wanted), 3))
        for visit in self.visits:
            self._count(visit, 1)

    def _change(self, viewpoints: Ints, change: int) -> tuple[Ints, Ints, Floats]:
        """`Viewpoints.contents`, and how each shortfall would change with one such visit more, or fewer."""
        targets, starts = self.viewpoints.contents(viewpoints)
        counts, before, after = self.shown[targets], None, None
        if self._needs_parallax:
            before = self.directions[targets]
            after = before + change * self._directions(viewpoints, targets, starts)
        shortfall = self.owed.shortfall
        return (
            targets,
            starts,
            shortfall(targets, counts + change, after) - shortfall(targets, counts, before),
        )

    def _directions(self, viewpoints: Ints, targets: Ints, starts: Ints) -> Floats:
        eyes = np.repeat(self.viewpoints.positions[viewpoints], np.diff(starts, append=len(targets)), axis=0)
        return unit(eyes - self.viewpoints.centroids[targets])
