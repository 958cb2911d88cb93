"""What a missing picture costs the annealer, in ticks.

A target's weight grows while it is missing, and fades once it is shown. So the tour may give targets up to
shrink, and is then pressed to take them back.
"""

import numpy as np

from deepc_inspection.arrays import Bools, Ints

GROWTH, DECAY = 1.12, 0.99
FIRST, LOST, MOST = 0.2, 3.0, 30.0


class Weights:
    """`each`, (I,), is changed in place, since the kernels hold it."""

    def __init__(self, count: int) -> None:
        self.each, self._least, self._optional = np.zeros(count), np.zeros(count), MOST
        self._missed = np.zeros(count, dtype=bool)

    def begin(self, missed: Bools) -> None:
        """What the flight has missed starts light, so that the cheapest way to take it in comes first."""
        self.each[missed], self._missed = FIRST, missed

    def press(self, short: Bools, usual: float) -> None:
        """Raise the weights of the targets that are `short` of pictures. The rest fade towards `usual`."""
        self.each *= np.where(short, GROWTH ** (1 + self._missed), DECAY)
        self._missed &= short
        np.clip(self.each, np.maximum(usual, self._least) * ~self._missed, MOST, out=self.each)

    def ration(self, optional: Bools, short: Bools, spare: int) -> None:
        """Cap the optional targets' weights. The cap falls until as many are left out as may be."""
        left_out = short & optional
        highest = min(self._optional, float(self.each[left_out].max(initial=1e-3)) * GROWTH)
        self._optional = max(highest, 1e-4) * (1.06 if left_out.sum() > spare else 0.94)
        self.each[optional] = np.minimum(self.each[optional], self._optional)

    def hold_on_to(self, lost: Ints) -> None:
        """The tables may not know how to take these back, so they are not given up again."""
        self._least[lost] = np.maximum(2 * self._least[lost], LOST)
