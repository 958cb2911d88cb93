"""An autopilot that limits acceleration follows only small steps of the setpoint as the data show:

    ‖u_xy(τ) − v_xy(τ)‖ ≤ 0.8·a_xy·Ts,   |u_z(τ) − v_z(τ)| ≤ 0.8·a_z·Ts.

A greater step would saturate it. DeePC is linear, and would predict too short a stop.
"""

import numpy as np

from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows, Term
from deepc_inspection.prediction.forecast import Affine


def setpoint_step(now: Vehicle) -> Term:
    across, vertically = now.settings.autopilot.motion.steps(now.settings.deepc.period)
    rows, level = [], np.array([1.0, 1.0, 0.0])
    for gap in now.setpoint_gaps:
        if across < np.inf:
            rows.append(Rows.norm(Affine(gap.free * level, gap.gain * level[:, None]), across))
        if vertically < np.inf:
            rows.append(Rows.bounding(gap.select(np.s_[:, 2:]), -vertically, vertically))
    return Term(limits=rows)
