"""Numbers out of messages. Works on rclpy's messages and on those that `rosbags` reads from a bag."""

import math
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.topics import GIMBAL_JOINTS
from deepc_inspection.vehicles.reports import Battery, Capture, PositionQuality

SECOND = 1_000_000_000  # times are whole nanoseconds, so that equal stamps compare equal
OK, WARN, ERROR = range(3)  # a DiagnosticStatus's levels


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def xyz(vector: Any) -> Floats:
    return np.array([vector.x, vector.y, vector.z])


def xyzw(quaternion: Any) -> Floats:
    return np.array([quaternion.x, quaternion.y, quaternion.z, quaternion.w])


def motion_of(odometry: Any) -> Motion:
    pose, twist = odometry.pose.pose, odometry.twist.twist
    return Motion(xyz(pose.position), xyzw(pose.orientation), xyz(twist.linear), xyz(twist.angular))


def joints_of(joint_state: Any, names: tuple[str, ...] = GIMBAL_JOINTS) -> Floats:
    """(azimuth, elevation), or the named joints' angles; NaN for a joint that the message lacks."""
    positions = dict(zip(joint_state.name, joint_state.position, strict=False))
    return np.array([positions.get(name, np.nan) for name in names])


def joint_rates_of(joint_state: Any, names: tuple[str, ...] = GIMBAL_JOINTS) -> Floats:
    """The same for their rates."""
    rates = dict(zip(joint_state.name, joint_state.velocity, strict=False))
    return np.array([rates.get(name, np.nan) for name in names])


def status_of(report: Any) -> tuple[int, str, dict[str, str]]:
    """The level, message and values of a DiagnosticArray's first status. With none, all is well."""
    if not len(report.status):
        return OK, "", {}
    status = report.status[0]
    level = status.level[0] if isinstance(status.level, bytes) else int(status.level)
    return min(level, ERROR), status.message, {pair.key: pair.value for pair in status.values}


def capture_of(report: Any) -> Capture:
    """The stamp is the exposure's, or zero. OK is a picture, WARN only a trigger, ERROR a failure."""
    level, message, values = status_of(report)
    index = _number(values, "index")
    return Capture(
        "captured" if level == OK else "triggered" if level == WARN else "failed",
        nanoseconds(report.header.stamp) / SECOND or None,
        int(index) if math.isfinite(index) else None,
        values.get("file", ""),
        message if level == ERROR else "",
    )


def position_quality_of(report: Any) -> PositionQuality:
    """ERROR is a position that cannot be flown on, and the message says why."""
    level, message, values = status_of(report)
    horizontal, vertical = (max(0.0, _number(values, key)) for key in ("horizontal", "vertical"))
    fault = message or "the position is not good" if level == ERROR else ""
    return PositionQuality(fault, horizontal, vertical, values.get("source", ""), _number(values, "geoid"))


def battery_of(report: Any) -> Battery:
    """Any level but OK is the autopilot's warning."""
    level, message, values = status_of(report)
    warning = message or "low" if level != OK else ""
    return Battery(_number(values, "remaining"), _number(values, "seconds_left"), warning)


def origin_of(fix: Any) -> tuple[float, float, float] | None:
    origin = float(fix.latitude), float(fix.longitude), float(fix.altitude)
    return origin if np.isfinite(origin).all() else None


def correction_of(message: Any) -> Correction:
    """Seven numbers: the pivot, the shift and the turn."""
    return Correction(np.array(message.data[:3]), np.array(message.data[3:6]), float(message.data[6]))


def _number(values: dict[str, str], key: str) -> float:
    try:
        return float(values[key])
    except (KeyError, ValueError):
        return math.nan
