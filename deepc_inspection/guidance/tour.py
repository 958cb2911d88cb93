"""An ordered set of viewpoints that shows the wanted targets, and the moves that change it."""

import copy
from itertools import pairwise

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.guidance.legs import BEFORE, END, NOW, Legs

# How many viewpoints and legs an insertion weighs, and how many poses a visit may move to.
INSERT_VIEWPOINTS, INSERT_LEGS, ALTERNATIVES = 100, 8, 40
# An insertion costs this much beyond its detour, so that of two free ones the fuller picture wins.
VISIT_TICKS = 0.5


class Tour:
    """From the viewpoint NOW through `visits`.

    Attributes:
        wanted: (I,), the targets that still need a visit.
        shown: (I,), how many visits show each target.
        visit_sum: (I,), the sum of those visits. Where there is one, this is it.
    """

    def __init__(self, legs: Legs, rng: np.random.Generator) -> None:
        self.legs, self.viewpoints, self.rng = legs, legs.viewpoints, rng
        self.visits: list[int] = []
        self.wanted = np.zeros(0, dtype=bool)
        self.shown = np.zeros(0, dtype=int)
        self.visit_sum = np.zeros(0, dtype=int)

    def copy(self) -> "Tour":
        twin = copy.copy(self)
        twin.visits, twin.shown, twin.visit_sum = list(self.visits), self.shown.copy(), self.visit_sum.copy()
        return twin

    def want(self, wanted: Bools) -> None:
        """Set the wanted targets, which may have grown in number, and drop the visits left with no job."""
        added = (0, len(wanted) - len(self.shown))
        if added[1]:
            self.shown, self.visit_sum = np.pad(self.shown, added), np.pad(self.visit_sum, added)
        self.wanted = wanted
        self.drop_idle()

    @property
    def chain(self) -> Ints:
        """The visits with two viewpoints on each side, so that every visit has a turn before and after."""
        return np.array([BEFORE, NOW, *self.visits, END, END])

    @property
    def missing(self) -> Ints:
        return np.flatnonzero(self.wanted & (self.shown == 0))

    def ticks(self) -> float:
        legs, turns = self.legs.along(self.chain)
        return float(legs[1:-1].sum() + turns.sum())

    def insert(self, index: int, viewpoint: int) -> None:
        self.visits.insert(index, viewpoint)
        self._count(viewpoint, 1)

    def remove(self, index: int) -> None:
        self._count(self.visits.pop(index), -1)

    def sole_worth(self, weights: Floats | None = None) -> Floats:
        """For each visit: the number, or the sum of `weights`, of wanted targets that it alone shows."""
        sole = np.flatnonzero(self.wanted & (self.shown == 1))
        place = np.empty(len(self.viewpoints.hubs), dtype=np.int32)
        place[self.visits] = np.arange(len(self.visits))
        owners = place[self.visit_sum[sole]]
        return np.bincount(owners, None if weights is None else weights[sole], minlength=len(self.visits))

    def savings(self) -> Floats:
        """For each visit: the ticks saved by skipping it."""
        chain, legs = self.chain, self.legs
        ticks, velocity = legs.between(chain[:-1], chain[1:])
        turns = legs.turn(velocity[:, :-1], velocity[:, 1:])
        direct, shortcut = legs.between(chain[1:-3], chain[3:-1])
        direct = direct + legs.turn(velocity[:, :-3], shortcut) + legs.turn(shortcut, velocity[:, 3:])
        return ticks[1:-2] + ticks[2:-1] + turns[:-2] + turns[1:-1] + turns[2:] - direct

    def drop_idle(self) -> None:
        while self.visits and len(idle := np.flatnonzero(self.sole_worth() == 0)):
            for index in idle[::-1]:
                targets = self.viewpoints.targets_of(self.visits[index])
                if not (self.wanted[targets] & (self.shown[targets] == 1)).any():
                    self.remove(index)

    def duties(self, first: int, last: int) -> list[Ints]:
        """For visits first … last − 1: the wanted targets that only it, or later ones of these, show."""
        window = [self.viewpoints.targets_of(visit) for visit in self.visits[first:last]]
        others = self.shown.copy()
        for targets in window:
            others[targets] -= 1
        duties = []
        for targets in window:
            duties.append(targets[self.wanted[targets] & (others[targets] == 0)])
            others[targets] += 1
        return duties

    def cover(self, target: int, noise: float = 0.0) -> None:
        """Insert the viewpoint of `target` that adds the fewest ticks for each missing target it shows."""
        viewpoints, legs, chain = self.viewpoints, self.legs, self.chain
        options = viewpoints.showing(target)
        gains = viewpoints.worth(options, (self.wanted & (self.shown == 0)).astype(float))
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
        self.visit_sum[targets] += change * viewpoint
