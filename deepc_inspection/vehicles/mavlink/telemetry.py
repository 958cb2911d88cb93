"""The vehicle's motion and flight mode, from what the autopilot sends."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings.autopilot import Firmware
from deepc_inspection.vehicles.mavlink.channel import Message, mavlink, mavutil
from deepc_inspection.vehicles.mavlink.frames import FRD_FLU, NED_ENU, attitude_from_mavlink, heading
from deepc_inspection.vehicles.sender_clock import SenderClock

HEARTBEAT_TIMEOUT = 2.5  # seconds: one of the 1 Hz heartbeats may be lost
ATTITUDE_TIMEOUT = 0.5
PX4_OFFBOARD = 6  # the main mode, in the third byte of custom_mode
COPTER_GUIDED = 4
# ArduPilot has no reset counter. It announces a reset in these words.
ARDUPILOT_RESETS = ("lane switch", "yaw reset")


@dataclass(frozen=True)
class Estimate:
    """The autopilot's estimate, in its local ENU frame.

    Attributes:
        time: when it held, seconds on the caller's clock.
        position, velocity: (3,) each.
        attitude: (3, 3), from the body (FLU).
        body_rates: (3,), FLU.
    """

    time: float
    position: Floats
    velocity: Floats
    attitude: Floats
    body_rates: Floats


class Telemetry:
    """Reads the autopilot's own messages.

    Attributes:
        connected: its heartbeat is fresh. The mode and `armed` are those last heard.
        estimate: the newest one.
        attitude: the newest attitude (3, 3), while it is fresh.
        clock: the autopilot's.
    """

    def __init__(self) -> None:
        self.estimate: Estimate | None = None
        self.attitude: Floats | None = None
        self.connected = False
        self._resets = 0
        self.clock = SenderClock()
        self._heartbeat: Message = None
        self._heartbeat_at = self._attitude_at = -math.inf
        self._body_rates = np.zeros(3)
        self._reset_counter: int | None = None

    @property
    def resets(self) -> int:
        """How often the estimate has been reset, or the autopilot restarted."""
        return self._resets + self.clock.restarts

    @property
    def is_px4(self) -> bool:
        return self._heartbeat is not None and self._heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4

    @property
    def firmware(self) -> Firmware:
        return "px4" if self.is_px4 else "ardupilot"

    @property
    def armed(self) -> bool:
        return self._heartbeat is not None and bool(
            self._heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        )

    @property
    def mode(self) -> str:
        return mavutil.mode_string_v10(self._heartbeat) if self._heartbeat is not None else "unknown"

    @property
    def obeys(self) -> bool:
        """Whether the vehicle follows velocity setpoints now."""
        if not self.armed:
            return False
        if self.is_px4:
            return (self._heartbeat.custom_mode >> 16) & 0xFF == PX4_OFFBOARD
        # Only a copter has this name for this number.
        return self._heartbeat.custom_mode == COPTER_GUIDED and self.mode == "GUIDED"

    def heading(self, time: float) -> tuple[float, float] | None:
        """Radians anticlockwise from east at a time near the present, and their rate. None if unknown."""
        if self.attitude is None:
            return None
        nose, swing = self.attitude[:, 0], self.attitude @ [0, self._body_rates[2], -self._body_rates[1]]
        rate = float((nose[0] * swing[1] - nose[1] * swing[0]) / max(nose[:2] @ nose[:2], 1e-6))
        return heading(self.attitude) + rate * (time - self._attitude_at), rate

    def expire(self, now: float) -> None:
        """Forget what is too old to rely on."""
        self._heartbeat_at = min(self._heartbeat_at, now)
        self.connected = now - self._heartbeat_at <= HEARTBEAT_TIMEOUT
        if abs(now - self._attitude_at) > ATTITUDE_TIMEOUT:
            self.attitude = None

    def read(self, message: Message, now: float) -> None:
        match message.get_type():
            case "HEARTBEAT":
                if message.autopilot in (mavlink.MAV_AUTOPILOT_PX4, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA):
                    self._heartbeat, self._heartbeat_at = message, now
            case "ATTITUDE_QUATERNION":
                self.attitude = attitude_from_mavlink([message.q1, message.q2, message.q3, message.q4])
                self._attitude_at = self.clock.stamp(message.time_boot_ms / 1000, now)
                self._body_rates = FRD_FLU @ [message.rollspeed, message.pitchspeed, message.yawspeed]
            case "LOCAL_POSITION_NED":
                time = self.clock.stamp(message.time_boot_ms / 1000, now)
                if self.attitude is not None:
                    position = NED_ENU @ [message.x, message.y, message.z]
                    velocity = NED_ENU @ [message.vx, message.vy, message.vz]
                    self.estimate = Estimate(time, position, velocity, self.attitude, self._body_rates)
            case "ODOMETRY":
                self._resets += self._reset_counter not in (None, message.reset_counter)
                self._reset_counter = message.reset_counter
            case "STATUSTEXT":
                self._resets += any(words in message.text for words in ARDUPILOT_RESETS)
