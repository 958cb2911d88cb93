"""The cost beyond the horizon:  Σ_τ weight[τ]·‖p(τ) − reference(τ)‖² − Σ_i urgency[i, τ_i].

The paper has none, and so nothing draws its vehicle to a far target. `guidance/` supplies the figures.
"""

from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Squares, Term
from deepc_inspection.prediction.forecast import Affine


def cost_to_go(now: Situation) -> Term:
    free, gain = now.forecast.positions
    away = Affine(free + now.forecast.origin - now.ahead.reference, gain)
    return Term(squares=[Squares(away, now.ahead.weights)], value=now.ahead.urgency)
