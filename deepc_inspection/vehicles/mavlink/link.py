"""One vehicle over MAVLink. There is no way here to arm it, take off or change its mode."""

import math
from collections import Counter
from dataclasses import asdict, dataclass

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.mavlink.batteries import Batteries
from deepc_inspection.vehicles.mavlink.channel import AUTOPILOT, COMPONENT, Channel, Message, mavlink
from deepc_inspection.vehicles.mavlink.dead_man import DeadMan
from deepc_inspection.vehicles.mavlink.frames import NED_ENU, bearing
from deepc_inspection.vehicles.mavlink.gimbal import GimbalProtocol
from deepc_inspection.vehicles.mavlink.navigation import Navigation
from deepc_inspection.vehicles.mavlink.operator import OperatorRequests
from deepc_inspection.vehicles.mavlink.origin import Origin
from deepc_inspection.vehicles.mavlink.parameters import Parameters
from deepc_inspection.vehicles.mavlink.shutter import CameraProtocol
from deepc_inspection.vehicles.mavlink.status_text import StatusText
from deepc_inspection.vehicles.mavlink.telemetry import Telemetry
from deepc_inspection.vehicles.moving_setpoint import HeadingSetpoint

# A set bit means ignore.
NO_POSITION_OR_ACCELERATION = 0b1_1100_0111
NO_YAW, NO_YAW_RATE = (
    mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE,
    mavlink.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE,
)
RATES_HZ = {
    "LOCAL_POSITION_NED": 30,
    "ATTITUDE_QUATERNION": 30,
    "GIMBAL_DEVICE_ATTITUDE_STATUS": 30,
    "GPS_RAW_INT": 5,
    "BATTERY_STATUS": 2,
}
FIRMWARE_RATES_HZ = {
    "px4": {"ESTIMATOR_STATUS": 5, "ODOMETRY": 10},  # the second is long, and read only for its reset counter
    "ardupilot": {"EKF_STATUS_REPORT": 5},
}
PATIENCE = 3  # questions, a second apart, after which the autopilot is taken to have no answer
RECHECK = 5  # seconds between two questions for the gimbal's limits: it may start after the autopilot


@dataclass(frozen=True)
class Equipment:
    """What the autopilot cannot tell. The fields are described where they are used."""

    camera_component: int = 0
    gimbal_lag: float = 0.0
    switch_channel: int = 0
    use_gnss: bool = True


