"""The cost-to-go: keeps a tour up to date, and says what it asks of the next N ticks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.guidance.first_tour import first_tour
from deepc_inspection.guidance.improve import complete, improve, trim
from deepc_inspection.guidance.legs import Legs
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.tour import Tour
from deepc_inspection.guidance.viewpoints import BEFORE, END, NOW, Viewpoints
from deepc_inspection.planning.margins import Margins
from deepc_inspection.settings import Settings

# Each tick refits this many stops to the vehicle's motion, or, once in so many, tries a larger change.
REFITTED_STOPS, CHANGE_EVERY = 5, 3
# New stops that one tick may add, so that a flood of new targets cannot make it late.
STOPS_PER_TICK = 20
# A leg that is this much over a whole number of ticks still fits in them: its pictures can shift a little.
ABSORBED_TICKS = 0.35
# A squeezed tour is known to be flyable. An estimate must promise this much more to replace it.
SURE_GAIN_TICKS = 0.7


class Stop(NamedTuple):
    """A picture that the tour expects `ticks` after the vehicle's committed position."""

    ticks: float
    position: Floats
    orientation: int
    targets: Ints


@dataclass(frozen=True)
class Course:
    """The start of the tour: a free path, timed in ticks from the committed position, and its stops."""

    corners: Floats
    times: Floats
    stops: tuple[Stop, ...] = ()

    def first_straight(self) -> "Course":
        """Only as far as the first corner: slow, but it gets through wherever there is a way."""
        if len(self.times) < 2:
            return self
        stops = tuple(stop for stop in self.stops[:1] if stop.ticks <= self.times[1] + 1e-6)
        return Course(self.corners[:2], self.times[:2], stops)

    def at(self, ticks: Floats) -> Floats:
        """Positions, (..., 3). The course waits at its end."""
        return np.stack([np.interp(ticks, self.times, axis) for axis in self.corners.T], axis=-1)


