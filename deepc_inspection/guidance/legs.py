"""How many ticks it takes to fly from viewpoint to viewpoint. An estimate: P1 has the real dynamics."""

from itertools import pairwise

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.guidance.dog_legs import steepest_slope, with_dog_legs
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.settings import Settings

# A tour's ends count as viewpoints with these numbers, so that one cost serves every leg.
BEFORE, NOW, END = -3, -2, -1
# While the gimbal tracks, the edges of the picture still move at about this share of a still camera's speed.
EDGE_FLOW_SHARE = 0.52


def ends_at_start(settings: Settings) -> bool:
    return settings.mission.return_to_start or settings.battery.endurance is not None


class Legs:
    """The tour runs from NOW, which the vehicle reaches from BEFORE, to END, which is at NaN if it is open.

    Attributes:
        positions, orientations, hubs: of the viewpoints, and then of the three ends.
        stride: metres a tick at full speed.
        steady: the same round a crowded picture, whose edges must stay sharp.
        agility: (3,), by how much the metres a tick can change from one tick to the next.
        slew: (Φ, Φ), ticks that the gimbal needs; None if it is instant.
        interval, busy: ticks that the shutter needs between two pictures, and after NOW.
        vertical: metres a tick up and down, where those have limits of their own.
    """

    def __init__(self, viewpoints: Viewpoints, settings: Settings, speed: float, agility: Floats) -> None:
        self.viewpoints, self.roadmap, self.agility = viewpoints, viewpoints.roadmap, agility
        camera, limits, period = viewpoints.visibility.camera, settings.limits, settings.deepc.period
        self.stride, self.closed, self.vertical = speed * period, ends_at_start(settings), None
        self.slew = None if camera.gimbal.instant else camera.slew
        self.interval = camera.interval
        stand_off = 0.75 * min(camera.range, settings.camera.max_distance or np.inf)
        self._sharp_stride = viewpoints.visibility.image.most_flow * stand_off / EDGE_FLOW_SHARE * period
        if limits.climb or limits.descent:
            self.vertical = (limits.climb or limits.speed) * period, (limits.descent or limits.speed) * period
        self._slope = steepest_slope(settings.lidar)
        if self._slope:
            up, down = np.minimum(self.vertical or (np.inf, np.inf), self.stride * np.sin(self._slope))
            self.vertical = up, down
        self.positions = np.tile(self.roadmap.nodes[0], (3, 1))
        self.positions[END] += 0 if self.closed else np.nan
        self.orientations, self.hubs, self._open_air = (
            np.zeros(3, dtype=int),
            np.zeros(3, dtype=int),
            np.zeros(3),
        )
        self.coordinates, self.busy = self.positions.T, 0
        self._paths: dict[tuple[int, int], Floats] = {}

    @property
    def steady(self) -> float:
        return self._sharp_stride if self.viewpoints.crowded else np.inf

    def refresh(self) -> bool:
        """Take in the viewpoints that were added since the last call, and say whether there were any."""
        if len(self.hubs) == len(self.viewpoints.hubs) + 3:
            return False
        viewpoints, new = self.viewpoints, np.s_[len(self.hubs) - 3 :]

        def joined(own: Floats, added: Floats) -> Floats:
            return np.concatenate([own[:BEFORE], added, own[BEFORE:]])

        # By axis first, which is the order that is quick to compute with.
        self.coordinates = np.ascontiguousarray(joined(self.positions, viewpoints.positions[new]).T)
        self.positions = self.coordinates.T
        self.orientations = joined(self.orientations, viewpoints.orientations[new])
        self.hubs = joined(self.hubs, viewpoints.hubs[new])
        self._open_air = joined(self._open_air, self.roadmap.open_air(viewpoints.positions[new]))
        return True

    def revise(self) -> None:
        """The roadmap has changed."""
        self.refresh()
        self.hubs[:BEFORE], self._open_air[:BEFORE] = (
            self.viewpoints.hubs,
            self.roadmap.open_air(self.viewpoints.positions),
        )
        self._paths.clear()

    def begin_at(self, motion: Floats, orientation: int, stride: float, busy: int) -> None:
        """`motion`, (2, 3), gives BEFORE and NOW. The shutter is `busy` for so many ticks after NOW."""
        self.busy = busy
        ends, self.stride = [BEFORE, NOW], stride
        self.positions[ends], self.orientations[ends] = motion, orientation
        self.hubs[ends], self._open_air[ends] = self.roadmap.hub(motion[1]), self.roadmap.open_air(motion)

    def between(self, first: Ints, second: Ints, backwards: bool = False) -> tuple[Floats, Floats]:
        """Ticks, and metres a tick (3, ...), of each leg. `first` and `second` broadcast.

        Put the fewer viewpoints first; with `backwards` the legs run from `second` to `first`.
        A leg to an open end takes no time and has a NaN velocity.
        """
        shift = self.coordinates.take(second, axis=1) - self.coordinates.take(first, axis=1)
        square = shift * shift
        length = np.sqrt(square[0] + square[1] + square[2])
        may_be_blocked = length > self._open_air[first] + self._open_air[second]
        length += may_be_blocked * self.roadmap.detour(self.hubs[first], self.hubs[second])
        ticks = length / self.stride
        if (steady := self.steady) < self.stride:
            ticks += np.minimum(length, self.interval * steady) * (1 / steady - 1 / self.stride)
        ticks = np.maximum(ticks, 1)
        if self.vertical is not None:
            rise = -shift[2] if backwards else shift[2]
            ticks = np.maximum(ticks, np.maximum(rise / self.vertical[0], -rise / self.vertical[1]))
        if self.slew is not None:
            ticks = np.maximum(ticks, self.slew[self.orientations[first], self.orientations[second]])
        if self.interval > 1:
            start, end = (second, first) if backwards else (first, second)
            ticks = np.maximum(
                ticks, np.where(start == NOW, self.busy, self.interval * (start >= 0) * (end >= 0))
            )
        return np.fmax(ticks, 0), shift / (-ticks if backwards else ticks)

    def ticks_home(self, viewpoints: Ints) -> Floats:
        """From each of these to the start, which is the roadmap's first node, at full speed."""
        shift = self.roadmap.nodes[0] - self.positions[viewpoints]
        length = np.linalg.norm(shift, axis=1) + self.roadmap.detour(
            np.zeros(1, dtype=int), self.hubs[viewpoints]
        )
        up, down = self.vertical or (np.inf, np.inf)
        return np.maximum(length / self.stride, np.maximum(shift[:, 2] / up, -shift[:, 2] / down))

    def path(self, first: int, second: int) -> Floats:
        """Corners, (n, 3), of a free path from one viewpoint to another."""
        return self.roadmap.path(
            self.positions[first], self.hubs[first], self.positions[second], self.hubs[second]
        )

    def paths(self, chain: list[int]) -> list[Floats]:
        """`path` for each leg of a chain."""
        unknown = [leg for leg in pairwise(chain) if leg not in self._paths or NOW in leg]
        first, second = np.array(unknown, dtype=int).reshape(-1, 2).T
        for leg, clear in zip(
            unknown, self.roadmap.clear(self.positions[first], self.positions[second]), strict=True
        ):
            self._paths[leg] = self.positions[list(leg)] if clear else self.path(*leg)
        return [self._paths[leg] for leg in pairwise(chain)]

    def flattened(self, path: Floats, heading: Floats) -> Floats:
        """A path's corners, changed so that a lidar sees where the vehicle is going."""
        return with_dog_legs(path, heading, self._slope, self.roadmap) if self._slope else path

    def turn(self, arriving: Floats, leaving: Floats) -> Floats:
        """Ticks lost in changing from one velocity, (3, ...), to another. One tick's change is free."""
        change = np.abs(leaving - arriving)
        ticks = np.maximum(
            np.maximum(change[0] / self.agility[0], change[1] / self.agility[1]), change[2] / self.agility[2]
        )
        return np.fmax(ticks - 1, 0)

    def along(self, chain: Ints) -> tuple[Floats, Floats]:
        """For n viewpoints: the ticks of the n − 1 legs, and of the n − 2 turns between them."""
        ticks, velocity = self.between(chain[:-1], chain[1:])
        return ticks, self.turn(velocity[:, :-1], velocity[:, 1:])
