"""Simulated measurement noise."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings import Settings

ANGLE_SHARE = 0.1


class Sensors:
    """White noise: `vehicle.noise` on positions and velocities, a tenth of it on angles and their rates."""

    def __init__(self, settings: Settings) -> None:
        self._sigma = settings.vehicle.noise * np.repeat([1.0, ANGLE_SHARE], [6, 8])
        self._random = np.random.default_rng([settings.mission.seed, *b"sensors"])

    def read(self, state: Floats, gimbal: Floats) -> tuple[Floats, Floats]:
        noise = self._sigma * self._random.standard_normal(14)
        return state + noise[:12], gimbal + noise[12:]
