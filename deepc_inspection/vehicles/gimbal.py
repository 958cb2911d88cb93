"""A simulated gimbal. Angles are the camera's (θz, θy) in the world; θy = 0 looks up."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings.camera import GimbalSettings


def resting_angles(settings: GimbalSettings) -> Floats:
    """Along x, and as level as the pitch range allows."""
    return np.array([0.0, math.radians(90 - min(max(0.0, settings.pitch_min), settings.pitch_max))])


def slew(angles: Floats, wanted: Floats, duration: float, settings: GimbalSettings) -> Floats:
    """The angles after `duration`: at the rate limit, the short way round, within the pitch range."""
    highest, lowest = math.radians(90 - settings.pitch_max), math.radians(90 - settings.pitch_min)
    goal = np.array([wanted[0], min(max(wanted[1], highest), lowest)])
    left = np.array([math.remainder(goal[0] - angles[0], math.tau), goal[1] - angles[1]])
    reach = math.inf if settings.max_rate is None else math.radians(settings.max_rate) * duration
    return goal - (left - np.clip(left, -reach, reach))