class Guide:
    """Targets are numbered in the order they were added.

    Attributes:
        remaining: the estimated ticks to the tour's end.
    """

    def __init__(
        self,
        visibility: Visibility,
        airspace: Airspace,
        settings: Settings,
        start: Floats,
        margins: Margins,
        agility: Floats,
    ) -> None:
        camera, period = visibility.camera, settings.deepc.period
        rng = np.random.default_rng([settings.mission.seed, 1])
        self._period = period
        self.roadmap = Roadmap(airspace, start, camera.reach, margins.clearance + 0.04)
        self.viewpoints = Viewpoints(visibility, self.roadmap, margins.view + 0.005, rng)
        slew = camera.slew_ticks(camera.angles, period) if camera.max_rate < np.inf else None
        closed = settings.mission.return_to_start
        limits, vertical = settings.limits, None
        if limits.climb or limits.descent:
            vertical = (limits.climb or limits.speed) * period, (limits.descent or limits.speed) * period
        if not closed:
            self.viewpoints.positions[END] = np.nan
        self.legs = Legs(
            self.viewpoints, self.roadmap, margins.speed * period, agility, slew, closed, vertical
        )
        self._tour = Tour(self.legs, rng)
        self._paths: dict[tuple[int, int], Floats] = {}
        self._way, self._updates = start[None], 0
        self.remaining = 0.0

    def prepare(self, wanted: Bools, rewards: Floats, ticks_left: float, effort: float) -> None:
        """Make the first tour, from a hover at the start."""
        self._tour.want(wanted)
        self._tour = first_tour(self._tour, rewards, ticks_left, effort)
        self.remaining = self._tour.ticks()

    def move_to(self, motion: Floats, orientation: int, speed: float) -> None:
        """Begin the tour here. `motion`, (2, 3), is the committed position's forerunner, then itself."""
        pool = self.viewpoints
        pool.positions[[BEFORE, NOW]] = motion
        pool.hubs[[BEFORE, NOW]] = self.roadmap.hub(motion[1])
        pool.open_air[[BEFORE, NOW]] = self.roadmap.open_air(motion)
        pool.orientations[[BEFORE, NOW]] = orientation
        self.legs.stride = speed * self._period

    def update(self, wanted: Bools, rewards: Floats, ticks_left: float, steady: bool) -> None:
        """Repair the tour. With `steady` the stops stay as they are, as long as they do their job."""
        tour = self._tour
        tour.want(wanted)
        # With no time for all, only improve() may trade targets in: adding them blindly would undo its work.
        if not tour.stops or tour.ticks() + 2 < ticks_left:
            filled = tour.copy()
            complete(filled, self.viewpoints.positions[NOW], STOPS_PER_TICK)
            if filled.ticks() <= ticks_left or not tour.stops:
                tour = filled
        trim(tour, rewards, ticks_left + 1)
        if not steady:
            better = self._try_another(tour, rewards, ticks_left + 1)
            is_proven = self.legs.crowded and not len(tour.missing)
            if not is_proven or better.ticks() < tour.ticks() - SURE_GAIN_TICKS:
                tour = better
        self._tour, self.remaining = tour, tour.ticks()

    def course(self, ticks: float, halt_for: Bools) -> Course:
        """The tour's first `ticks` ticks. It halts at a stop that has one of the targets `halt_for`."""
        pool, tour = self.viewpoints, self._tour
        count = min(len(tour.stops), int(ticks) + 1)
        chain = np.array(
            [BEFORE, NOW, *tour.stops[:count], *[END][: self.legs.closed and count == len(tour.stops)]]
        )
        legs, turns = self.legs.along(chain)
        corners, times, stops = [pool.positions[NOW, None]], [np.zeros(1)], []
        duties = tour.duties(0, count)
        for index in range(len(chain) - 2):
            now, first, second = times[-1][-1], chain[index + 1], chain[index + 2]
            if now >= ticks:
                break
            path = self._path(first, second)
            along = np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)) + 1e-9
            duration = max(along[-1] / self.legs.stride, legs[index + 1])
            if self.legs.crowded:
                duration = np.ceil(duration + turns[index] / 2 - ABSORBED_TICKS)
            corners.append(path[1:])
            times.append(now + duration * along / along[-1])
            if second != END:
                stops.append(Stop(now + duration, path[-1], int(pool.orientations[second]), duties[index]))
                if halt_for[duties[index]].any():
                    break
        return Course(np.vstack(corners), np.concatenate(times), tuple(stops))

    def give_up_first_stop(self) -> Ints:
        """Ban the first stop and the poses near it. Returns the targets that it was for."""
        pool, tour = self.viewpoints, self._tour
        if not tour.stops:
            return np.zeros(0, dtype=int)
        duty, place = tour.duties(0, 1)[0], pool.positions[tour.stops[0]]
        alike = pool.showing(duty[0])
        away = np.linalg.norm(pool.positions[alike] - place, axis=1)
        pool.banned[alike[away <= min(1.5, away.max(initial=0) / 2)]] = True
        tour.remove(0)
        return duty

    def _try_another(self, tour: Tour, rewards: Floats, ticks_left: float) -> Tour:
        """The better of `tour` and one variant of it."""
        self._updates += 1
        if self._updates % CHANGE_EVERY == 0:
            return improve(tour, rewards, ticks_left, rounds=2)
        relaxed = tour.copy()
        relaxed.relax(0, REFITTED_STOPS)
        relaxed.drop_idle()
        return min(tour, relaxed, key=Tour.ticks)

    def _path(self, first: int, second: int) -> Floats:
        pool = self.viewpoints
        if first == NOW:
            return self._way_on(pool.positions[NOW], pool.positions[second], pool.hubs[second])
        if (first, second) not in self._paths:
            self._paths[first, second] = self.legs.path(first, second)
        return self._paths[first, second]

    def _way_on(self, start: Floats, end: Floats, end_hub: int) -> Floats:
        """The path to the first stop. Keeps to last tick's unless another is clearly shorter: two ways
        round an obstacle that took turns would hold the vehicle between them."""
        way = self.roadmap.path(start, self.viewpoints.hubs[NOW], end, end_hub)
        if len(way) > 2 and len(self._way) > 2:
            kept = self.roadmap.rejoin(start, self._way, end)
            if kept is not None and _length(kept) < _length(way) + 0.5 * self.legs.stride:
                way = kept
        self._way = way
        return way


def _length(path: Floats) -> float:
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
