"""Angles that the planner commands together with their rates, between two of its messages."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats

# Three periods of the planner's stream. After that a ramp stands still, so a dead planner turns nothing.
LONGEST_RAMP = 0.15


@dataclass(frozen=True)
class MovingSetpoint:
    """`angles` (n,) in radians and their `rates` (n,), as they were at `time` in seconds."""

    time: float
    angles: Floats
    rates: Floats

    def at(self, now: float) -> tuple[Floats, Floats]:
        """The angles and the rates now."""
        passed = max(now - self.time, 0.0)
        return self.angles + min(passed, LONGEST_RAMP) * self.rates, self.rates * (passed <= LONGEST_RAMP)


class HeadingSetpoint:
    """The heading to fly: the planner's, or else the one that the vehicle had when we took over.

    Radians anticlockwise from east. A yaw rate of zero would not do: PX4 then holds no heading.
    """

    def __init__(self) -> None:
        self._wanted: MovingSetpoint | None = None

    def turn(self, heading: float, rate: float, now: float) -> None:
        if math.isfinite(heading) and math.isfinite(rate):
            self._wanted = MovingSetpoint(now, np.array([heading]), np.array([rate]))

    def release(self) -> None:
        """Forget the heading, as the pilot has the vehicle or the estimate was reset."""
        self._wanted = None

    def at(self, now: float, measured: float | None) -> tuple[float, float] | None:
        """The heading and its rate; None if neither the planner nor the vehicle has given one."""
        if self._wanted is None and measured is not None:
            self.turn(measured, 0.0, now)
        if self._wanted is None:
            return None
        heading, rate = self._wanted.at(now)
        return float(heading[0]), float(rate[0])
