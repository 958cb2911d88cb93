"""The start of the tour, as a path in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from deepc_inspection.arrays import Floats
from deepc_inspection.p1.problem import Pictures


@dataclass(frozen=True)
class Course:
    """A free path, timed in ticks from the vehicle's committed position.

    Attributes:
        pictures: those that the tour expects, with their ticks rounded.
        due: their ticks as they are.
    """

    corners: Floats
    times: Floats
    pictures: Pictures = ()
    due: tuple[float, ...] = ()

    @classmethod
    def stay(cls, position: Floats) -> "Course":
        return cls(position[None], np.zeros(1))

    def until(self, ticks: float) -> "Course":
        """Without the pictures that are due later."""
        count = sum(due <= ticks + 1e-6 for due in self.due)
        return Course(self.corners, self.times, self.pictures[:count], self.due[:count])

    def first_straight(self) -> "Course":
        """Only as far as the first corner: slow, but it gets through wherever there is a way."""
        return Course(self.corners[:2], self.times[:2], self.pictures[:1], self.due[:1]).until(
            self.times[:2][-1]
        )

    def at(self, ticks: ArrayLike) -> Floats:
        """Positions, (..., 3). The course waits at its end."""
        return np.stack([np.interp(np.asarray(ticks), self.times, axis) for axis in self.corners.T], axis=-1)


def distances_along(path: Floats) -> Floats:
    """(n,), strictly rising, from the first of (n, 3) corners."""
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1) + 1e-9)]
