"""What the gimbal and the vehicle's heading can do together, as the planner counts on it."""

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.pose import turn_between
from deepc_inspection.settings import Settings

# Tilting turns a multicopter's nose too, so a planned turn leaves this much of `limits.yaw_rate` unused.
YAW_RATE_SHARE = 0.8


class Gimbal:
    """Radians and seconds. Pairs are for (θz, θy).

    Attributes:
        pitch_range: the least and the greatest θy.
        yaw_range: its stops, from the nose. None if it turns without end, so that no heading is planned.
        heading_rate: at which the vehicle is turned.
        rates: (2,), at which the camera turns.
        settling: the time before a picture's tick in which the camera must already be tracking.
    """

    def __init__(self, settings: Settings) -> None:
        gimbal, self._period = settings.gimbal, settings.deepc.period
        self.pitch_range = np.radians([90 - gimbal.pitch_max, 90 - gimbal.pitch_min])
        self.yaw_range = None if gimbal.yaw_min is None else np.radians([gimbal.yaw_min, gimbal.yaw_max or 0])
        self.heading_rate = YAW_RATE_SHARE * np.radians(settings.limits.yaw_rate)
        self.rates = np.full(2, np.radians(gimbal.max_rate or np.inf))
        # The nose follows the camera, so a turn starts near the middle of the stops.
        self._slack = np.inf if self.yaw_range is None else 0.4 * np.ptp(self.yaw_range)
        self.rates[0] = max(
            self.rates[0] if self._slack else 0, self.heading_rate * (self.yaw_range is not None)
        )
        self.settling = settings.camera.lead + 3 * gimbal.lag

    @property
    def instant(self) -> bool:
        return bool(np.isinf(self.rates).all() and self.yaw_range is None)

    def reach(self, seconds: float) -> Floats:
        """(2,): how far the camera can turn in this time."""
        seconds = max(seconds, 1e-9)
        return np.minimum(self.rates * seconds, [self._slack + self.heading_rate * seconds, np.inf])

    def ticks(self, start: Floats, ends: Floats) -> Ints:
        """(..., Φ): the ticks from angles `start`, (..., 2), to a picture with each of `ends`, (Φ, 2)."""
        turn = np.abs(turn_between(start[..., None, :], ends))
        seconds = np.maximum(
            (turn / self.rates).max(axis=-1), (turn[..., 0] - self._slack) / self.heading_rate
        )
        return np.ceil((seconds + self.settling) / self._period - 1e-9).astype(int)

    @property
    def tracking_rates(self) -> Floats:
        """(2,): for following a target. The rest is the servo's, to catch up with."""
        return 0.75 * self.reach(self._period) / self._period
