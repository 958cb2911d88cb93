"""Counts the usable pictures of each point, and how far apart they were taken."""

import copy
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.settings.camera import QualitySettings

# A planned parallax is this much wider than the one that is asked for, and again for each picture in vain.
PARALLAX_ALLOWANCE = np.radians(4)


class Owed(NamedTuple):
    """What each of I targets still needs.

    Attributes:
        views: (I,), pictures.
        parallax: (I,), radians to plan between two pictures; 0 once there are two far enough apart.
        earlier: (I, 3), the direction to a picture that was taken; zero if there is none.
    """

    views: Ints
    parallax: Floats
    earlier: Floats

    @classmethod
    def once(cls, wanted: Bools) -> "Owed":
        return cls(wanted.astype(int), np.zeros(len(wanted)), np.zeros((len(wanted), 3)))

    def only(self, wanted: Bools) -> "Owed":
        return Owed(self.views * wanted, self.parallax * wanted, self.earlier)

    def shortfall(self, targets: Ints | slice, counts: Ints, directions: Floats | None) -> Floats:
        """What `targets` would lack after `counts` more pictures, whose `directions`, (n, 3), are summed.

        Each missing picture counts 1, and missing parallax up to 1. If the mean square chord between m unit
        vectors is long enough, so is some chord; and that mean is 2 (m² − ‖sum‖²) / (m (m − 1)).
        """
        missing = np.maximum(self.views[targets] - counts, 0).astype(float)
        if directions is None:
            return missing
        earlier, needed = self.earlier[targets], 2 - 2 * np.cos(self.parallax[targets])
        count = counts + earlier.any(axis=1)
        spread = (
            2 * (count**2 - ((directions + earlier) ** 2).sum(axis=1)) / np.maximum(count * (count - 1), 1)
        )
        return missing + np.clip(1 - spread / np.maximum(needed, 1e-12), 0, 1) * (needed > 0)


class Tally:
    """For points that are numbered in the order they were added.

    Attributes:
        counts: (I,), of usable pictures.
    """

    def __init__(self, quality: QualitySettings, size: int = 0) -> None:
        self._views, self._parallax = quality.views, np.radians(quality.parallax) * (quality.views > 1)
        self.counts, self._apart = np.zeros(0, dtype=int), np.zeros(0, dtype=bool)
        self._widest = np.zeros((0, 2, 3))  # the directions to the two pictures furthest apart
        self.grow(size)

    def grow(self, size: int) -> None:
        added = size - len(self.counts)
        self.counts, self._apart = np.pad(self.counts, (0, added)), np.pad(self._apart, (0, added))
        self._apart |= not self._parallax
        self._widest = np.pad(self._widest, [(0, added), (0, 0), (0, 0)])

    def copy(self) -> "Tally":
        return copy.deepcopy(self)

    @property
    def done(self) -> Bools:
        return (self.counts >= self._views) & self._apart

    def add(self, points: Ints, to_eye: Floats, margin: float = 0.0) -> None:
        """Count one picture of these points. Its eye, and the earlier ones, may be `margin` metres off."""
        if self._parallax:
            new = unit(to_eye)[:, None]
            old = np.where(self.counts[points, None, None] > 0, self._widest[points], new)
            pairs = np.stack([old, np.hstack([old[:, :1], new]), np.hstack([old[:, 1:], new])], axis=1)
            cosines = np.clip((pairs[:, :, 0] * pairs[:, :, 1]).sum(axis=2), -1, 1)
            self._widest[points] = pairs[np.arange(len(points)), cosines.argmin(axis=1)]
            doubt = 2 * margin / np.linalg.norm(to_eye, axis=1)
            self._apart[points] |= np.arccos(cosines.min(axis=1)) >= self._parallax + doubt
        self.counts[points] += 1

    def owed(self) -> Owed:
        in_vain = np.maximum(self.counts - self._views + 1, 0)
        parallax = ~self._apart * (self._parallax + PARALLAX_ALLOWANCE * (1 + in_vain))
        return Owed(np.maximum(self._views - self.counts, ~self._apart), parallax, self._widest[:, 0].copy())
