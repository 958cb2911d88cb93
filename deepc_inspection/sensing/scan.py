"""A lidar's returns, placed by the vehicle's estimate of its own pose."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.settings.sensing import LidarSettings
from deepc_inspection.signals import ATTITUDE, POSITION, YAW

KEPT_STATES, KEPT_SCANS = 200, 4


def sensor_pose(state: Floats, lidar: LidarSettings) -> tuple[Floats, Floats]:
    """Its origin, (3,), and its rotation, (3, 3), on a vehicle in this state."""
    body = Rotation.from_euler("xyz", state[ATTITUDE])
    return state[POSITION] + body.apply(lidar.offset), (
        body * Rotation.from_euler("xyz", lidar.angles, degrees=True)
    ).as_matrix()


class Scan(NamedTuple):
    """`origin`, (3,), and `points`, (P, 3), are in the vehicle's estimate of the mesh's frame."""

    time: float
    origin: Floats
    points: Floats


class Placer:
    """Gives each scan the pose that the odometry had at its time. Times are seconds on any one clock."""

    def __init__(self, lidar: LidarSettings) -> None:
        self._lidar = lidar
        self._states: deque[Floats] = deque(maxlen=KEPT_STATES)
        self._waiting: deque[tuple[float, Floats]] = deque(maxlen=KEPT_SCANS)

    def add_state(self, time: float, state: Floats) -> None:
        if self._states and time <= self._states[-1][0]:
            if time > self._states[-1][0] - 1:  # a repeat, or out of order
                return
            self._states.clear()
        self._states.append(np.r_[time, state])

    def add_scan(self, time: float, points: Floats) -> None:
        """`points`, (P, 3), are in the sensor's frame. If scans pile up, the oldest are dropped."""
        self._waiting.append((time, points))

    def take(self) -> list[Scan]:
        """The scans that have odometry on both sides, without returns that are out of range or no number."""
        scans = []
        while self._waiting and self._states and self._waiting[0][0] <= self._states[-1][0] + 1e-6:
            time, points = self._waiting.popleft()
            if time < self._states[0][0] - 1e-6:
                continue
            rows = np.array(self._states)
            rows[:, 1 + YAW] = np.unwrap(rows[:, 1 + YAW])
            origin, rotation = sensor_pose(
                np.array([np.interp(time, rows[:, 0], each) for each in rows.T[1:]]), self._lidar
            )
            ranges = np.linalg.norm(points, axis=1)
            usable = (ranges > max(self._lidar.min_range, 0.01)) & (ranges <= (self._lidar.range or 0))
            scans.append(Scan(time, origin, origin + points[usable] @ rotation.T))
        return scans
