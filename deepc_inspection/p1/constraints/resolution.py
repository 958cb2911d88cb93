"""Fine enough:  γ[i,τ] = 1 only if ‖p − s_i‖ / (f·cos α) ≤ gsd, where α is the incidence.

That is a ball of diameter f·gsd which rests on the facet.
"""

from deepc_inspection.camera.visibility import View
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def resolution(now: Situation) -> Term:
    return Term(region=now.region_of(View.COARSE))
