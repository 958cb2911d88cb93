"""What PX4 and ArduCopter make of a velocity setpoint before their velocity loop sees it."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.reports import Firmware


@dataclass(frozen=True)
class MotionLimits:
    """An autopilot's own limits, in m/s, m/s² and m/s³. `speed` and `acceleration` are horizontal."""

    speed: float = math.inf
    climb: float = math.inf
    descent: float = math.inf
    acceleration: float = math.inf
    vertical_acceleration: float = math.inf
    jerk: float = math.inf


# As each leaves the factory. Guided does not clip a velocity, and Offboard does not smooth one.
DEFAULT_LIMITS: dict[Firmware, MotionLimits] = {
    "px4": MotionLimits(speed=12.0, climb=3.0, descent=1.5),
    "ardupilot": MotionLimits(acceleration=2.5, vertical_acceleration=1.0, jerk=5.0),
}
POSITION_GAIN = 1.0  # 1/s: ArduCopter's PSC_POSXY_P and PSC_POSZ_P
LONGEST_LEASH = 2.0  # metres that its position target may run ahead of a vehicle that cannot follow


class SetpointShaper:
    """Clips a setpoint as PX4 does. With a limit on jerk it also does as ArduCopter does: it moves a
    target toward the setpoint's velocity within the limits, and steers the vehicle to that target.
    """

    def __init__(self, limits: MotionLimits) -> None:
        self._limits = limits
        self._target: Floats | None = None
        self._velocity, self._acceleration = np.zeros(3), np.zeros(3)

    def step(self, setpoint: Floats, position: Floats, duration: float) -> tuple[Floats, Floats]:
        """The velocity (3,) for the velocity loop, and the acceleration (3,) fed forward. z is up."""
        limits = self._limits
        wanted = np.r_[
            _shortened(setpoint[:2], limits.speed), min(max(setpoint[2], -limits.descent), limits.climb)
        ]
        if math.isinf(limits.jerk):
            return wanted, np.zeros(3)
        for axes, most in ((slice(0, 2), limits.acceleration), (slice(2, 3), limits.vertical_acceleration)):
            push = _push(wanted[axes] - self._velocity[axes], most, limits.jerk)
            self._acceleration[axes] += _shortened(push - self._acceleration[axes], limits.jerk * duration)
        ahead = np.zeros(3) if self._target is None else _shortened(self._target - position, LONGEST_LEASH)
        self._velocity = self._velocity + duration * self._acceleration
        self._target = position + ahead + duration * self._velocity
        return self._velocity + POSITION_GAIN * ahead, self._acceleration.copy()


def _push(error: Floats, most: float, jerk: float) -> Floats:
    """The acceleration that closes an error in velocity: proportional, up to the limit."""
    return _shortened(error * jerk / most, most)


def _shortened(vector: Floats, length: float) -> Floats:
    return vector / max(math.hypot(*vector) / length, 1.0)
