"""One vehicle over MAVLink. There is no way here to arm it, take off or change its mode."""

import math
from collections import Counter

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.mavlink.channel import COMPONENT, Channel, Message, mavlink
from deepc_inspection.vehicles.mavlink.frames import NED_ENU
from deepc_inspection.vehicles.mavlink.gimbal import Gimbal
from deepc_inspection.vehicles.mavlink.shutter import Shutter
from deepc_inspection.vehicles.mavlink.telemetry import Telemetry

AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
VELOCITY_AND_YAW_RATE = 0b0101_1100_0111  # a set bit means ignore: position, acceleration, yaw
RATES_HZ = {
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 30,
    mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: 30,
    mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS: 30,
}
PX4_RATES_HZ = {**RATES_HZ, mavlink.MAVLINK_MSG_ID_ODOMETRY: 10}  # long, and read only for its reset counter


class Link:
    """Call `poll` at least 20 times a second. Times are seconds on any one clock."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._greeted_at = -math.inf
        self._received: Counter[int] = Counter()
        self.telemetry = Telemetry()
        self.gimbal = Gimbal(channel)
        self.shutter = Shutter(channel)

    def poll(self, now: float) -> None:
        """Read what has arrived, and send what is due apart from setpoints."""
        for message in self._channel.receive():
            self._read(message, now)
        self.telemetry.expire(now)
        self.shutter.expire(now)
        if self.telemetry.obeys:
            self.gimbal.repeat(now)
        else:
            self.gimbal.release()
        if not 0 <= now - self._greeted_at < 1:
            self._greeted_at = now
            self._send_heartbeat()
            self._request_slow_streams()

    def send_velocity(self, velocity: Floats) -> None:
        """Send one setpoint (3,), ENU, that keeps the heading."""
        unused = (0, 0, 0)
        self._channel.out.set_position_target_local_ned_send(
            0, self._channel.system, AUTOPILOT, mavlink.MAV_FRAME_LOCAL_NED, VELOCITY_AND_YAW_RATE,
            *unused, *(NED_ENU @ velocity), *unused, yaw=0, yaw_rate=0,
        )  # fmt: skip

    def close(self) -> None:
        self.gimbal.release()
        self._channel.close()

    def _read(self, message: Message, now: float) -> None:
        kind = message.get_type()
        if kind == "GIMBAL_DEVICE_ATTITUDE_STATUS":
            self.gimbal.read_status(message, self.telemetry.attitude, now)
        elif kind == "COMMAND_ACK":
            if message.target_component in (0, COMPONENT):
                self.gimbal.read_answer(message)
                self.shutter.read_answer(message)
        elif message.get_srcComponent() == AUTOPILOT:
            self.telemetry.read(message, now)
        elif kind == "HEARTBEAT":
            self.shutter.read_heartbeat(message)
        self._received[message.get_msgId()] += 1

    def _send_heartbeat(self) -> None:
        self._channel.out.heartbeat_send(
            mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
        )

    def _request_slow_streams(self) -> None:
        """Judging by what came in the last second also mends a lost request, and a restart."""
        if self.telemetry.connected:
            for message, rate in (PX4_RATES_HZ if self.telemetry.is_px4 else RATES_HZ).items():
                if self._received[message] < rate / 2:
                    self._channel.command(
                        AUTOPILOT, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, 1e6 / rate
                    )
        self._received.clear()
