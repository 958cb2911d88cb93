"""The tilt limit:  |roll(τ)|, |pitch(τ)| ≤ tilt.

An autopilot keeps its attitude to itself. It tilts in proportion to the gap between setpoint and velocity,
so there the limit reads  ‖u(τ) − v(τ)‖ ≤ g·tan(tilt)·AUTOPILOT_RESPONSE_S.
"""

import numpy as np

from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows, Term
from deepc_inspection.signals import AUTOPILOT_RESPONSE_S, GRAVITY, TILT


def tilt(now: Vehicle) -> Term:
    most, outputs = now.settings.limits.tilt, now.forecast.outputs
    angles = outputs.select(np.s_[:-1, [channel for channel in TILT if channel < outputs.free.shape[1]]])
    rows = [Rows.norm(gap, GRAVITY * np.tan(most) * AUTOPILOT_RESPONSE_S) for gap in now.setpoint_gaps]
    return Term(limits=[Rows.bounding(angles, 1e-5 - most, most - 1e-5), *rows])
