"""The tour in flight: repaired each tick, and laid out as a course."""

from itertools import pairwise

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.guidance.course import Course, distances_along
from deepc_inspection.guidance.improve import complete, improve, trim
from deepc_inspection.guidance.legs import BEFORE, END, NOW
from deepc_inspection.guidance.packing import Packing
from deepc_inspection.guidance.tour import Goal, Tour
from deepc_inspection.p1.problem import Picture

# A tick adds at most this many viewpoints, so that a flood of new targets cannot make it late.
ADDED_PER_TICK = 20
# The course allows for this share of the time that a turn costs. All of it would hold the plan back.
TURN_SHARE = 0.5


class Route:
    """`remaining` is the estimate of the ticks to the tour's end."""

    def __init__(self, tour: Tour, packing: Packing | None) -> None:
        self._packing = packing
        self._tour, self._legs, self.remaining = tour, tour.legs, tour.ticks()
        self._way, self._updates = tour.legs.positions[[NOW]], 0

    def update(self, wanted: Bools, goal: Goal, rewards: Floats, ticks_left: float, steady: bool) -> None:
        """Repair the tour. With `steady` its viewpoints stay as they are, as long as they do their job."""
        tour = self._tour
        first, before = tour.visits[:1], tour.sole_worth()[:1]
        tour.want(wanted, goal)
        if self._packing and first and tour.visits[:1] == first and tour.sole_worth()[0] <= before[0] / 2:
            tour.remove(0)  # it is taken, and a later picture may well hold what it has missed
        self._updates += not steady
        due = len(tour.missing) or self._updates % 3 == 0
        if self._packing and due and not steady and tour.ticks() + 2 < ticks_left:
            tour = self._packing.repack(tour, ADDED_PER_TICK)
        # With no time for all, only improve() may trade targets in: adding them blindly would undo its work.
        if len(tour.missing) and (not tour.visits or tour.ticks() + 2 < ticks_left):
            filled = tour.copy()
            complete(filled, self._legs.positions[NOW], ADDED_PER_TICK)
            if filled.ticks() <= ticks_left or not tour.visits:
                tour = filled
        trim(tour, rewards, ticks_left + 1)
        self._tour = (
            tour
            if steady or (self._packing and not len(tour.missing))
            else self._better(tour, rewards, ticks_left + 1)
        )
        self.remaining = self._tour.ticks()

    def course(self, ticks: float, halt_for: Bools) -> Course:
        """The tour's first `ticks` ticks. It halts at a picture that has one of the targets `halt_for`."""
        legs, tour = self._legs, self._tour
        count = min(len(tour.visits), int(ticks) + 1)
        chain = np.array(
            [BEFORE, NOW, *tour.visits[:count], *[END][: legs.closed and count == len(tour.visits)]]
        )
        (estimates, turns), duties = legs.along(chain), tour.duties(0, count)
        earlier: set[int] = set()
        heading = self._heading
        corners, times, pictures, due = [legs.positions[[NOW]]], [np.zeros(1)], [], []
        for index, (first, second) in enumerate(pairwise(chain[1:].tolist())):
            if (now := times[-1][-1]) >= ticks:
                break
            along = distances_along(path := legs.flattened(self._path(first, second), heading))
            heading = path[-1] - path[-2]
            duration = max(along[-1] / legs.stride, estimates[index + 1]) + TURN_SHARE * turns[index]
            corners.append(path[1:])
            times.append(now + duration * along[1:] / along[-1])
            if second != END:
                due.append(now + duration)
                pictures.append(
                    Picture(round(due[-1]), int(legs.orientations[second]), tuple(duties[index].tolist()))
                )
                # P1 plans one picture of a target at a time, so a further one must wait its turn.
                if halt_for[duties[index]].any() or earlier.issuperset(pictures[-1].targets):
                    break
                earlier.update(pictures[-1].targets)
        return Course(np.vstack(corners), np.concatenate(times), tuple(pictures), tuple(due))

    def course_home(self) -> Course:
        way = self._way_on(self._legs.roadmap.nodes[0], 0)
        along = distances_along(path := self._legs.flattened(way, self._heading))
        return Course(path, along / self._legs.stride)

    def visits_and_times(self) -> tuple[Ints, Floats]:
        """The tour's viewpoints, and the ticks after which each is reached."""
        legs, turns = self._legs.along(self._tour.chain)
        return np.array(self._tour.visits, dtype=int), np.cumsum(legs[1:-2] + turns[:-2])

    def revise(self) -> None:
        """The roadmap and what the viewpoints show have changed."""
        tour = self._tour
        self._legs.revise()
        self._tour = tour.through([visit for visit in tour.visits if len(tour.viewpoints.targets_of(visit))])
        if not self._legs.roadmap.clear(self._way[:-1], self._way[1:]).all():
            self._way = self._way[:1]

    @property
    def hopeless(self) -> Ints:
        """The targets that are missing although the tour has nothing left to do."""
        return self._tour.missing[: 0 if self._tour.visits else None]

    def ban_first(self) -> Ints:
        """Ban the first viewpoint and the poses near it. Returns the targets that it was for."""
        tour, viewpoints = self._tour, self._tour.viewpoints
        if not tour.visits:
            return np.zeros(0, dtype=int)
        duty = tour.duties(0, 1)[0]
        alike = viewpoints.showing(duty[0])
        away = np.linalg.norm(viewpoints.positions[alike] - viewpoints.positions[tour.visits[0]], axis=1)
        viewpoints.banned[alike[away <= min(1.5, away.max(initial=0) / 2)]] = True
        tour.remove(0)
        return duty

    def _better(self, tour: Tour, rewards: Floats, ticks_left: float) -> Tour:
        """By turns: try a larger change, refit the first five visits to the vehicle's motion, or rest."""
        if self._updates % 3 == 0:
            return improve(tour, rewards, ticks_left, rounds=2)
        if self._updates % 3 == 2:
            return tour
        relaxed = tour.copy()
        relaxed.relax(0, 5)
        relaxed.drop_idle()
        return min(tour, relaxed, key=lambda each: (len(each.missing), each.ticks()))

    @property
    def _heading(self) -> Floats:
        return self._legs.positions[NOW] - self._legs.positions[BEFORE]

    def _path(self, first: int, second: int) -> Floats:
        if first == NOW:
            return self._way_on(self._legs.positions[second], self._legs.hubs[second])
        return self._legs.paths([first, second])[0]

    def _way_on(self, end: Floats, hub: int) -> Floats:
        """The path from NOW to `end`. Keeps to last tick's unless another is clearly shorter: two ways
        round an obstacle that took turns would hold the vehicle between them."""
        roadmap, start, kept = self._legs.roadmap, self._legs.positions[NOW], None
        if len(self._way) > 2:
            kept = roadmap.rejoin(start, self._way, end)
        # The ticks that have no work on the tour have time to look for another way.
        if kept is not None and self._updates % 3 != 2 and np.array_equal(end, self._way[-1]):
            way = kept
        else:
            way = roadmap.path(start, self._legs.hubs[NOW], end, hub)
            slack = self._legs.stride / 2 * (len(way) > 2)
            way = (
                kept
                if kept is not None and distances_along(kept)[-1] < distances_along(way)[-1] + slack
                else way
            )
        self._way = way
        return way
