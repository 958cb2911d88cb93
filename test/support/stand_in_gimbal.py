"""The gimbal of the stand-in autopilot, with the autopilot's gimbal manager. Angles are as MAVLink's."""

import math

import numpy as np

ACCEPTED = 0
DEVICE = 154
NAN = math.nan
PITCH_AXIS, YAW_AXIS, ENDLESS_YAW = 32, 256, 2048
LEVEL, YAW_LOCK, FROM_NOSE = 12, 16, 32


def quaternion(roll, pitch, yaw):
    """w, x, y, z of aerospace Euler angles."""
    halves = np.array([roll, pitch, yaw]) / 2
    (cr, cp, cy), (sr, sp, sy) = np.cos(halves), np.sin(halves)
    return [
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    ]


class StandInGimbal:
    """Under PX4 it is a MAVLink device. Under ArduPilot the autopilot reports for it.

    Attributes:
        yaw_stops: degrees right of the nose, least and most; None for endless.
        is_device: it speaks MAVLink itself, on its own clock. ArduPilot sends its copy all the same.
        from_nose: the device counts yaw from the nose, and sends `delta_yaw`.
        dead: it neither moves nor reports. ArduPilot repeats its last angles.
    """

    def __init__(self, autopilot):
        self.autopilot, self.out = autopilot, autopilot.add_component(DEVICE)
        self.yaw_stops, self.pitch_stops = None, (-90, 90)
        self.is_device, self.from_nose, self.tells_limits = autopilot.kind == "px4", False, True
        self.owner, self.failure, self.roll, self.dead = (0, 0), 0, 0, False
        self.commands = []
        self._aim = None
        self._last = quaternion(0, 0, 0)

    @property
    def target(self):
        """The plant's (θz, θy). An aim beyond a stop is accepted, and not reached."""
        autopilot = self.autopilot
        if self._aim is None or self.dead:
            return autopilot.plant.gimbal
        pitch, yaw, locked = self._aim
        yaw = math.remainder(yaw - locked * autopilot.bearing, math.tau)
        yaw = np.clip(yaw, *np.radians(self.yaw_stops or (-180, 180)))
        pitch = np.clip(pitch, *np.radians(self.pitch_stops))
        return np.array([autopilot.x_bearing - autopilot.bearing - yaw, math.pi / 2 - pitch])

    def hand_over(self, command, sender):
        if command.param1 == -3:
            self.owner = (0, 0) if self.owner == sender else self.owner
        elif command.param1 == -2:
            self.owner = (self.autopilot.system, 1) if self.autopilot.kind == "px4" else sender
        elif command.param1 != -1:
            self.owner = (command.param1, command.param2)
        return ACCEPTED

    def point(self, command, sender):
        px4, flags = self.autopilot.kind == "px4", int(command.param5)
        if px4 and sender != self.owner:
            return "not in control of the gimbal"
        if not (abs(command.param1) <= 90 and abs(command.param2) <= 180):
            return "the gimbal angles are not degrees in range"
        if not (math.isnan(command.param3) and math.isnan(command.param4)):
            return "gimbal angles with rates"
        if px4 and flags & LEVEL != LEVEL:
            return "roll and pitch would follow the body"
        self._aim = math.radians(command.param1), math.radians(command.param2), bool(flags & YAW_LOCK)
        self.commands.append((self.autopilot.plant.time, *self._aim))
        return ACCEPTED

    def send_information(self, by_device):
        if not self.tells_limits or (by_device and not self.is_device):
            return
        endless, as_ardupilot = self.yaw_stops is None, self.autopilot.kind != "px4" and not by_device
        flags = (
            PITCH_AXIS | YAW_AXIS * (self.yaw_stops != (0, 0)) | ENDLESS_YAW * (endless and not as_ardupilot)
        )
        yaw = self.yaw_stops or ((-180, 180) if as_ardupilot else (NAN, NAN))
        limits = np.radians([0, 0, *self.pitch_stops, *yaw])
        if by_device:
            self.out.gimbal_device_information_send(0, b"", b"", b"", 0, 0, 0, flags, 0, *limits)
        else:
            self.autopilot.out.gimbal_manager_information_send(
                0, flags, DEVICE if self.is_device else 1, *limits
            )

    def send_attitude(self, angles, rates):
        """The plant's measured (θz, θy), and their rates."""
        autopilot = self.autopilot
        yaw, pitch, ms = (
            autopilot.x_bearing - angles[0],
            math.pi / 2 - angles[1],
            round(1000 * autopilot.uptime),
        )
        if not self.dead:
            self._last = quaternion(self.roll, pitch, yaw - autopilot.bearing)
        if autopilot.kind != "px4":  # it says "locked", counts from the nose, and never shows a failure
            flags = LEVEL | YAW_LOCK | FROM_NOSE
            autopilot.out.gimbal_device_attitude_status_send(
                0, 0, ms, flags, self._last, NAN, NAN, NAN, 0, NAN, NAN, 1
            )
        if self.is_device and not self.dead:
            yaw_rate, pitch_rate = -rates
            nose, turning = (autopilot.bearing, -autopilot.plant.state[11]) if self.from_nose else (0, 0)
            yaw -= nose
            self.out.gimbal_device_attitude_status_send(
                0, 0, ms + 700_000, LEVEL | YAW_LOCK | FROM_NOSE * self.from_nose,
                quaternion(self.roll, pitch, yaw),
                -pitch_rate * math.sin(yaw), pitch_rate * math.cos(yaw), yaw_rate - turning,
                self.failure, nose, turning,
            )  # fmt: skip
