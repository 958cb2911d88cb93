"""Pointing the camera and measuring where it points, by version 2 of MAVLink's gimbal protocol."""

import math
from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.mavlink import frames
from deepc_inspection.vehicles.mavlink.channel import AUTOPILOT, COMPONENT, Channel, Message, mavlink
from deepc_inspection.vehicles.mavlink.gimbal_attitude import GimbalAttitude, Pointing, Unusable
from deepc_inspection.vehicles.mavlink.gimbal_limits import GimbalLimits
from deepc_inspection.vehicles.mavlink.telemetry import Telemetry
from deepc_inspection.vehicles.moving_setpoint import HeadingSetpoint, MovingSetpoint

CONFIGURE = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
PITCHYAW = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW
UNCHANGED, RELEASE = -1, -3
# PX4 takes each axis that is not locked as relative to the tilting body.
LEVEL = mavlink.GIMBAL_MANAGER_FLAGS_ROLL_LOCK | mavlink.GIMBAL_MANAGER_FLAGS_PITCH_LOCK
REPEAT_PERIOD = 0.25  # seconds: a lost command must not cost a whole tick
RAMP_PERIOD = 0.02  # ArduPilot drops the rates that come with angles, so a ramp is sent in small steps
ARRIVED = math.radians(3)  # a gimbal further than this from its aim is on its way, or stuck


class GimbalProtocol:
    """Takes control when first pointed, and gives it back on `release`.

    Args:
        lag: seconds by which the gimbal trails a moving aim. It is aimed that far ahead.

    Attributes:
        pointing: the newest measurement that can be trusted.
        fault: why the newest report cannot be trusted.
        refused: the autopilot did not accept the last command.
    """

    def __init__(self, channel: Channel, vehicle: Telemetry, heading: HeadingSetpoint, lag: float) -> None:
        self._channel, self._vehicle, self._heading, self._lag = channel, vehicle, heading, lag
        self._attitude = GimbalAttitude()
        self._limits: dict[int, GimbalLimits] = {}  # by sender
        self._wanted: MovingSetpoint | None = None
        self._sent, self._sent_at = np.zeros(2), -math.inf
        self._claim_answered = False
        self.pointing: Pointing | None = None
        self.fault: str | None = None
        self.refused = False

    @property
    def limits(self) -> GimbalLimits | None:
        """What both the manager and the device allow; None until one of them has told."""
        told = [self._limits[sender] for sender in self._senders if sender in self._limits]
        return told[0].within(told[-1]) if told else None

    def ask_for_limits(self) -> None:
        for sender in self._senders:
            manager, device = (
                mavlink.MAVLINK_MSG_ID_GIMBAL_MANAGER_INFORMATION,
                mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_INFORMATION,
            )
            self._channel.request(sender, manager if sender == AUTOPILOT else device)

    def point(self, angles: Floats, now: float, rates: Floats | None = None) -> None:
        """Turn to world angles (azimuth, elevation), which move at `rates`."""
        rates = np.zeros(2) if rates is None else rates
        if np.isfinite([angles, rates]).all():
            self._wanted = MovingSetpoint(now, angles, rates)
            self.repeat(now)

    def repeat(self, now: float) -> None:
        if self._wanted is None:
            return
        angles, rates = self._wanted.at(now)
        aim = angles + self._lag * rates
        period = REPEAT_PERIOD if (aim == self._sent).all() else RAMP_PERIOD * rates.any()
        if 0 <= now - self._sent_at < period:
            return
        self._sent, self._sent_at = aim, now
        # Claimed once, so as not to fight an operator for it; and by number, as -2 means PX4 itself.
        if not self._claim_answered:
            self._channel.command(AUTOPILOT, CONFIGURE, self._channel.system, COMPONENT, UNCHANGED, UNCHANGED)
        pitch, yaw = frames.gimbal_to_mavlink(aim)
        flags = LEVEL | mavlink.GIMBAL_MANAGER_FLAGS_YAW_LOCK
        if (limits := self.limits) and limits.yaw == (0, 0):
            yaw, flags = 0.0, LEVEL
        self._channel.command(AUTOPILOT, PITCHYAW, pitch, yaw, math.nan, math.nan, flags)

    def release(self) -> None:
        if self._wanted is not None:
            self._channel.command(AUTOPILOT, CONFIGURE, RELEASE, RELEASE, UNCHANGED, UNCHANGED)
        self._wanted, self._claim_answered, self.refused = None, False, False

    def read(self, message: Message, now: float) -> None:
        sender = message.get_srcComponent()
        match message.get_type():
            case "GIMBAL_DEVICE_ATTITUDE_STATUS":
                self._read_status(message, now)
            case "GIMBAL_MANAGER_INFORMATION" if sender == AUTOPILOT and message.gimbal_device_id != 2:
                self._limits[sender] = GimbalLimits.read(message)  # 2 is ArduPilot's second mount
            case "GIMBAL_DEVICE_INFORMATION" if sender != AUTOPILOT:
                self._limits[sender] = GimbalLimits.read(message)
            case "COMMAND_ACK" if sender == AUTOPILOT and self._wanted is not None:
                self._claim_answered |= message.command == CONFIGURE
                if message.command == PITCHYAW:
                    self.refused = message.result != mavlink.MAV_RESULT_ACCEPTED

    @property
    def _senders(self) -> list[int]:
        return sorted({AUTOPILOT, self._attitude.component or AUTOPILOT})

    def _read_status(self, status: Message, now: float) -> None:
        try:
            pointing = self._attitude.read(status, self._vehicle, now)
        except Unusable as why:
            self.fault = str(why)
            return
        if pointing and pointing.repeated and self._should_move(pointing, now):
            self.fault = "the gimbal's attitude is frozen short of its aim: it is dead, or at a stop"
        elif pointing:
            self.pointing, self.fault = self._with_yaw_rate(pointing), None

    def _with_yaw_rate(self, pointing: Pointing) -> Pointing:
        """A camera with no yaw axis turns with the nose, which the autopilot's gyros measure."""
        limits, heading = self.limits, self._vehicle.heading(pointing.time)
        if pointing.rates is None and heading and limits and limits.yaw == (0, 0):
            return replace(pointing, rates=np.array([heading[1], math.nan]))
        return pointing

    def _should_move(self, pointing: Pointing, now: float) -> bool:
        """A gimbal may wait for the vehicle to turn, so the aim is held against both headings."""
        measured = self._vehicle.heading(pointing.time)
        if self._wanted is None or measured is None:
            return False
        limits, aim = self.limits or GimbalLimits(), self._wanted.at(now)[0]
        for heading, _ in (measured, self._heading.at(now, None) or measured):
            yaw, pitch = limits.nearest(aim - [heading, 0]) - (pointing.angles - [measured[0], 0])
            if max(abs(math.remainder(yaw, math.tau)), abs(pitch)) < ARRIVED:
                return False
        return True
