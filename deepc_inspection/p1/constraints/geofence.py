"""The floor and the geofence:  low + margin ≤ p(τ) ≤ high − margin."""

import numpy as np

from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Rows, Term

# A plan that is outside comes back by this much a tick, so that it stays near a path that was checked.
RETURN_M = 0.3


def geofence(now: Situation) -> Term:
    low, high = now.airspace.box - now.forecast.origin
    inset = np.minimum(now.margins.clearance, 0.45 * (high - low))
    last = now.forecast.positions.at(now.incumbent)
    low, high = np.minimum(low + inset, last + RETURN_M), np.maximum(high - inset, last - RETURN_M)
    return Term(box=Rows.bounding(now.forecast.positions, low, high))
