"""The speed limit:  ‖v(τ)‖ ≤ v_max, and  −descent ≤ v_z(τ) ≤ climb. A velocity setpoint keeps both too.

The paper has none, and its optimum crosses the scene in one step.
"""

import numpy as np

from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows, Term


def speed(now: Vehicle) -> Term:
    limits, rows = now.settings.limits, []
    # The velocity answers a setpoint a tick later.
    lagging = np.roll(now.directions, len(now.setpoints), axis=0)
    # A setpoint must also overcome drag and gusts, so only the velocity itself needs a margin.
    signals = [
        (setpoint, min(now.top_speed + 0.5, limits.speed * (1 - 1e-6)), now.directions)
        for setpoint in now.setpoints
    ]
    for signal, most, directions in [
        *signals,
        (now.forecast.velocities.select(np.s_[:-1]), now.top_speed, lagging),
    ]:
        rows.append(Rows.norm(signal, most, directions[:-1]))
        if limits.climb or limits.descent:
            rows.append(
                Rows.bounding(
                    signal.select(np.s_[:, 2:]), -(limits.descent or np.inf), limits.climb or np.inf
                )
            )
    return Term(limits=rows)
