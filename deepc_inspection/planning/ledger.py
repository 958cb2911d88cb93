"""The reward memory Ξ: which targets have really been seen, and which cannot be."""

from dataclasses import dataclass, replace
from typing import Literal

Status = Literal["inspected", "unreachable", "pending"]


@dataclass(frozen=True)
class Target:
    """One row of targets.csv. `step` is the tick that saw it; `reason` says why none did."""

    facet: int
    reward: float
    status: Status = "pending"
    step: int | None = None
    reason: str = ""

    def inspected_at(self, step: int) -> "Target":
        return replace(self, status="inspected", step=step, reason="")
