"""One orientation a step:  Σ_φ ω[φ,τ] = 1, with ω binary.

As flown, a `Picture` has one orientation, and no two share a tick. A tick may have none.
"""

from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def one_orientation(now: Situation) -> Term:
    return Term(spacing=1)


def as_printed(p1: Printed) -> None:
    p1.model.equal("one_orientation", p1.omega.sum(axis=0), 1)
