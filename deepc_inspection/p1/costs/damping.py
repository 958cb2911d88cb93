"""Damping:  ε ‖x‖² + δ Σ_τ ‖Ts·(u(τ) − u(τ−1))‖², the second only for velocity setpoints.

Without the first, an input that moves nothing in the cost, such as yaw torque, would be left undecided.
Without the second, hitting each tick's position exactly makes an autopilot's setpoints ring.
"""

import numpy as np

from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Squares, Term
from deepc_inspection.prediction.forecast import Affine

EPSILON, DELTA = 5e-6, 0.05  # as shares of the cost-to-go's greatest weight, which they must keep up with


def damping(now: Situation) -> Term:
    size, weight = len(now.forecast.scale), now.ahead.weights.max()
    squares = [Squares(Affine(np.zeros((1, size)), np.eye(size)[None]), EPSILON * weight)]
    ringing = Squares(now.forecast.inputs.changes(), DELTA * weight * now.settings.deepc.period**2)
    return Term(squares=squares + [ringing] * len(now.setpoints))
