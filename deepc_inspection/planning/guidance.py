"""All that a tick's P1 takes from earlier ticks, beside the samples.

The tour is found by a random search, which a last digit can send another way. A replay that is given this
does not depend on the tour, nor on its own earlier answers.
"""

from typing import Any, NamedTuple

import numpy as np

from deepc_inspection.p1.problem import Picture, Pictures
from deepc_inspection.p1.situation import Candidates, CostToGo, LastPlan


class Guidance(NamedTuple):
    """`go_slowly` is as in `Guide`, after the tick."""

    last: LastPlan
    ahead: CostToGo
    go_slowly: bool

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Guidance":
        """From the nested lists that JSON makes of one."""
        (inputs, positions, gimbal, pictures, settled, ready), ahead, go_slowly = stored
        last = LastPlan(
            np.array(inputs),
            np.array(positions),
            np.array(gimbal),
            _pictures(pictures),
            _pictures(settled),
            ready,
        )
        (
            reference,
            weights,
            (targets, viewpoints, margins, orientations, earlier),
            urgency,
            expected,
            kept,
            due,
        ) = ahead
        candidates = Candidates(
            np.array(targets, dtype=int), np.reshape(viewpoints, (-1, 3)), np.array(margins),
            np.array(orientations, dtype=int), np.reshape(earlier, (-1, 3)),
        )  # fmt: skip
        pull = np.array(reference), np.array(weights), candidates, np.reshape(urgency, (-1, len(weights)))
        return cls(last, CostToGo(*pull, _pictures(expected), _pictures(kept), tuple(due)), go_slowly)


def _pictures(rows: list[Any]) -> Pictures:
    return tuple(Picture(tick, orientation, tuple(targets)) for tick, orientation, targets in rows)
