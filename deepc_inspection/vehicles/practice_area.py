"""Where data are collected: the largest free ball near the start."""

from itertools import product
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.airspace import Airspace

# Collection never goes further from the start than this, in metres.
REACH = 2.0


class PracticeArea(NamedTuple):
    """A ball within `REACH` and all limits. The straight way from the start to its centre is free too."""

    centre: Floats
    radius: float
    start: Floats
    airspace: Airspace

    def room(self, position: Floats) -> float:
        """Metres left before `REACH` or a limit is broken. Outside the ball there may still be some."""
        reach_left = REACH - np.linalg.norm(position - self.start)
        return float(min(self.airspace.room(position[None])[0], reach_left))


def find_practice_area(start: Floats, airspace: Airspace) -> PracticeArea:
    """A start near the floor or a wall gets a ball that lies off to the open side."""
    directions = np.array([step for step in product((-1.0, 0.0, 1.0), repeat=3) if any(step)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    shifts = np.vstack([np.zeros(3), *(length * directions for length in np.arange(1, 15) * REACH / 20)])
    # Rounded, so that the same centre wins wherever the scene lies.
    radii = np.minimum(airspace.room(start + shifts), REACH - np.linalg.norm(shifts, axis=1)).round(6) - 1e-6
    for index in np.argsort(-radii, kind="stable"):
        centre = start + shifts[index]
        if index == 0 or airspace.segments_clear(start[None], centre[None], -1e-6)[0]:
            break
    return PracticeArea(centre, float(radii[index]), start, airspace)