class Link:
    """Call `poll` at least 20 times a second. Times are seconds on any one clock."""

    def __init__(
        self,
        channel: Channel,
        heading: HeadingSetpoint,
        equipment: Equipment,
        dead_man: DeadMan | None = None,
    ) -> None:
        self._dead_man = dead_man
        self._channel, self._equipment = channel, equipment
        self._greeted_at = self._now = -math.inf
        self._received: Counter[str] = Counter()
        self.telemetry, self._heading = Telemetry(), heading
        self.parameters, self.batteries = Parameters(channel), Batteries()
        self.gimbal = GimbalProtocol(channel, self.telemetry, heading, equipment.gimbal_lag)
        self.shutter = CameraProtocol(channel, self.telemetry, self.parameters, equipment.camera_component)
        self.operator, self.text = OperatorRequests(channel, equipment.switch_channel), StatusText(channel)
        self.navigation = Navigation(equipment.use_gnss)
        self._begin_again()

    @property
    def limits(self) -> dict[str, float | str] | None:
        """What a mission must keep to, by the names in a mission file. None while answers are awaited."""
        firmware, gimbal = self.telemetry.firmware, self.gimbal.limits
        # One round more, so that a gimbal of which we have just heard is asked as well.
        if self._questions < (PATIENCE + 1 if self.parameters.unread(firmware) or gimbal is None else 2):
            return None
        motion = asdict(self.parameters.motion_limits(firmware))
        return {
            "autopilot.firmware": firmware,
            **{f"autopilot.{name}": value for name, value in motion.items() if math.isfinite(value)},
            **(gimbal.as_settings() if gimbal else {}),
            "autopilot.low_battery": self.parameters.low_battery,
        }

    @property
    def doubts(self) -> list[str]:
        """What had to be assumed, or cannot be trusted."""
        if self.limits is None:
            return ["asking the autopilot for its limits"]
        doubts = (
            (self.parameters.unread(self.telemetry.firmware), "the default motion limits are assumed"),
            (self.gimbal.limits is None, "the gimbal tells no limits, so the mission file's must be right"),
            (
                self.parameters.gimbal_is_open_loop,
                "the gimbal reports what it was told, not what it measures",
            ),
        )
        return [doubt for applies, doubt in doubts if applies]

    def poll(self, now: float) -> None:
        """Read what has arrived, and send what is due apart from setpoints."""
        telemetry, self._now = self.telemetry, now
        for message in self._channel.receive():
            self._read(message, now)
        telemetry.expire(now)
        if telemetry.clock.restarts != self._restarts or (self._questions and not telemetry.connected):
            self._begin_again()
        if telemetry.obeys:
            self.gimbal.repeat(now)
        else:
            self.gimbal.release()
        self.shutter.poll(now)
        if telemetry.connected:
            self.text.poll(now)
        if not 0 <= now - self._greeted_at < 1:
            self._greeted_at = now
            self._send_heartbeat()
            if telemetry.connected:
                self._request_slow_streams()
                self._ask()
            self._received.clear()

    def send_velocity(self, velocity: Floats) -> None:
        """Send one setpoint (3,), ENU, with the heading to fly."""
        measured = self.telemetry.heading(self._now)
        wanted = self._heading.at(self._now, measured[0] if measured else None)
        if self._dead_man:
            stop = self._setpoint(0 * velocity, wanted and (wanted[0], 0.0)).pack(self._channel.out)
            self._dead_man.arm(stop if velocity.any() else b"", *self._channel.wire)
        self._channel.out.send(self._setpoint(velocity, wanted))

    def close(self) -> None:
        self.gimbal.release()
        if self._dead_man:
            self._dead_man.close()
        self._channel.close()

    def _setpoint(self, velocity: Floats, turn: tuple[float, float] | None) -> Message:
        heading, rate = turn or (0.0, 0.0)
        mask = NO_POSITION_OR_ACCELERATION | (NO_YAW if turn is None else 0 if rate else NO_YAW_RATE)
        unused = (0, 0, 0)
        return self._channel.out.set_position_target_local_ned_encode(
            0, self._channel.system, AUTOPILOT, mavlink.MAV_FRAME_LOCAL_NED, mask,
            *unused, *(NED_ENU @ velocity), *unused, yaw=bearing(heading), yaw_rate=-rate,
        )  # fmt: skip

    def _begin_again(self) -> None:
        """After a restart or a silence, which may have been one, nothing that the autopilot told holds."""
        self._restarts, self._questions = self.telemetry.clock.restarts, 0
        self.origin = Origin(self._channel)
        self.parameters.values.clear()

    def _read(self, message: Message, now: float) -> None:
        kind, firmware = message.get_type(), self.telemetry.firmware
        if self._channel.commands_us(message):
            self.operator.read_command(message)
            return
        if kind == "COMMAND_ACK" and message.target_component not in (0, COMPONENT):
            return
        self._received[kind] += 1
        self.gimbal.read(message, now)
        self.shutter.read(message, now)
        if message.get_srcComponent() != AUTOPILOT:
            return
        self.telemetry.read(message, now)
        self.navigation.read(message, now)
        if self.telemetry.connected:  # until then the firmware is unknown
            self.origin.read(message, firmware)
            if kind == "PARAM_VALUE":
                self.parameters.read(message, firmware)
        if kind == "BATTERY_STATUS":
            self.batteries.read(message, now)
        elif kind == "RC_CHANNELS":
            self.operator.read_radio(message, now)

    def _send_heartbeat(self) -> None:
        self._channel.out.heartbeat_send(
            mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
        )

    def _request_slow_streams(self) -> None:
        """Judging by what came in the last second also mends a lost request, and a restart."""
        radio = {"RC_CHANNELS": 10} if self._equipment.switch_channel else {}
        for name, rate in {**RATES_HZ, **FIRMWARE_RATES_HZ[self.telemetry.firmware], **radio}.items():
            if self._received[name] < rate / 2:
                number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                self._channel.command(AUTOPILOT, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)

    def _ask(self) -> None:
        self.origin.ask()
        if self._questions < PATIENCE:
            self.parameters.ask(self.telemetry.firmware)
        if self._questions < PATIENCE or self._questions % RECHECK == 0:
            self.gimbal.ask_for_limits()
        self._questions += 1
