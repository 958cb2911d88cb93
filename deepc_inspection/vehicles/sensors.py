"""Simulated measurement noise."""

from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings import Settings


class Measurement(NamedTuple):
    """The state, (12,), and the camera's world angles and their rates, (2,)."""

    state: Floats
    gimbal: Floats
    rates: Floats


class Sensors:
    """White noise: `vehicle.noise` on positions and velocities, a tenth of it on angles and their rates."""

    def __init__(self, settings: Settings) -> None:
        self._sigma = settings.vehicle.noise * np.repeat([1.0, 0.1], [6, 10])
        self._random = np.random.default_rng([settings.mission.seed, *b"sensors"])

    def read(self, true: Measurement) -> Measurement:
        noise = self._sigma * self._random.standard_normal(16)
        return Measurement(true.state + noise[:12], true.gimbal + noise[12:14], true.rates + noise[14:])
