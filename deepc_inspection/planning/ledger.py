"""The reward memory Ξ: which targets have really been seen, and which cannot be."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Status = Literal["inspected", "unreachable", "pending"]


@dataclass(frozen=True)
class Target:
    """One row of targets.csv. `step` is the tick that saw it; `reason` says why none did.

    `gsd`, in metres, and `blur`, in pixels, are those of a real camera's picture by its measured pose.
    """

    facet: int
    reward: float
    status: Status = "pending"
    step: int | None = None
    reason: str = ""
    gsd: float | None = None
    blur: float | None = None


class Ledger:
    """The targets, as rows for people and as arrays for the planner.

    Attributes:
        facets, rewards: (I,).
        open: (I,), has viewpoints, and is still to be flown to.
        unseen: (I,), not inspected yet: open, unreachable or given up.
    """

    def __init__(self) -> None:
        self.rows: list[Target] = []
        self.facets, self.rewards = np.zeros(0, dtype=int), np.zeros(0)
        self.open, self.unseen = np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)

    def add(self, targets: Iterable[Target]) -> list[int]:
        """Add the targets whose facets are new. Only inspections carry over. Gives the new rows' numbers."""
        known, first = set(self.facets.tolist()), len(self.rows)
        for target in targets:
            if target.facet not in known:
                known.add(target.facet)
                self.rows.append(
                    target if target.status == "inspected" else Target(target.facet, target.reward)
                )
        new = self.rows[first:]
        unseen = np.array([target.status != "inspected" for target in new], dtype=bool)
        self.facets = np.append(self.facets, [target.facet for target in new]).astype(int)
        self.rewards = np.append(self.rewards, [target.reward for target in new])
        self.open, self.unseen = np.append(self.open, np.zeros_like(unseen)), np.append(self.unseen, unseen)
        return list(range(first, len(self.rows)))

    def credit(self, number: int, step: int, gsd: float | None, blur: float | None) -> None:
        self.rows[number] = replace(
            self.rows[number], status="inspected", step=step, reason="", gsd=gsd, blur=blur
        )
        self.open[number] = self.unseen[number] = False

    def close(self, number: int, status: Status, reason: str) -> None:
        self.rows[number] = replace(self.rows[number], status=status, reason=reason)
        self.open[number] = False
