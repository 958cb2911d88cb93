"""The shutter needs time between pictures:  Σ_φ ω[φ,τ] + Σ_φ ω[φ,τ'] ≤ 1 wherever |τ − τ'|·Ts < interval."""

import numpy as np

from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def shutter_interval(now: Situation) -> Term:
    ready = np.arange(now.settings.deepc.horizon) >= now.last.ready
    return Term(usable=ready[:, None], spacing=now.visibility.camera.interval)
