"""Shortening a tour tick by tick: take one out, and slide its neighbours together.

Exchanges can only choose among the stored poses, one at a time. This moves many, by any amount, and the
result keeps the vehicle's speed and agility on whole ticks.
"""

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.guidance.course import Course, distances_along
from deepc_inspection.guidance.legs import BEFORE, NOW
from deepc_inspection.guidance.slide import Slide
from deepc_inspection.guidance.tour import Tour

# Ticks that slide on each side of the one taken out.
REACH_TICKS = 10
# Most stretches settle at once. They get more steps where they have failed before, up to a limit.
FIRST_STEPS, MOST_STEPS = 12, 200
# The work of setting one up and checking it, in steps.
OVERHEAD_STEPS = 6
# The tour begins with two poses that are already decided.
DECIDED = 2


def shorten(tour: Tour, steps: float) -> Tour:
    """A complete tour that is no longer than this complete one, after about this many steps of work."""
    if steps <= 0:
        return tour
    flight = _Flight(tour)
    while steps > 0 and len(flight.shows) > DECIDED + 2:
        steps -= OVERHEAD_STEPS + flight.drop_a_tick()
    shortened = tour.copy()
    while shortened.visits:
        shortened.remove(0)
    added = tour.viewpoints.store(
        [tour.viewpoints.describe(flight.positions[DECIDED:], flight.orientations[DECIDED:])]
    )
    tour.legs.refresh()
    for viewpoint in added.tolist():
        shortened.insert(len(shortened.visits), viewpoint)
    shortened.drop_idle()
    return shortened if not len(shortened.missing) and shortened.ticks() < whole_ticks(tour).sum() else tour


def whole_ticks(tour: Tour) -> Ints:
    """The ticks that the leg to each visit would really take."""
    legs, turns = tour.legs.along(tour.chain)
    return np.ceil(legs[1:-2] + turns[:-2] / 2 - 0.1).astype(int)


class _Flight:
    """A tour as a pose on every tick, with the wanted targets that each shows."""

    def __init__(self, tour: Tour) -> None:
        self._legs, self._viewpoints, self._wanted, self._rng = (
            tour.legs,
            tour.viewpoints,
            tour.wanted,
            tour.rng,
        )
        legs, chain = tour.legs, [NOW, *tour.visits]
        positions, orientations = [legs.positions[[BEFORE, NOW]]], [legs.orientations[[BEFORE, NOW]]]
        for first, second, ticks in zip(chain, chain[1:], whole_ticks(tour).tolist(), strict=False):
            positions.append(_spaced(tour.legs.path(first, second), ticks))
            orientations.append(self._turning(legs.orientations[first], legs.orientations[second], ticks))
        self.positions, self.orientations = np.vstack(positions), np.concatenate(orientations)
        self.shows = [np.zeros(0, dtype=int)] * DECIDED
        self.shows += self._shown(self.positions[DECIDED:], self.orientations[DECIDED:])
        self._failures = np.zeros(len(self.positions))

    def drop_a_tick(self) -> int:
        """Try once. Gives the steps that it took."""
        count, tick = len(self.shows), self._least_useful()
        last_free = count - 1 if self._legs.closed else count
        first, last = max(tick - REACH_TICKS, DECIDED), min(tick + REACH_TICKS + 1, last_free)
        rows = np.setdiff1d(np.arange(first - 2, min(last + 2, count)), tick)
        free = (rows >= first) & (rows < last)
        needed = self._wanted.copy()
        needed[np.concatenate(self.shows[:first] + self.shows[last:])] = False
        slide = Slide(self._legs, self.positions[rows], self.orientations[rows], free, np.flatnonzero(needed))
        allowed = int(min(FIRST_STEPS * 3 ** self._failures[tick], MOST_STEPS))
        self._failures[max(tick - 3, 0) : tick + 4] += 0.3
        self._failures[tick] += 0.7
        if (steps := slide.settle(allowed)) is None:
            return allowed
        positions, orientations = slide.positions[free], slide.orientations[free]
        shows = self._shown(positions, orientations)
        needed[np.concatenate(shows)] = False
        if not needed.any() and self._legs.roadmap.clear(slide.positions[:-1], slide.positions[1:]).all():
            self.positions[rows[free]], self.orientations[rows[free]] = positions, orientations
            self.positions = np.delete(self.positions, tick, axis=0)
            self.orientations, self._failures = (
                np.delete(self.orientations, tick),
                np.delete(self._failures, tick),
            )
            self.shows[first:last] = shows
        return steps

    def _least_useful(self) -> int:
        """A tick that few targets depend on, with little way to make up, and not tried too often."""
        shown = np.bincount(np.concatenate(self.shows), minlength=len(self._wanted))
        sole = np.array([(shown[targets] == 1).sum() for targets in self.shows])
        gaps = np.linalg.norm(self.positions[2:] - self.positions[:-2], axis=1) / self._legs.stride
        price = sole / max(sole.mean(), 1) + np.r_[0, np.maximum(gaps, 1), 1] + self._failures
        if self._legs.slew is not None:
            price[1:-1] += 100 * (self._legs.slew[self.orientations[:-2], self.orientations[2:]] > 1)
        price += 0.3 * self._rng.random(len(price))
        return DECIDED + int(price[DECIDED : len(price) - self._legs.closed].argmin())

    def _shown(self, positions: Floats, orientations: Ints) -> list[Ints]:
        shows = self._viewpoints.shown_from(positions, orientations)
        return [targets[self._wanted[targets]] for targets in np.split(shows.indices, shows.indptr[1:-1])]

    def _turning(self, first: int, last: int, ticks: int) -> Ints:
        """An orientation for each tick, within the gimbal's slew of the one before."""
        slew, orientations = self._legs.slew, [first]
        for _ in range(ticks):
            if slew is None or slew[orientations[-1], last] <= 1:
                orientations.append(last)
            else:
                orientations.append(int(np.where(slew[orientations[-1]] <= 1, slew[last], 1e9).argmin()))
        return np.array([*orientations[1:-1], last])


def _spaced(path: Floats, count: int) -> Floats:
    """`count` points evenly along a path, of which the last is its end."""
    along = distances_along(path)
    return Course(path, along).at(np.linspace(0, along[-1], count + 1)[1:])
