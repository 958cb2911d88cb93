"""Pointing the camera and measuring where it points, by version 2 of MAVLink's gimbal protocol."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.mavlink import frames
from deepc_inspection.vehicles.mavlink.channel import COMPONENT, Channel, Message, mavlink
from deepc_inspection.vehicles.sender_clock import SenderClock

MANAGER = mavlink.MAV_COMP_ID_AUTOPILOT1
CONFIGURE = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
PITCHYAW = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW
UNCHANGED, RELEASE = -1, -3
# PX4 takes each axis that is not locked as relative to the tilting body.
WORLD_ANGLES = (
    mavlink.GIMBAL_MANAGER_FLAGS_ROLL_LOCK
    | mavlink.GIMBAL_MANAGER_FLAGS_PITCH_LOCK
    | mavlink.GIMBAL_MANAGER_FLAGS_YAW_LOCK
)
AT_A_LIMIT = (
    mavlink.GIMBAL_DEVICE_ERROR_FLAGS_AT_ROLL_LIMIT
    | mavlink.GIMBAL_DEVICE_ERROR_FLAGS_AT_PITCH_LIMIT
    | mavlink.GIMBAL_DEVICE_ERROR_FLAGS_AT_YAW_LIMIT
)
REPEAT_PERIOD = 0.25  # seconds: a lost command must not cost a whole tick
MAX_ROLL = math.radians(3)  # the planner's pictures are level


@dataclass(frozen=True)
class Pointing:
    """The camera's measured (azimuth, elevation) in the local ENU frame, at `time` on the caller's clock."""

    time: float
    angles: Floats


class Gimbal:
    """Takes control when first pointed, and gives it back on `release`.

    Attributes:
        pointing: the newest measurement that can be trusted.
        fault: why the newest report cannot be trusted.
        refused: the autopilot did not accept the last command.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._clock = SenderClock()
        self._wanted: Floats | None = None
        self._sent_at = -math.inf
        self._claim_answered = False
        self.pointing: Pointing | None = None
        self.fault: str | None = None
        self.refused = False

    def point(self, angles: Floats, now: float) -> None:
        """Turn to world angles (azimuth, elevation)."""
        if np.isfinite(angles).all() and (self._wanted is None or (angles != self._wanted).any()):
            self._wanted, self._sent_at = angles, -math.inf
            self.repeat(now)

    def repeat(self, now: float) -> None:
        if self._wanted is None or 0 <= now - self._sent_at < REPEAT_PERIOD:
            return
        self._sent_at = now
        # Claimed once, so as not to fight an operator for it; and by number, as -2 means PX4 itself.
        if not self._claim_answered:
            self._channel.command(MANAGER, CONFIGURE, self._channel.system, COMPONENT, UNCHANGED, UNCHANGED)
        pitch, yaw = frames.gimbal_to_mavlink(self._wanted)
        self._channel.command(MANAGER, PITCHYAW, pitch, yaw, math.nan, math.nan, WORLD_ANGLES)

    def release(self) -> None:
        if self._wanted is not None:
            self._channel.command(MANAGER, CONFIGURE, RELEASE, RELEASE, UNCHANGED, UNCHANGED)
        self._wanted, self._claim_answered, self.refused = None, False, False

    def read_answer(self, answer: Message) -> None:
        if self._wanted is None:
            return
        if answer.command == CONFIGURE:
            self._claim_answered = True
        elif answer.command == PITCHYAW:
            self.refused = answer.result != mavlink.MAV_RESULT_ACCEPTED

    def read_status(self, status: Message, vehicle_attitude: Floats | None, now: float) -> None:
        """Read a GIMBAL_DEVICE_ATTITUDE_STATUS."""
        time = self._clock.stamp(status.time_boot_ms / 1000, now)
        attitude = frames.attitude_from_mavlink(status.q)
        if attitude is None or status.failure_flags & ~AT_A_LIMIT:
            self.fault = f"the gimbal reports no valid attitude (failure flags {status.failure_flags})"
            return
        if not _yaw_is_from_north(status.flags):
            if vehicle_attitude is None:
                self.fault = "the gimbal's yaw counts from the vehicle's heading, which is unknown"
                return
            attitude = Rotation.from_rotvec([0, 0, -frames.bearing(vehicle_attitude)]).as_matrix() @ attitude
        angles, roll = frames.gimbal_from_attitude(attitude)
        if abs(roll) > MAX_ROLL:
            self.fault = f"the camera is rolled by {math.degrees(roll):.0f}°"
            return
        self.pointing, self.fault = Pointing(time, angles), None


def _yaw_is_from_north(flags: int) -> bool:
    # The frame flags outrank the lock: ArduPilot reports yaw from the nose even while it is locked.
    if flags & mavlink.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME:
        return False
    return bool(
        flags & (mavlink.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME | mavlink.GIMBAL_DEVICE_FLAGS_YAW_LOCK)
    )
