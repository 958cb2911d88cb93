"""MAVLink's frames (north-east-down, forward-right-down) and ours (east-north-up, forward-left-up)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats

# Each is its own inverse.
NED_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
FRD_FLU = np.diag([1.0, -1, -1])


def attitude_from_mavlink(quaternion: Sequence[float]) -> Floats | None:
    """The rotation (3, 3) from FLU to ENU, for MAVLink's w, x, y, z. None if that is no rotation."""
    w, x, y, z = quaternion
    if not abs(math.hypot(w, x, y, z) - 1) < 0.01:
        return None
    return NED_ENU @ Rotation.from_quat([x, y, z, w]).as_matrix() @ FRD_FLU


def heading(attitude: Floats) -> float:
    """Where the nose points: radians anticlockwise from east."""
    return math.atan2(attitude[1, 0], attitude[0, 0])


def bearing(angle: float) -> float:
    """Radians clockwise from north for radians anticlockwise from east, and the other way round."""
    return math.remainder(math.pi / 2 - angle, math.tau)


def gimbal_to_mavlink(angles: Floats) -> tuple[float, float]:
    """Pitch, and yaw clockwise from north, in degrees, for (azimuth from east, elevation)."""
    azimuth, elevation = np.degrees(angles)
    # A hold commands the measured angles, which noise can take past the vertical.
    return float(np.clip(elevation, -90, 90)), math.remainder(90 - azimuth, 360)


def gimbal_from_attitude(attitude: Floats) -> tuple[Floats, float]:
    """(azimuth, elevation) and the roll of a camera that looks along its FLU frame's x axis."""
    axis, left = attitude[:, 0], attitude[:, 1]
    # The picture's width gives the heading: the axis has none when it looks straight down.
    azimuth = math.atan2(-left[0], left[1])
    ahead = axis[0] * math.cos(azimuth) + axis[1] * math.sin(azimuth)
    elevation = math.atan2(axis[2], ahead)
    return np.array([azimuth, elevation]), math.atan2(left[2], math.hypot(left[0], left[1]))
