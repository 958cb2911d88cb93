"""How far to stay inside each limit, from the prediction errors that were really measured."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.settings import Settings

# What exact data still needs, for the solvers' tolerances.
LEAST_CLEARANCE_M, LEAST_VIEW_M, LEAST_SPEED_M_S = 0.002, 0.01, 0.002
# Poor predictions slow the vehicle to this share of its speed, and stop it at this share of the clearance.
SLOWEST_SHARE, MOST_ERROR_SHARE = 0.35, 0.8


@dataclass(frozen=True)
class Margins:
    """All in force for one tick.

    Attributes:
        clearance: metres added to the clearance, the floor and the geofence.
        view: metres by which a planned view is inside its region.
        credit: metres by which a measured pose must be inside it to count as an inspection.
        speed: the speed to plan with, m/s.
        trusted: False when the errors are too large to fly on at all.
    """

    clearance: float
    view: float
    credit: float
    speed: float
    trusted: bool

    def view_at(self, tick: int) -> float:
        """The margin for a view planned earlier that is now `tick` away. It may be spent on the way."""
        return self.credit + (self.view - self.credit) * min(0.05 + 0.45 * tick, 0.9)

    @classmethod
    def of(cls, error: float, noise: float, settings: Settings) -> "Margins":
        """`error` is the RMS error of the first position that a new command can still move, and `noise`
        the standard deviation of a measured position. Later errors are larger, but are corrected in time."""
        limits, period, kind = settings.limits, settings.deepc.period, kind_of(settings)
        most_error = MOST_ERROR_SHARE * max(limits.clearance, 1.0)
        trusted, error = error <= most_error, min(error, most_error)
        credit = 4 * max(noise, kind.least_noise)
        share = np.clip(0.2 * limits.clearance / max(error, 1e-9), SLOWEST_SHARE, 1)
        return cls(
            clearance=LEAST_CLEARANCE_M + kind.bow(limits, period) + 4 * error,
            view=LEAST_VIEW_M + credit + 1.5 * error,
            credit=credit,
            speed=max(limits.speed * share - error / period, 0.2 * limits.speed) - LEAST_SPEED_M_S,
            trusted=trusted,
        )

    @classmethod
    def measured(cls, predictor: Predictor, settings: Settings) -> "Margins":
        return cls.of(float(predictor.position_error[1]), predictor.noise, settings)
