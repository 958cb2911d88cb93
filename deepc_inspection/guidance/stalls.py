"""Notices when the mission stops getting anywhere, and decides when a target is not worth another try."""

from collections import Counter

import numpy as np

from deepc_inspection.arrays import Bools, Ints

# Ticks without progress before the vehicle flies plainly, and stalls before a target is dropped.
STRUGGLING_TICKS, TRIES_PER_TARGET = 4, 4
# This many stalls with no inspection between them: the conditions are at fault, not the target.
STALLS_IN_A_ROW = 10
# A missed picture lengthens the way until the vehicle has turned round. So many ticks of that are no stall.
SETBACK_TICKS = 5


class Stalls:
    def __init__(self, horizon: int) -> None:
        self._patience = horizon + 10
        self._least_remaining, self._waited, self._stalls = np.inf, 0, 0
        self._setbacks = 0
        self._tries: Counter[int] = Counter()

    @property
    def lost(self) -> bool:
        return self._stalls >= STALLS_IN_A_ROW

    @property
    def struggling(self) -> bool:
        return self._waited >= STRUGGLING_TICKS

    @property
    def tangled(self) -> bool:
        """For two ticks, once struggling has not helped: the plan should be drawn in and begun afresh."""
        return self._waited - 2 * STRUGGLING_TICKS in (0, 1)

    def progressed(self, inspected: bool = False) -> None:
        self._least_remaining, self._waited = np.inf, 0
        if inspected:
            self._stalls = self._setbacks = 0

    def stalled(self, remaining: float) -> bool:
        """Take this tick's estimate of the ticks to go. True if it has not fallen for too long."""
        self._waited += 1
        set_back = remaining > self._least_remaining + 0.1 and self._setbacks < SETBACK_TICKS
        self._setbacks += set_back
        if set_back or remaining < self._least_remaining - 0.5:
            self._least_remaining, self._waited = remaining, 0
        if self._waited <= self._patience:
            return False
        self._stalls += 1
        self.progressed()
        return True

    def hopeless(self, stalled_on: Ints, still_open: Bools) -> list[int]:
        """Count a failed try at these targets. Returns the ones to give up."""
        if self.lost:
            return np.flatnonzero(still_open).tolist()
        self._tries.update(stalled_on.tolist())
        return [target for target in stalled_on.tolist() if self._tries[target] >= TRIES_PER_TARGET]
