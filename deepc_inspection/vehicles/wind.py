"""Simulated wind."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings import Settings

GUST_SHARE = 0.25  # of the mean, one sigma: rough air near the ground
GUST_DURATION_S = 3.0


class Wind:
    """A level mean wind from a seeded direction, with first-order Gauss-Markov gusts on all three axes."""

    def __init__(self, settings: Settings) -> None:
        self._random = np.random.default_rng([settings.mission.seed, *b"wind"])
        heading = self._random.uniform(0, math.tau)
        self.mean = settings.vehicle.wind * np.array([math.cos(heading), math.sin(heading), 0.0])
        self._sigma = GUST_SHARE * settings.vehicle.wind
        self._gust = np.zeros(3)

    def blow(self, duration: float) -> Floats:
        """The air's velocity, (3,), `duration` later."""
        kept = math.exp(-duration / GUST_DURATION_S)
        self._gust = kept * self._gust + self._random.normal(0, self._sigma * math.sqrt(1 - kept**2), 3)
        return self.mean + self._gust
