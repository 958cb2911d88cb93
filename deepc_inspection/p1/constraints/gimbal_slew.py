"""The camera needs time to turn:  ω[φ,τ] + ω[φ',τ'] ≤ 1 wherever |τ − τ'| < slew[φ,φ'].

`slew` counts the vehicle's turn where the gimbal has stops, and the time to settle. The first picture
must also be within its reach from the angles that are already commanded for τ = 0.
"""

import numpy as np

from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def gimbal_slew(now: Situation) -> Term:
    camera, ticks = now.visibility.camera, np.arange(now.settings.deepc.horizon)
    usable = camera.slew_ticks(now.last.gimbal) <= ticks[:, None]
    usable[0] = (camera.angles == now.last.gimbal).all(axis=1)
    if camera.real:
        # The camera is already on its way to the next picture's fine aim, which lies off the grid.
        for tick, orientation, _ in now.last.pictures[:1]:
            usable[max(tick, 1) :, orientation] = True
    return Term(usable=usable, spacing=camera.slew)
