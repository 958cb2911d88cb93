"""The reward memory Ξ: which targets have really been seen, and which cannot be."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from deepc_inspection.camera.tally import Tally
from deepc_inspection.settings.camera import QualitySettings

Status = Literal["inspected", "unreachable", "pending"]


@dataclass(frozen=True)
class Target:
    """One row of targets.csv. `step` is the tick that saw it; `reason` says why none did.

    `gsd`, in metres, and `blur`, in pixels, are those of a real camera's picture by its measured pose. With
    `quality.views`, that picture is the last of them, and `earlier` has the steps of the others.
    """

    facet: int
    reward: float
    status: Status = "pending"
    step: int | None = None
    reason: str = ""
    gsd: float | None = None
    blur: float | None = None
    earlier: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "earlier", tuple(self.earlier))  # JSON makes it a list


class Ledger:
    """The targets, as rows for people and as arrays for the planner.

    Attributes:
        facets, rewards: (I,).
        open: (I,), has viewpoints, and is still to be flown to.
        unseen: (I,), not inspected yet: open, unreachable or given up.
        unreachable: (I,), has that status.
        tally: their pictures so far.
    """

    def __init__(self, quality: QualitySettings) -> None:
        self.rows: list[Target] = []
        self.tally = Tally(quality)
        self._steps: defaultdict[int, list[int]] = defaultdict(list)
        self.facets, self.rewards = np.zeros(0, dtype=int), np.zeros(0)
        self.open, self.unseen, self.unreachable = np.zeros((3, 0), dtype=bool)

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
        self.unreachable = np.pad(self.unreachable, (0, len(new)))
        self.tally.grow(len(self.rows))
        return list(range(first, len(self.rows)))

    def credit(self, number: int, step: int, gsd: float | None, blur: float | None, enough: bool) -> None:
        """Note a picture of a target, which is inspected once it has `enough`."""
        if not enough:
            self._steps[number].append(step)
            return
        row, earlier = self.rows[number], tuple(self._steps.pop(number, ()))
        self.rows[number] = Target(row.facet, row.reward, "inspected", step, "", gsd, blur, earlier)
        self.open[number] = self.unseen[number] = self.unreachable[number] = False

    def close(self, number: int, status: Status, reason: str) -> None:
        self.rows[number] = replace(self.rows[number], status=status, reason=reason)
        self.open[number], self.unreachable[number] = False, status == "unreachable"
