"""Messages out of numbers. `onboard.readings` goes the other way."""

import math
from collections.abc import Mapping
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, Quaternion, TwistStamped, Vector3, WrenchStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, NavSatFix
from std_msgs.msg import Header

from deepc_inspection.arrays import Floats
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.readings import ERROR, OK, SECOND, WARN
from deepc_inspection.onboard.topics import AIM_JOINTS, BASE_LINK, MAP
from deepc_inspection.vehicles.reports import Battery, Capture, PositionQuality


class Frames:
    """The prefix of this process's TF frames, which keeps them apart from another vehicle's."""

    prefix = ""


def time(stamp: int) -> Time:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def header(stamp: int, frame: str = MAP) -> Header:
    return Header(stamp=time(stamp), frame_id=Frames.prefix + frame)


def point(values: Floats) -> Point:
    return Point(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def vector(values: Floats) -> Vector3:
    return Vector3(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def quaternion(values: Floats) -> Quaternion:
    return Quaternion(x=float(values[0]), y=float(values[1]), z=float(values[2]), w=float(values[3]))


def pose(position: Floats, orientation: Floats) -> Pose:
    return Pose(position=point(position), orientation=quaternion(orientation))


def odometry(stamp: int, motion: Motion) -> Odometry:
    message = Odometry(header=header(stamp), child_frame_id=Frames.prefix + BASE_LINK)
    message.pose.pose = pose(motion.position, motion.orientation)
    message.twist.twist.linear = vector(motion.linear)
    message.twist.twist.angular = vector(motion.angular)
    return message


def gimbal(stamp: int, joints: Floats, rates: Floats | None = None) -> JointState:
    """`joints` is (azimuth, elevation) in the local frame, and may have the vehicle's heading as a third."""
    return JointState(
        header=header(stamp),
        name=list(AIM_JOINTS[: len(joints)]),
        position=[float(angle) for angle in joints],
        velocity=[] if rates is None else [float(rate) for rate in rates],
    )


def velocity_command(stamp: int, velocity: Floats) -> TwistStamped:
    """`velocity` is in the local frame. The yaw rate is zero: the heading goes with the gimbal's command."""
    message = TwistStamped(header=header(stamp))
    message.twist.linear = vector(velocity)
    return message


def wrench_command(stamp: int, thrust_and_torques: Floats) -> WrenchStamped:
    """Thrust about hover, then the three torques, in the body frame."""
    message = WrenchStamped(header=header(stamp, BASE_LINK))
    message.wrench.force.z = float(thrust_and_torques[0])
    message.wrench.torque = vector(thrust_and_torques[1:])
    return message


def report(stamp: int, level: int, message: str, values: Mapping[str, Any]) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items() if value not in (None, "")]
    status = DiagnosticStatus(level=bytes([level]), message=message, values=pairs)
    return DiagnosticArray(header=header(stamp), status=[status])


def capture(taken: Capture) -> DiagnosticArray:
    level = {"captured": OK, "triggered": WARN, "failed": ERROR}[taken.result]
    values = {"index": taken.index, "file": taken.file}
    return report(round((taken.time or 0) * SECOND), level, taken.reason or taken.result, values)


def position_quality(stamp: int, quality: PositionQuality) -> DiagnosticArray:
    values = {key: getattr(quality, key) for key in ("horizontal", "vertical", "source", "geoid")}
    return report(stamp, ERROR if quality.fault else OK, quality.fault, values)


def battery(stamp: int, charge: Battery) -> DiagnosticArray:
    values = {"remaining": charge.remaining, "seconds_left": charge.seconds_left}
    return report(stamp, WARN if charge.warning else OK, charge.warning, values)


def origin(stamp: int, place: tuple[float, float, float] | None) -> NavSatFix:
    latitude, longitude, altitude = place or (math.nan,) * 3
    return NavSatFix(header=header(stamp), latitude=latitude, longitude=longitude, altitude=altitude)
