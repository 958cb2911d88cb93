"""Not too oblique:  γ[i,τ] = 1 only if n_i · (p(τ) − s_i) ≥ cos(max_incidence)·‖p(τ) − s_i‖."""

from deepc_inspection.camera.visibility import View
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def incidence(now: Situation) -> Term:
    return Term(region=now.region_of(View.OBLIQUE))
