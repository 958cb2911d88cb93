"""Numbers out of messages. Works on rclpy's messages and on those that `rosbags` reads from a bag."""

from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.topics import GIMBAL_JOINTS

SECOND = 1_000_000_000  # times are whole nanoseconds, so that equal stamps compare equal


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def xyz(vector: Any) -> Floats:
    return np.array([vector.x, vector.y, vector.z])


def xyzw(quaternion: Any) -> Floats:
    return np.array([quaternion.x, quaternion.y, quaternion.z, quaternion.w])


def motion_of(odometry: Any) -> Motion:
    pose, twist = odometry.pose.pose, odometry.twist.twist
    return Motion(xyz(pose.position), xyzw(pose.orientation), xyz(twist.linear), xyz(twist.angular))


def joints_of(joint_state: Any) -> Floats:
    """(azimuth, elevation); NaN for a joint that the message lacks."""
    positions = dict(zip(joint_state.name, joint_state.position, strict=False))
    return np.array([positions.get(name, np.nan) for name in GIMBAL_JOINTS])
