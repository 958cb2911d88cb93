"""What PX4 and ArduCopter make of a velocity setpoint before their velocity loop sees it."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings.autopilot import MotionLimits
from deepc_inspection.signals import GRAVITY

POSITION_GAIN = 1.0  # 1/s: ArduCopter's PSC_POSXY_P and PSC_POSZ_P
LONGEST_LEASH = 2.0  # metres that its position target may run ahead of a vehicle that cannot follow


class SetpointShaper:
    """Clips a setpoint as PX4 does. With a limit on acceleration it also does as ArduCopter does: it moves a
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
        if math.isinf(min(limits.acceleration, limits.vertical_acceleration)):
            return wanted, np.zeros(3)
        for axes, most in ((slice(0, 2), limits.acceleration), (slice(2, 3), limits.vertical_acceleration)):
            gain = min(limits.jerk / min(most, GRAVITY), 1 / duration)
            push = _shortened(gain * (wanted[axes] - self._velocity[axes]), most)
            self._acceleration[axes] += _shortened(push - self._acceleration[axes], limits.jerk * duration)
        ahead = np.zeros(3) if self._target is None else _shortened(self._target - position, LONGEST_LEASH)
        self._velocity = self._velocity + duration * self._acceleration
        self._target = position + ahead + duration * self._velocity
        return self._velocity + POSITION_GAIN * ahead, self._acceleration.copy()


def _shortened(vector: Floats, length: float) -> Floats:
    return vector / max(math.hypot(*vector) / length, 1.0)
