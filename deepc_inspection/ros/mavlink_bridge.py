"""The node `mavlink_bridge`: PX4 or ArduPilot over serial or UDP, with no other ROS package."""

from typing import Any

from geometry_msgs.msg import PointStamped
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import readings, topics
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.ros import messages
from deepc_inspection.ros.bridge import SILENT_AFTER, Bridge, Finding
from deepc_inspection.ros.ground_station import GroundStation
from deepc_inspection.ros.node import ERROR, OK, WARN, run
from deepc_inspection.vehicles.mavlink.dead_man import DeadMan

POLL_PERIOD, REPORT_PERIOD = 0.01, 0.2


class MavlinkBridge(Bridge):
    def __init__(self) -> None:
        # Imported here, so that a missing pymavlink is reported like any bad input.
        from deepc_inspection.vehicles.mavlink.channel import DEFAULT_URL, Channel
        from deepc_inspection.vehicles.mavlink.link import Equipment, Link

        super().__init__("mavlink_bridge")
        self._url = self.option("url", DEFAULT_URL, "udpin:HOST:PORT, udpout:HOST:PORT or a serial device")
        baud = self.option("baud", 921_600, "For a serial device [bit/s]", above=0)
        self._system = self._within("system_id", 1, "The vehicle's MAVLink system id", 1, 255)
        take_pictures = self.option("take_pictures", True, "False if another node answers camera/trigger")
        confirm = self.option("confirm_pictures", True, "False for a camera that never reports a capture")
        equipment = Equipment(
            self._within("camera_component", 0, "The camera's component; 1: the autopilot's; 0: any", 0, 255),
            self._within("gimbal_lag", 0.1, "By how much the gimbal trails a moving aim [s]", 0, 1),
            self._within("switch_channel", 0, "The radio's switch for pause, start, return; 0: none", 0, 18),
            self.option("use_gnss", True, "False if the vehicle has a receiver and does not fly by it"),
        )
        channel = Channel(self._url, baud, self._system)
        # A simulator's clock may stand still for as long as it likes.
        self._link = Link(
            channel, self.heading, equipment, None if self._simulated else DeadMan(self.timeout)
        )
        self._station = GroundStation(self, self._link)
        self._estimate_time = self._pointing_time = 0.0
        self._gimbal_state = self.publisher(topics.GIMBAL_STATE)
        self._reports = {
            topic: self.publisher(topic)
            for topic in (topics.POSITION_QUALITY, topics.BATTERY, topics.LIMITS, topics.ORIGIN, topics.HOME)
        }
        self._latched: dict[topics.Topic, Any] = {}
        # The planner takes a publisher for the promise that pictures are confirmed.
        self._captures = self.publisher(topics.CAPTURE) if take_pictures and confirm else None
        if take_pictures:
            self.subscribe(topics.PICTURE_TRIGGER, self._on_trigger)
        self.repeat(POLL_PERIOD, self._poll)
        self.repeat(REPORT_PERIOD, self._report)

    def send(self, velocity: Floats) -> None:
        self._link.send_velocity(velocity)

    def aim(self, angles: Floats, rates: Floats) -> None:
        self._link.gimbal.point(angles, self.ros_time(), rates)

    def tell(self, finding: Finding) -> None:
        level, text = finding
        if self._link.telemetry.connected:  # or the first text that gets through would deny the link
            self._link.text.say("bridge", level[0], "the autopilot is ready" if level == OK else text)

    def findings(self) -> list[Finding]:
        link, telemetry, gimbal = self._link, self._link.telemetry, self._link.gimbal
        if not telemetry.connected:
            return [
                (ERROR, f"no heartbeat from a PX4 or ArduPilot with system_id {self._system} on {self._url}")
            ]
        found, now = [], self.ros_time()
        if now - self._estimate_time > SILENT_AFTER:
            found.append((ERROR, "no LOCAL_POSITION_NED with ATTITUDE_QUATERNION: is there a position fix?"))
        if fault := link.navigation.quality(now).fault:
            found.append((ERROR, fault))
        if now - self._pointing_time > SILENT_AFTER:
            cause = gimbal.fault or "no GIMBAL_DEVICE_ATTITUDE_STATUS"
            found.append((ERROR, f"{cause}, so no view can be credited"))
        if gimbal.refused:
            found.append((ERROR, "the gimbal command is refused: does a ground station control the gimbal?"))
        if not telemetry.obeys:
            wanted = "OFFBOARD" if telemetry.is_px4 else "GUIDED"
            found.append((WARN, f"waiting for the pilot to arm and select {wanted} (now {telemetry.mode})"))
        return found + [(WARN, doubt) for doubt in link.doubts]

    def details(self) -> dict[str, Any]:
        telemetry, shutter = self._link.telemetry, self._link.shutter
        return {
            "mode": telemetry.mode,
            "armed": telemetry.armed,
            "camera_component": shutter.component,
            "pictures": shutter.counts["sent"],
            "unconfirmed_pictures": max(shutter.counts["sent"] - shutter.counts["captured"], 0),
        }

    def close(self) -> None:
        super().close()
        self._link.close()

    def _within(self, name: str, default: Any, description: str, least: int, most: int) -> Any:
        value = self.option(name, default, description)
        if not least <= value <= most:
            raise BadInput(f"parameter {name} is {value}; allowed: {least} to {most}")
        return value

    def _on_trigger(self, _: Any) -> None:
        if self.guard.in_control:
            self._link.shutter.trigger()

    def _poll(self) -> None:
        link, telemetry = self._link, self._link.telemetry
        link.poll(self.ros_time())
        if self.obeyed and not telemetry.connected:
            self.hold("the autopilot's heartbeat was lost")
        # Control is first offered once the planner has been told what to keep to.
        self.obeyed = telemetry.obeys and (self.obeyed or self._latched.get(topics.LIMITS) is not None)
        self.keep_alive = telemetry.is_px4
        self.count_resets(telemetry.resets)
        self._station.poll()

        if (pointing := link.gimbal.pointing) and pointing.time != self._pointing_time:
            self._pointing_time = pointing.time
            stamp = round(pointing.time * SECOND)
            self._gimbal_state.publish(messages.gimbal(stamp, pointing.angles, pointing.rates))
        if (estimate := telemetry.estimate) and estimate.time != self._estimate_time:
            self._estimate_time = estimate.time
            orientation = Rotation.from_matrix(estimate.attitude).as_quat()
            motion = Motion(
                estimate.position, orientation, estimate.velocity @ estimate.attitude, estimate.body_rates
            )
            self.odometry.publish(messages.odometry(round(estimate.time * SECOND), motion))
        for capture in link.shutter.take_captures():
            if self._captures:
                self._captures.publish(messages.capture(capture))

    def _report(self) -> None:
        link, stamp, now = self._link, self.ros_stamp(), self.ros_time()
        if link.telemetry.connected:
            quality = messages.position_quality(stamp, link.navigation.quality(now))
            self._reports[topics.POSITION_QUALITY].publish(quality)
        if battery := link.batteries.weakest(now):
            self._reports[topics.BATTERY].publish(messages.battery(stamp, battery))
        origin = link.origin.frame.origin if link.origin.frame else None
        home, limits = link.origin.home, link.limits
        if self._changed(topics.ORIGIN, origin):
            self._reports[topics.ORIGIN].publish(messages.origin(stamp, origin))
        if home is not None and self._changed(topics.HOME, home.tolist()):
            point = PointStamped(header=messages.header(stamp), point=messages.point(home))
            self._reports[topics.HOME].publish(point)
        if self._changed(topics.LIMITS, limits) and limits:
            self._reports[topics.LIMITS].publish(messages.report(stamp, readings.OK, "", limits))

    def _changed(self, topic: topics.Topic, value: Any) -> bool:
        before, self._latched[topic] = self._latched.get(topic), value
        return bool(value != before)


def main() -> int:
    return run(MavlinkBridge)


if __name__ == "__main__":
    raise SystemExit(main())
