"""A lidar is blind straight up and down. So a steep stretch of a path is flown as two flatter ones."""

from itertools import pairwise

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.settings.sensing import LidarSettings

TILT_DEG, FLATTEST_DEG = 15.0, 20.0  # the sensor tilts with the body
LEAST_RISE_M = 2.0
TURNS = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])


def steepest_slope(lidar: LidarSettings) -> float | None:
    """In radians from the level: the steepest way that the lidar sees along. None without a lidar."""
    return float(np.radians(max(lidar.elevation - TILT_DEG, FLATTEST_DEG))) if lidar.range else None


def with_dog_legs(path: Floats, heading: Floats, slope: float, roadmap: Roadmap) -> Floats:
    """The corners, (n, 3), with one more in each stretch that is steeper than `slope`, where there is room.

    A dog-leg sets out as near to `heading`, (3,), as it can. So from any point of it, the same one is found.
    """
    corners = [path[0]]
    for start, end in pairwise(path):
        across, rise = (end - start)[:2], (end - start)[2]
        run = abs(rise) / np.tan(slope)
        if abs(rise) > LEAST_RISE_M and np.linalg.norm(across) < 0.95 * run:
            bearings = np.arctan2(heading[1], heading[0]) + TURNS
            ways = np.column_stack([np.cos(bearings), np.sin(bearings), np.full(len(TURNS), rise / run)])
            # In plan, the corners lie on the ellipse whose foci are the two ends.
            out = (run**2 - across @ across) / (2 * (run - ways[:, :2] @ across))
            options = start + out[:, None] * ways
            usable = roadmap.is_free(options)
            for side in (start, end):
                usable[usable] = roadmap.clear(options[usable], np.tile(side, (usable.sum(), 1)))
            corners += list(options[usable][:1])
        heading = end - corners[-1]
        corners.append(end)
    return np.array(corners)
