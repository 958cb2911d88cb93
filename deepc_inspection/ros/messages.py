"""Messages out of numbers. `onboard.readings` goes the other way."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, TwistStamped, Vector3, WrenchStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from deepc_inspection.arrays import Floats
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.topics import BASE_LINK, GIMBAL_JOINTS, MAP


def time(stamp: int) -> Time:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def header(stamp: int, frame: str = MAP) -> Header:
    return Header(stamp=time(stamp), frame_id=frame)


def point(values: Floats) -> Point:
    return Point(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def vector(values: Floats) -> Vector3:
    return Vector3(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def quaternion(values: Floats) -> Quaternion:
    return Quaternion(x=float(values[0]), y=float(values[1]), z=float(values[2]), w=float(values[3]))


def pose(position: Floats, orientation: Floats) -> Pose:
    return Pose(position=point(position), orientation=quaternion(orientation))


def odometry(stamp: int, motion: Motion) -> Odometry:
    message = Odometry(header=header(stamp), child_frame_id=BASE_LINK)
    message.pose.pose = pose(motion.position, motion.orientation)
    message.twist.twist.linear = vector(motion.linear)
    message.twist.twist.angular = vector(motion.angular)
    return message


def gimbal(stamp: int, joints: Floats) -> JointState:
    """`joints` is (azimuth, elevation) in the local frame."""
    return JointState(header=header(stamp), name=list(GIMBAL_JOINTS), position=[float(a) for a in joints])


def velocity_command(stamp: int, velocity: Floats) -> TwistStamped:
    """`velocity` is in the local frame. The yaw rate is always zero: the gimbal does the looking."""
    message = TwistStamped(header=header(stamp))
    message.twist.linear = vector(velocity)
    return message


def wrench_command(stamp: int, thrust_and_torques: Floats) -> WrenchStamped:
    """Thrust about hover, then the three torques, in the body frame."""
    message = WrenchStamped(header=header(stamp, BASE_LINK))
    message.wrench.force.z = float(thrust_and_torques[0])
    message.wrench.torque = vector(thrust_and_torques[1:])
    return message
