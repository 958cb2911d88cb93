"""Where the gimbal points at each tick: on time for the planned pictures, and usefully in between."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.camera import Camera, turn_between


def gimbal_schedule(camera: Camera, committed: Floats, goals: list[tuple[int, int]], ticks: int, period: float) -> Floats:
    """(ticks, 2), from the `committed` angles at τ = 0, slewing to each (τ, orientation) of `goals` in turn."""
    angles = np.tile(committed, (ticks, 1)).astype(float)
    most = camera.max_rate * period
    for tick in range(1, ticks):
        goal = next((camera.angles[orientation] for at, orientation in goals if at >= tick), angles[tick - 1])
        turn = turn_between(angles[tick - 1], goal)
        arrives = np.abs(turn).max() <= most * (1 + 1e-9)
        angles[tick] = goal if arrives else angles[tick - 1] + np.clip(turn, -most, most)
    angles[:, 0] %= 2 * np.pi
    return angles
