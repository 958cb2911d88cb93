"""A simulated lidar, by ray casting."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.sensing.scan import sensor_pose
from deepc_inspection.settings import Settings
from deepc_inspection.settings.sensing import LidarSettings

GRID_ROWS = 32
STRAY_SHARE = 5e-4  # of the rays: they return from dust, rain or the sun, at any range


def directions_of(azimuths: Floats, elevations: Floats) -> Floats:
    level = np.cos(elevations)
    return np.column_stack([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])


def grid_pattern(lidar: LidarSettings) -> tuple[Floats, Floats]:
    """The azimuths and the elevations of a spinning lidar, such as Gazebo's."""
    azimuths = np.linspace(-np.pi, np.pi, max(lidar.points // GRID_ROWS, 4), endpoint=False)
    return azimuths, np.radians(np.linspace(-lidar.elevation, lidar.elevation, GRID_ROWS))


class Lidar:
    """Its rays fall at random, as those of a lidar whose pattern does not repeat."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._due = settings.lidar, 0.0
        self._random = np.random.default_rng([settings.mission.seed, *b"lidar"])

    def is_due(self, time: float) -> bool:
        due = time >= self._due - 1e-9
        if due:
            self._due = (math.floor(time * self._settings.rate + 1e-6) + 1) / self._settings.rate
        return due

    def cast(self, surface: Surface, state: Floats) -> Floats:
        """The exact returns, (P, 3) in the sensor's frame, from the vehicle's true state."""
        lidar, (origin, rotation) = self._settings, sensor_pose(state, self._settings)
        azimuths, heights = self._random.uniform(-1, 1, (2, lidar.points))
        rays = directions_of(np.pi * azimuths, np.arcsin(heights * np.sin(np.radians(lidar.elevation))))
        ranges = surface.first_hit(np.broadcast_to(origin, rays.shape), rays @ rotation.T)[0]
        hit = ranges <= (lidar.range or 0)
        return rays[hit] * ranges[hit, None]

    def spoil(self, points: Floats) -> Floats:
        """With noise on each range, and stray returns where there is any noise at all."""
        lidar, random = self._settings, self._random
        ranges = np.linalg.norm(points, axis=1, keepdims=True)
        strays = random.standard_normal((random.poisson(STRAY_SHARE * lidar.points * (lidar.noise > 0)), 3))
        strays *= random.uniform(0, lidar.range or 0, (len(strays), 1)) / np.linalg.norm(
            strays, axis=1, keepdims=True
        )
        return np.vstack([points * (1 + random.normal(0, lidar.noise, ranges.shape) / ranges), strays])
