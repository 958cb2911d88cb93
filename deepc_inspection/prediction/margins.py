"""How far to stay inside each limit, from the prediction errors that were really measured."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.prediction.accuracy import Errors
from deepc_inspection.settings import Settings

# What exact data still needs, for the solvers' tolerances.
LEAST_CLEARANCE_M, LEAST_VIEW_M, LEAST_SPEED_M_S = 0.002, 0.01, 0.002
# Poor predictions slow the vehicle to this share of its speed, and stop it at this share of the clearance.
SLOWEST_SHARE, MOST_ERROR_SHARE = 0.35, 0.8
SLOW_M_S = 0.6  # where the usual margins are too wide: slower, and gusts outweigh the setpoints


@dataclass(frozen=True)
class Margins:
    """All in force for one tick.

    Attributes:
        clearance: metres added to the clearance, the floor and the geofence.
        view: metres by which a planned view is inside its region.
        credit: metres by which a measured pose must be inside it to count as an inspection.
        velocity: m/s by which the velocity at a planned picture may be off.
        speed: the speed to plan with, m/s.
        trusted: False when the errors are too large to fly on at all.
    """

    clearance: float
    view: float
    credit: float
    velocity: float
    speed: float
    trusted: bool

    @property
    def view_ahead(self) -> float:
        """The margin for a view some ticks off. With none to spare, each gust would put it off."""
        return self.credit + 1.25 * (self.view - self.credit)

    def view_at(self, tick: float) -> float:
        """The margin for a view planned earlier that is now `tick` away. It may be spent on the way."""
        # It shrinks on every tick, or rounding would lose a view that lies on its region's edge.
        return self.credit + (self.view - self.credit) * min(0.05 + 0.45 * tick, 1 - 0.2 / (tick + 0.5))

    @classmethod
    def of(cls, errors: Errors, settings: Settings, top_speed: float | None = None) -> "Margins":
        """With a `top_speed` the vehicle goes slowly, and can try a picture again at little cost."""
        limits, period, kind = settings.limits, settings.deepc.period, kind_of(settings)
        most_error = MOST_ERROR_SHARE * max(limits.clearance, 1.0)
        error, arm = min(errors.position, most_error), math.hypot(*settings.camera.offset)
        share = np.clip(0.2 * limits.clearance / max(error, 1e-9), SLOWEST_SHARE, 1)
        speed = max(limits.speed * share - error / period, 0.2 * limits.speed) - LEAST_SPEED_M_S
        bow, boldness = kind.bow(limits, period), 1.0
        if top_speed is not None:
            speed, bow, boldness = min(speed, top_speed), min(bow, top_speed * period / 4), 0.2
        # A real camera's pose is fitted to the measurements of 0.2 s: four or five, at 20 Hz.
        noise = max(errors.noise / math.sqrt(3 if settings.camera.real else 1), kind.least_noise)
        credit = 4 * noise + 2 * errors.accuracy
        return cls(
            clearance=LEAST_CLEARANCE_M + bow + 4 * math.hypot(error, errors.accuracy * 3 / 4) + arm,
            view=LEAST_VIEW_M + credit + 1.5 * boldness * error + arm,
            credit=credit,
            velocity=4 * noise + 1.5 * boldness * errors.velocity,
            speed=speed,
            trusted=errors.position <= most_error,
        )
