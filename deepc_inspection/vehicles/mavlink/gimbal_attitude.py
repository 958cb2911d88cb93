"""Where the camera points, from the GIMBAL_DEVICE_ATTITUDE_STATUS of one gimbal."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.mavlink import frames
from deepc_inspection.vehicles.mavlink.channel import AUTOPILOT, Message, mavlink
from deepc_inspection.vehicles.mavlink.telemetry import Telemetry
from deepc_inspection.vehicles.sender_clock import SenderClock

FROM_NOSE, FROM_NORTH = (
    mavlink.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME,
    mavlink.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME,
)
AT_A_LIMIT = (
    mavlink.GIMBAL_DEVICE_ERROR_FLAGS_AT_ROLL_LIMIT
    | mavlink.GIMBAL_DEVICE_ERROR_FLAGS_AT_PITCH_LIMIT
    | mavlink.GIMBAL_DEVICE_ERROR_FLAGS_AT_YAW_LIMIT
)
MAX_ROLL = math.radians(3)  # the planner's pictures are level


class Unusable(Exception):
    """A report that is no measurement. The message says why."""


@dataclass(frozen=True)
class Pointing:
    """The camera's measured direction in the local ENU frame.

    Attributes:
        time: seconds on the caller's clock.
        angles: (azimuth, elevation).
        rates: of those angles, if the gimbal reports them.
        repeated: the gimbal reported just the same attitude as before.
    """

    time: float
    angles: Floats
    rates: Floats | None
    repeated: bool


class GimbalAttitude:
    """Listens to one sender, on that sender's clock.

    A gimbal's own report outranks the autopilot's copy for good: ArduPilot stamps its copy on sending,
    leaves out the failures, and may go on repeating it when the gimbal is dead.
    """

    def __init__(self) -> None:
        self._sender: tuple[bool, int, int] | None = None
        self._clock = SenderClock()
        self._last: list[float] = []

    @property
    def component(self) -> int | None:
        return self._sender[1] if self._sender else None

    def read(self, status: Message, vehicle: Telemetry, now: float) -> Pointing | None:
        """None for another sender's report. Raises Unusable."""
        component = status.get_srcComponent()
        sender = (component == AUTOPILOT, component, status.gimbal_device_id)
        if self._sender is None or sender < self._sender:
            self._sender, self._clock = sender, SenderClock()
        if sender != self._sender:
            return None
        time = self._clock.stamp(status.time_boot_ms / 1000, now)
        repeated, self._last = status.q == self._last, status.q
        attitude = frames.attitude_from_mavlink(status.q)
        if attitude is None or status.failure_flags & ~AT_A_LIMIT:
            raise Unusable(f"the gimbal reports no valid attitude (failure flags {status.failure_flags})")
        angles, roll = frames.gimbal_from_attitude(attitude)
        if abs(roll) > MAX_ROLL:
            raise Unusable(f"the camera is rolled by {math.degrees(roll):.0f}°")
        rates = _rates(status, frames.bearing(angles[0]))
        if not _yaw_is_from_north(status.flags):
            bearing, turning = _bearing_of_the_nose(status, vehicle.heading(time))
            angles[0] = math.remainder(angles[0] - bearing, math.tau)
            rates = None if rates is None else rates - [turning, 0]
        return Pointing(time, angles, rates, repeated)


def _yaw_is_from_north(flags: int) -> bool:
    # The frame flags outrank the lock: ArduPilot reports yaw from the nose even while it is locked.
    return not flags & FROM_NOSE and bool(flags & (FROM_NORTH | mavlink.GIMBAL_DEVICE_FLAGS_YAW_LOCK))


def _bearing_of_the_nose(status: Message, heading: tuple[float, float] | None) -> tuple[float, float]:
    """Clockwise from north, and its rate. The gimbal's own `delta_yaw` belongs to the very same instant."""
    bearing, rate = (frames.bearing(heading[0]), -heading[1]) if heading else (math.nan, math.nan)
    if status.flags & FROM_NOSE:  # a field that was not sent reads as zero
        bearing = status.delta_yaw if abs(status.delta_yaw) > 0 else bearing
        rate = status.delta_yaw_velocity if abs(status.delta_yaw_velocity) > 0 else rate
    if math.isnan(bearing):
        raise Unusable("the gimbal's yaw counts from the vehicle's heading, which is unknown")
    return bearing, 0.0 if math.isnan(rate) else rate


def _rates(status: Message, yaw: float) -> Floats | None:
    """Of azimuth and elevation, in the report's frame. Exact zeros are a sender that leaves them out."""
    forward, right, down = spin = (
        status.angular_velocity_x,
        status.angular_velocity_y,
        status.angular_velocity_z,
    )
    if not np.isfinite(spin).all() or not any(spin):
        return None
    return np.array([-down, right * math.cos(yaw) - forward * math.sin(yaw)])
