"""Every plan ends at rest with no input, so that next tick's P1 has a solution:  u(N−1) = v(N−1) = 0."""

import numpy as np

from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows, Term
from deepc_inspection.signals import ANGULAR_RATE, TILT, VELOCITY


def terminal_hover(now: Vehicle) -> Term:
    inputs, outputs, last = now.forecast.inputs, now.forecast.outputs, now.settings.deepc.horizon - 1
    still = [channel for channel in VELOCITY + TILT + ANGULAR_RATE if channel < outputs.free.shape[1]]
    signals = inputs.select(np.s_[last:]), outputs.select(np.s_[last:, still])
    return Term(limits=[Rows.bounding(signal, 0, 0, last) for signal in signals])
