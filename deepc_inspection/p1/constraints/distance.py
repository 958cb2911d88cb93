"""Near enough:  γ[i,τ] = 1 only if ‖p(τ) − s_i‖ ≤ `camera.max_distance`."""

from deepc_inspection.camera.visibility import View
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def distance(now: Situation) -> Term:
    return Term(region=now.region_of(View.TOO_FAR))
