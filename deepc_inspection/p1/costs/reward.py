"""The rewards:  −w2 Σ_i r_i ξ[i,N].

As flown, a reward shrinks by `cost.discount` for each tick that it waits, or it could be put off for ever.
"""

import numpy as np

from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def reward(now: Situation) -> Term:
    cost = now.settings.cost
    return Term(
        value=np.outer(cost.reward * now.rewards, cost.discount ** np.arange(now.settings.deepc.horizon))
    )


def as_printed(p1: Printed) -> None:
    p1.model.add_cost(-p1.given.w2 * p1.given.rewards * p1.xi[:, -1])
