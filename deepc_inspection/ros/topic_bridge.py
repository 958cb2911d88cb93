"""The node `topic_bridge`: an autopilot that is already on ROS, through MAVROS or ArduPilot's DDS.

Their flight mode, gimbal and camera have no standard message types, so the user's own node relays those.
"""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import Bool

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.readings import SECOND, motion_of, nanoseconds, xyz, xyzw
from deepc_inspection.onboard.topics import Topic
from deepc_inspection.ros import messages
from deepc_inspection.ros.bridge import SILENT_AFTER, Bridge, Finding
from deepc_inspection.ros.node import ERROR, WARN, run
from deepc_inspection.vehicles.reports import Battery, PositionQuality
from deepc_inspection.vehicles.sender_clock import SenderClock

TWIST = "geometry_msgs/msg/TwistStamped"
MODE_TIMEOUT = 2.5  # seconds: one message of a 1 Hz relay may be lost
MAX_SKEW = 0.1  # seconds between a pose and the twist that it is joined with
# A twist has only a yaw rate, so the heading is held from here.
HEADING_GAIN, MOST_CORRECTION = 2.0, 0.5  # 1/s, rad/s


class TopicBridge(Bridge):
    def __init__(self) -> None:
        super().__init__("topic_bridge")
        odometry = self.option("odometry_topic", "", "Odometry, with its twist in the body frame")
        pose = self.option("pose_topic", "", "Instead: a PoseStamped in the local ENU frame")
        twist = self.option("twist_topic", "", "With it: a TwistStamped, linear in ENU, angular in the body")
        setpoint = self.option("setpoint_topic", "", "Where the autopilot takes TwistStamped, in ENU")
        self._mode_topic = self.option(
            "mode_topic", "autopilot/obeys", "Bool: armed, and in OFFBOARD or GUIDED. Empty: assume so"
        )
        self.keep_alive = self.option("keep_alive", False, "Stream zeros while idle, as PX4 needs")
        fix = self.option("fix_topic", "", "The GNSS receiver's NavSatFix. Empty: none")
        battery = self.option("battery_topic", "", "The flight battery's BatteryState. Empty: none")
        if not setpoint or bool(pose) != bool(twist) or bool(odometry) == bool(pose):
            raise BadInput(
                "topic_bridge needs setpoint_topic, and either odometry_topic or both pose_topic and "
                "twist_topic: load a profile from config/autopilots"
            )

        self._source = odometry or f"{pose} and {twist}"
        self._sender = SenderClock()
        self._twist: TwistStamped | None = None
        self._yaw: float | None = None
        self._had_fix = False
        self._motion_at = self._gimbal_at = self._mode_at = -math.inf
        self.obeyed = not self._mode_topic
        self._setpoints = self.publisher(Topic(setpoint, TWIST, "best effort"))
        if odometry:
            self.subscribe(Topic(odometry, topics.ODOMETRY.type, "best effort"), self._on_odometry)
        else:
            self.subscribe(Topic(twist, TWIST, "best effort"), self._on_twist)
            self.subscribe(Topic(pose, "geometry_msgs/msg/PoseStamped", "best effort"), self._on_pose)
        if self._mode_topic:
            self.subscribe(Topic(self._mode_topic, "std_msgs/msg/Bool", "best effort"), self._on_mode)
            self.repeat(0.1, self._check_mode_is_fresh)
        self.subscribe(topics.GIMBAL_STATE, self._on_gimbal_state, raw=True)
        if fix:
            self._quality = self.publisher(topics.POSITION_QUALITY)
            self.subscribe(Topic(fix, "sensor_msgs/msg/NavSatFix", "best effort"), self._on_fix)
        if battery:
            self._battery = self.publisher(topics.BATTERY)
            self.subscribe(Topic(battery, "sensor_msgs/msg/BatteryState", "best effort"), self._on_battery)

    def send(self, velocity: Floats) -> None:
        setpoint, now = messages.velocity_command(self.ros_stamp(), velocity), self.ros_time()
        yaw = self._yaw if abs(now - self._motion_at) < SILENT_AFTER else None
        if yaw is not None and (wanted := self.heading.at(now, yaw)):
            correction = HEADING_GAIN * math.remainder(wanted[0] - yaw, math.tau)
            setpoint.twist.angular.z = wanted[1] + min(max(correction, -MOST_CORRECTION), MOST_CORRECTION)
        self._setpoints.publish(setpoint)

    def findings(self) -> list[Finding]:
        found, now = [], self.ros_time()
        if now - self._motion_at > SILENT_AFTER:
            found.append((ERROR, f"nothing arrives on {self._source}"))
        if now - self._gimbal_at > SILENT_AFTER:
            found.append(
                (ERROR, f"nothing arrives on {topics.GIMBAL_STATE.name}, so no view can be credited")
            )
        if not self._mode_topic:
            found.append((WARN, "mode_topic is empty, so a takeover goes unnoticed"))
        elif not self.obeyed:
            found.append((WARN, f"waiting for true on {self._mode_topic}"))
        return found

    def _on_mode(self, obeys: Bool) -> None:
        self.obeyed, self._mode_at = obeys.data, self.ros_time()

    def _check_mode_is_fresh(self) -> None:
        if self.obeyed and abs(self.ros_time() - self._mode_at) > MODE_TIMEOUT:
            self.hold(f"nothing arrives on {self._mode_topic}")

    def _on_fix(self, fix: NavSatFix) -> None:
        """GNSS counts from its first fix on: a vehicle under motion capture never has one."""
        has_fix = fix.status.status >= 0
        self._had_fix |= has_fix
        if self._had_fix:
            east, north, up = np.maximum(fix.position_covariance[::4], 0) * bool(fix.position_covariance_type)
            fault = "" if has_fix else "the GNSS fix is lost"
            quality = PositionQuality(fault, math.sqrt(max(east, north)), math.sqrt(up), "GNSS")
            self._quality.publish(messages.position_quality(self.ros_stamp(), quality))

    def _on_battery(self, state: BatteryState) -> None:
        sound = (BatteryState.POWER_SUPPLY_HEALTH_UNKNOWN, BatteryState.POWER_SUPPLY_HEALTH_GOOD)
        remaining = state.percentage if 0 <= state.percentage <= 1 else math.nan
        battery = Battery(remaining, warning="" if state.power_supply_health in sound else "unhealthy")
        self._battery.publish(messages.battery(self.ros_stamp(), battery))

    def _on_gimbal_state(self, _: Any) -> None:
        self._gimbal_at = self.ros_time()

    def _on_odometry(self, odometry: Odometry) -> None:
        self._pass_on(odometry.header.stamp, motion_of(odometry))

    def _on_twist(self, twist: TwistStamped) -> None:
        self._twist = twist

    def _on_pose(self, pose: PoseStamped) -> None:
        twist, stamp = self._twist, pose.header.stamp
        if twist is None or abs(nanoseconds(stamp) - nanoseconds(twist.header.stamp)) > MAX_SKEW * SECOND:
            return
        # ArduPilot labels both base_link, but only the angular velocity is in that frame.
        orientation, linear = xyzw(pose.pose.orientation), np.full(3, np.nan)
        if 0.5 < np.linalg.norm(orientation) < 2:
            linear = Rotation.from_quat(orientation).inv().apply(xyz(twist.twist.linear))
        self._pass_on(stamp, Motion(xyz(pose.pose.position), orientation, linear, xyz(twist.twist.angular)))

    def _pass_on(self, stamp: Any, motion: Motion) -> None:
        """ArduPilot stamps with its own clock, so every stamp is moved to ours."""
        self._motion_at = self._sender.stamp(nanoseconds(stamp) / SECOND, self.ros_time())
        self.count_resets(self._sender.restarts)
        x, y, z, w = motion.orientation
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        self._yaw = yaw if math.isfinite(yaw) and motion.orientation.any() else None
        self.odometry.publish(messages.odometry(round(self._motion_at * SECOND), motion))


def main() -> int:
    return run(TopicBridge)


if __name__ == "__main__":
    raise SystemExit(main())
