"""A simulated gimbal. It holds the camera's world angles (θz, θy), and does not roll. θy = 0 looks up."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.pose import wrapped
from deepc_inspection.settings.camera import GimbalSettings


def resting_angles(settings: GimbalSettings) -> Floats:
    """Along x, and level, as far as the stops allow."""
    yaw = min(max(0.0, settings.yaw_min or 0), settings.yaw_max or 0)
    return np.radians([yaw, 90 - min(max(0.0, settings.pitch_min), settings.pitch_max)])


class Servo:
    """Follows a moving setpoint with a lag, a greatest rate on each joint, and hard stops."""

    def __init__(self, settings: GimbalSettings) -> None:
        self.angles, self.rates = resting_angles(settings), np.zeros(2)
        self._lag, self._most = settings.lag, math.radians(settings.max_rate or math.inf)
        self._pitch = math.radians(90 - settings.pitch_max), math.radians(90 - settings.pitch_min)
        self._yaw = (
            None
            if settings.yaw_min is None
            else (math.radians(settings.yaw_min), math.radians(settings.yaw_max or 0))
        )
        self._joint: float | None = None  # the yaw from the nose, which may be over half a turn

    def follow(
        self, angles: Floats, rates: Floats, heading: float, heading_rate: float, duration: float
    ) -> None:
        """One short step. The setpoint is `angles` at its start, and the nose has `heading` at its end."""
        (azimuth, pitch), (goal, goal_pitch) = self.angles.tolist(), angles.tolist()
        error = wrapped(goal - azimuth)
        if self._yaw is not None:
            middle = sum(self._yaw) / 2
            joint = (
                middle + wrapped(azimuth - heading - middle)
                if self._joint is None
                else self._joint - heading_rate * duration
            )
            turned = joint + duration * self._rate(0, error, rates[0], heading_rate, duration)
            self._joint = min(max(turned, self._yaw[0]), self._yaw[1])
            turn = wrapped(heading + self._joint - azimuth)
        else:
            turn = duration * self._rate(0, error, rates[0], heading_rate, duration)
        tilted = pitch + duration * self._rate(1, goal_pitch - pitch, rates[1], 0.0, duration)
        tilt = min(max(tilted, self._pitch[0]), self._pitch[1]) - pitch
        self.angles, self.rates = (
            np.array([(azimuth + turn) % math.tau, pitch + tilt]),
            np.array([turn, tilt]) / duration,
        )

    def _rate(self, axis: int, error: float, forward: float, base: float, duration: float) -> float:
        """The motor answers four times as fast as the position loop, which damps it critically."""
        wanted = min(max(forward + error / max(self._lag, duration), base - self._most), base + self._most)
        kept = math.exp(-4 * duration / self._lag) if self._lag else 0.0
        return wanted + kept * (self.rates[axis] - wanted)
