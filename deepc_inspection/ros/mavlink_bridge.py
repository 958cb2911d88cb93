"""The node `mavlink_bridge`: PX4 or ArduPilot over serial or UDP, with no other ROS package."""

from typing import Any

from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.readings import SECOND, joints_of
from deepc_inspection.ros import messages
from deepc_inspection.ros.bridge import SILENT_AFTER, Bridge, Finding
from deepc_inspection.ros.node import ERROR, WARN, run

POLL_PERIOD = 0.01
MAX_LOST_PICTURES = 3  # in a row: flying on would credit views of which there is no picture


class MavlinkBridge(Bridge):
    def __init__(self) -> None:
        # Imported here, so that a missing pymavlink is reported like any bad input.
        from deepc_inspection.vehicles.mavlink.channel import DEFAULT_URL, Channel
        from deepc_inspection.vehicles.mavlink.link import Link

        super().__init__("mavlink_bridge")
        self._url = self.option("url", DEFAULT_URL, "udpin:HOST:PORT, udpout:HOST:PORT or a serial device")
        baud = self.option("baud", 921_600, "For a serial device [bit/s]", above=0)
        self._system = self.option("system_id", 1, "The vehicle's MAVLink system id", above=0)
        if self._system > 255:
            raise BadInput(f"parameter system_id is {self._system}; it must be at most 255")
        take_pictures = self.option("take_pictures", True, "False if another node answers camera/trigger")
        self._link = Link(Channel(self._url, baud, self._system))
        self._estimate_time = self._pointing_time = 0.0
        self._gimbal_state = self.publisher(topics.GIMBAL_STATE)
        # In this order, so that a tick's picture is taken before the gimbal turns away.
        if take_pictures:
            self.subscribe(topics.PICTURE_TRIGGER, self._on_trigger)
        self.subscribe(topics.GIMBAL_COMMAND, self._on_gimbal_command)
        self.repeat(POLL_PERIOD, self._poll)

    def send(self, velocity: Floats) -> None:
        self._link.send_velocity(velocity)

    def findings(self) -> list[Finding]:
        telemetry, gimbal, shutter = self._link.telemetry, self._link.gimbal, self._link.shutter
        if not telemetry.connected:
            return [
                (ERROR, f"no heartbeat from a PX4 or ArduPilot with system_id {self._system} on {self._url}")
            ]
        found, now = [], self.ros_time()
        if now - self._estimate_time > SILENT_AFTER:
            found.append((ERROR, "no LOCAL_POSITION_NED with ATTITUDE_QUATERNION: is there a position fix?"))
        if now - self._pointing_time > SILENT_AFTER:
            cause = gimbal.fault or "no GIMBAL_DEVICE_ATTITUDE_STATUS"
            found.append((ERROR, f"{cause}, so no view can be credited"))
        if gimbal.refused:
            found.append((ERROR, "the gimbal command is refused: does a ground station control the gimbal?"))
        if shutter.failed:
            found.append((ERROR, "the camera did not confirm every picture"))
        if not self.obeyed:
            wanted = "OFFBOARD" if telemetry.is_px4 else "GUIDED"
            found.append((WARN, f"waiting for the pilot to arm and select {wanted} (now {telemetry.mode})"))
        return found

    def details(self) -> dict[str, Any]:
        telemetry, shutter = self._link.telemetry, self._link.shutter
        return {
            "mode": telemetry.mode,
            "armed": telemetry.armed,
            "pictures": shutter.triggered,
            "unconfirmed_pictures": len(shutter.failed),
            "last_unconfirmed": shutter.failed[-20:],
        }

    def close(self) -> None:
        super().close()
        self._link.close()

    def _on_trigger(self, _: Any) -> None:
        if self.guard.in_control:
            self._link.shutter.trigger(self.ros_time())

    def _on_gimbal_command(self, command: JointState) -> None:
        if self.guard.in_control:
            self._link.gimbal.point(joints_of(command), self.ros_time())

    def _poll(self) -> None:
        self._link.poll(self.ros_time())
        telemetry = self._link.telemetry
        self.obeyed, self.keep_alive = telemetry.obeys, telemetry.is_px4
        if self.obeyed and not telemetry.connected:
            self.hold("the autopilot's heartbeat was lost")
        self.count_resets(telemetry.resets)
        if self._link.shutter.failed_in_a_row >= MAX_LOST_PICTURES:
            self._link.shutter.failed_in_a_row = 0
            self.hold("the camera takes no pictures (to fly without, set take_pictures to false)")

        if (pointing := self._link.gimbal.pointing) and pointing.time != self._pointing_time:
            self._pointing_time = pointing.time
            self._gimbal_state.publish(messages.gimbal(round(pointing.time * SECOND), pointing.angles))
        if (estimate := telemetry.estimate) and estimate.time != self._estimate_time:
            self._estimate_time = estimate.time
            orientation = Rotation.from_matrix(estimate.attitude).as_quat()
            motion = Motion(
                estimate.position, orientation, estimate.velocity @ estimate.attitude, estimate.body_rates
            )
            self.odometry.publish(messages.odometry(round(estimate.time * SECOND), motion))


def main() -> int:
    return run(MavlinkBridge)


if __name__ == "__main__":
    raise SystemExit(main())
