"""A reward is paid once:  ξ[i,τ+1] = ξ[i,τ] + ϖ[i,τ],  ϖ[i,τ] ≤ γ[i,τ] + Ξ[i],  with ξ and ϖ in [0, 1].

As flown, `planning/ledger.py` keeps the memory Ξ, and a target with Ξ = 1 is no candidate.
"""

from collections.abc import Iterable

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.p1.printed import Printed


def paid_once(value: Floats, pictures: Iterable[tuple[int, int, tuple[int, ...]]]) -> Floats:
    """(I,): what each candidate pays, from the best of its pictures."""
    paid = [0.0] * len(value)
    for tick, _, targets in pictures:
        for target in targets:
            paid[target] = max(paid[target], value[target, tick])
    return np.array(paid)


def as_printed(p1: Printed) -> None:
    varpi = p1.model.variables("varpi", p1.gamma.shape, 0, 1)
    p1.model.equal("first_xi", p1.xi[:, 0], 0)
    p1.model.equal("dynamics", p1.xi[:, 1:], p1.xi[:, :-1] + varpi)
    p1.model.at_most("paid", varpi, p1.gamma + p1.given.inspected[:, None])
