"""How many ticks it takes to fly from picture to picture."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.viewpoints import Viewpoints

CROWDED_OVERLAP = 4
# The share of a turn's time that is really lost: with room round each picture, and when crowded.
TURN_SHARE, CROWDED_TURN_SHARE = 0.5, 1.0
# When crowded, a part tick is rounded up this steeply. A plain ceiling would leave the search no slope.
ROUNDING_SLOPE = 2.5


@dataclass
class Legs:
    """An estimate, for choosing tours. P1 has the real dynamics.

    Attributes:
        stride: metres a tick at full speed.
        agility: (3,), by how much the metres a tick can change from one tick to the next.
        slew: (Φ, Φ), ticks that the gimbal needs; None if it is instant.
        closed: whether the tour ends at the viewpoint END. If it may end anywhere, END is at NaN.
        vertical: metres a tick up and down, where those have limits of their own.
    """

    viewpoints: Viewpoints
    roadmap: Roadmap
    stride: float
    agility: Floats
    slew: Ints | None
    closed: bool
    vertical: tuple[float, float] | None

    @property
    def crowded(self) -> bool:
        """A picture of one target can be taken from a wide region, so part ticks and sharp turns
        are absorbed. A picture of many must be taken just there, on a tick."""
        return self.viewpoints.overlap > CROWDED_OVERLAP

    def between(self, first: Ints, second: Ints, backwards: bool = False) -> tuple[Floats, Floats]:
        """Ticks, and metres a tick (3, ...), of each leg. `first` and `second` broadcast.

        Put the fewer viewpoints first; with `backwards` the legs run from `second` to `first`.
        A leg to an open end takes no time and has a NaN velocity.
        """
        pool = self.viewpoints
        shift = pool.coordinates.take(second, axis=1) - pool.coordinates.take(first, axis=1)
        square = shift * shift
        length = np.sqrt(square[0] + square[1] + square[2])
        may_be_blocked = length > pool.open_air[first] + pool.open_air[second]
        length += may_be_blocked * self.roadmap.detour(pool.hubs[first], pool.hubs[second])
        ticks = np.maximum(length / self.stride, 1)
        if self.vertical is not None:
            rise = -shift[2] if backwards else shift[2]
            ticks = np.maximum(ticks, np.maximum(rise / self.vertical[0], -rise / self.vertical[1]))
        if self.crowded:
            whole = np.floor(ticks)
            ticks = whole + np.minimum((ticks - whole) * ROUNDING_SLOPE, 1)
        if self.slew is not None:
            ticks = np.maximum(ticks, self.slew[pool.orientations[first], pool.orientations[second]])
        velocity = shift / (-ticks if backwards else ticks)
        return np.fmax(ticks, 0), velocity

    def path(self, first: int, second: int) -> Floats:
        """Corners, (n, 3), of a free path from one viewpoint to another."""
        positions, hubs = self.viewpoints.positions, self.viewpoints.hubs
        return self.roadmap.path(positions[first], hubs[first], positions[second], hubs[second])

    def turn(self, arriving: Floats, leaving: Floats) -> Floats:
        """Ticks lost in changing from one velocity, (3, ...), to another."""
        change = np.abs(leaving - arriving)
        ticks = np.maximum(
            np.maximum(change[0] / self.agility[0], change[1] / self.agility[1]), change[2] / self.agility[2]
        )
        return (CROWDED_TURN_SHARE if self.crowded else TURN_SHARE) * np.fmax(ticks - 1, 0)

    def along(self, chain: Ints) -> tuple[Floats, Floats]:
        """For n viewpoints: the ticks of the n − 1 legs, and of the n − 2 turns between them."""
        ticks, velocity = self.between(chain[:-1], chain[1:])
        return ticks, self.turn(velocity[:, :-1], velocity[:, 1:])
