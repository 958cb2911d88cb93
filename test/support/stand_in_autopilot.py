"""A stand-in for PX4 or ArduCopter: real MAVLink on loopback, a simulated vehicle, and their rules.

It shares no code with the link that it judges. Time passes only in `advance`.
"""

import math
import socket

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from deepc_inspection.signals import Command

AUTOPILOT, CAMERA, GIMBAL = 1, 100, 154
MODES = {
    "px4": {
        "pilot": 3 << 16,
        "computer": 6 << 16,
        "fail-safe": 4 << 16 | 3 << 24,
    },  # POSCTL, OFFBOARD, LOITER
    "ardupilot": {"pilot": 5, "computer": 4},  # LOITER, GUIDED
}
STREAM_TIMEOUT = {"px4": 1.0, "ardupilot": 3.0}  # COM_OF_LOSS_T, GUID_TIMEOUT
VELOCITY_MASKS = (1479, 2503, 3527)  # with yaw rate, with yaw, with neither
PILOTS_OWN = {
    mavlink.MAV_CMD_COMPONENT_ARM_DISARM,
    mavlink.MAV_CMD_NAV_TAKEOFF,
    mavlink.MAV_CMD_NAV_LAND,
    mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH,
    mavlink.MAV_CMD_NAV_GUIDED_ENABLE,
    mavlink.MAV_CMD_DO_SET_MODE,
}
ACCEPTED, DENIED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_DENIED


def quaternion(roll, pitch, yaw):
    """w, x, y, z of aerospace Euler angles."""
    (cr, cp, cy), (sr, sp, sy) = (
        np.cos([roll / 2, pitch / 2, yaw / 2]),
        np.sin([roll / 2, pitch / 2, yaw / 2]),
    )
    return [
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    ]


class StandInAutopilot:
    """Armed, and hovering in the pilot's mode. It listens at `url`, and answers whoever calls.

    The plant's frame has its origin at `offset` in local ENU, and its x axis `yaw` degrees left of east.

    Attributes:
        rejected: why each message that broke a rule was dropped.
        setpoints: (time, velocity in the plant's frame) of each valid one, obeyed or not.
        pictures: (time, true state, true gimbal angles) of each.
        track: true rows of t, x, y, z.
        muted: names of messages to hold back.
        position_error: added to the estimate, in the plant's frame.
    """

    def __init__(self, kind, plant, offset=(0, 0, 0), yaw=0.0, system=1):
        self.kind, self.plant, self.system = kind, plant, system
        self._offset, self._x_bearing = offset, math.radians(90 - yaw)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.address, self.peer = self._socket.getsockname(), None
        self.url = "udpout:{}:{}".format(*self.address)
        self.components = {
            number: mavlink.MAVLink(self, system, number) for number in (AUTOPILOT, CAMERA, GIMBAL)
        }
        self.mode, self.armed = "pilot", True
        self.gimbal_owner = (0, 0)
        self.gimbal_failure = self.gimbal_roll = self.reset_counter = 0
        self.camera_result = ACCEPTED
        self.rejected, self.setpoints, self.pictures, self.muted = [], [], [], set()
        self.track = [[plant.time, *plant.state[:6:2]]]
        self.position_error = np.zeros(3)
        self._velocity, self._gimbal = np.zeros(3), plant.gimbal
        self._stream_began = self._stream_last = -math.inf
        self._booted = plant.time - 100
        self._intervals, self._due = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}, {}

    def close(self):
        self._socket.close()

    def write(self, packet):
        if self.peer:
            self._socket.sendto(packet, self.peer)

    def select(self, mode):
        """The pilot's mode switch. Returns whether the autopilot went along."""
        now = self.plant.time
        streaming = now - self._stream_last <= 0.5 and now - self._stream_began > 1
        if self.kind == "px4" and mode == "computer" and not streaming:
            return False
        self.mode, self._velocity = mode, np.zeros(3)
        self._due.pop(mavlink.MAVLINK_MSG_ID_HEARTBEAT, None)
        return True

    def reset_estimator(self, jump):
        self.position_error = self.position_error + jump
        self.reset_counter += 1
        if self.kind == "ardupilot":
            self.components[AUTOPILOT].statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"EKF3 lane switch 1")

    def reboot(self):
        self._booted, self._intervals = self.plant.time - 1, {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}

    def advance(self, duration):
        self.receive()
        if self.mode == "computer" and self.plant.time - self._stream_last > STREAM_TIMEOUT[self.kind]:
            self.select("fail-safe" if self.kind == "px4" else "computer")
        self.track.extend(self.plant.advance(Command(self._velocity, self._gimbal), duration))
        self._send_telemetry()

    def receive(self):
        while True:
            try:
                packet, self.peer = self._socket.recvfrom(4096)
            except (BlockingIOError, ConnectionRefusedError):
                return
            for message in self.components[AUTOPILOT].parse_buffer(packet) or []:
                if complaint := self._obey(message):
                    self.rejected.append(complaint)

    def _obey(self, message):
        name = message.get_type()
        if name == "HEARTBEAT":
            return None
        if message.target_system not in (0, self.system):
            return "addressed to another system"
        if name == "SET_POSITION_TARGET_LOCAL_NED":
            return self._take_setpoint(message)
        if name != "COMMAND_LONG":
            return f"{name} is not supported"
        sender = (message.get_srcSystem(), message.get_srcComponent())
        handlers = {511: self._set_interval, 1000: self._point, 1001: self._hand_over, 2000: self._shoot}
        if message.command in handlers:
            complaint = handlers[message.command](message, sender)
        else:
            complaint = "only the pilot may do that" if message.command in PILOTS_OWN else "unknown command"
        result = DENIED if complaint else self.camera_result if message.command == 2000 else ACCEPTED
        if result is not None:
            answering = self.components.get(message.target_component, self.components[AUTOPILOT])
            answering.command_ack_send(message.command, result, 0, 0, *sender)
        return complaint

    def _take_setpoint(self, message):
        if message.coordinate_frame != mavlink.MAV_FRAME_LOCAL_NED:
            return "the frame is not LOCAL_NED"
        if message.type_mask not in VELOCITY_MASKS:
            return "the mask does not select velocity"
        if not np.isfinite([message.vx, message.vy, message.vz, message.yaw, message.yaw_rate]).all():
            return "the setpoint is not finite"
        now, velocity = self.plant.time, self._swap_ned([message.vx, message.vy, message.vz])
        if now - self._stream_last > 0.5:
            self._stream_began = now
        self._stream_last = now
        self.setpoints.append((now, velocity))
        if self.armed and self.mode == "computer":
            self._velocity = velocity
        return None

    def _set_interval(self, command, _):
        self._intervals[int(command.param1)] = command.param2 / 1e6

    def _hand_over(self, command, sender):
        if command.param1 == -3:
            self.gimbal_owner = (0, 0) if self.gimbal_owner == sender else self.gimbal_owner
        elif command.param1 == -2:
            self.gimbal_owner = (self.system, AUTOPILOT) if self.kind == "px4" else sender
        elif command.param1 != -1:
            self.gimbal_owner = (command.param1, command.param2)

    def _point(self, command, sender):
        if self.kind == "px4" and sender != self.gimbal_owner:
            return "not in control of the gimbal"
        if not (abs(command.param1) <= 90 and abs(command.param2) <= 180):
            return "the gimbal angles are not degrees in range"
        if not (math.isnan(command.param3) and math.isnan(command.param4)):
            return "gimbal angles with rates"
        flags = int(command.param5)
        if self.kind == "px4" and flags & 12 != 12:
            return "roll and pitch would follow the body"
        yaw = math.radians(command.param2) + (0 if flags & 16 else self._x_bearing - self.plant.state[10])
        self._gimbal = np.array([self._x_bearing - yaw, math.radians(90 - command.param1)])
        return None

    def _shoot(self, command, _):
        if self.kind == "px4" and command.target_component not in (0, CAMERA):
            return "PX4 is not a camera"
        if command.param3 != 1 or command.param4 < 1:
            return "not one numbered picture"
        if self.camera_result == ACCEPTED:
            self.pictures.append((self.plant.time, self.plant.state, self.plant.gimbal))
        return None

    def _swap_ned(self, vector):
        """From the plant's axes to north-east-down, and back: the map is its own inverse."""
        c, s = math.cos(self._x_bearing), math.sin(self._x_bearing)
        return np.array([c * vector[0] + s * vector[1], s * vector[0] - c * vector[1], -vector[2]])

    def _is_due(self, name):
        number, now = getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), self.plant.time
        if name in self.muted or number not in self._intervals or now < self._due.get(number, now) - 1e-6:
            return False
        self._due[number] = max(self._due.get(number, now) + self._intervals[number], now)
        return True

    def _send_telemetry(self):
        px4, out = self.kind == "px4", self.components[AUTOPILOT]
        state, gimbal = self.plant.measure()
        ms = round(1000 * (self.plant.time - self._booted))
        east, north, up = self._offset
        position = self._swap_ned(state[:6:2] + self.position_error) + np.array([north, east, -up])
        velocity, heading = self._swap_ned(state[1:6:2]), self._x_bearing - state[10]
        attitude, rates = quaternion(state[6], -state[8], heading), state[7::2] * [1, -1, -1]
        if self.peer and self._is_due("HEARTBEAT"):
            maker = mavlink.MAV_AUTOPILOT_PX4 if px4 else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
            flags = (
                mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * self.armed
            )
            out.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, maker, flags, MODES[self.kind][self.mode], 4)
            if px4:
                self.components[CAMERA].heartbeat_send(
                    mavlink.MAV_TYPE_CAMERA, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 4
                )
        if self._is_due("ATTITUDE_QUATERNION"):
            out.attitude_quaternion_send(ms, *attitude, *rates)
        if self._is_due("GIMBAL_DEVICE_ATTITUDE_STATUS"):
            # Both say "locked", but ArduPilot counts yaw from the nose. PX4's gimbal has its own clock.
            yaw = self._x_bearing - gimbal[0] - (0 if px4 else heading)
            pointing = quaternion(self.gimbal_roll, math.pi / 2 - gimbal[1], yaw)
            self.components[GIMBAL if px4 else AUTOPILOT].gimbal_device_attitude_status_send(
                0, 0, ms + 7000 * px4, 28 if px4 else 28 | 32, pointing, *[math.nan] * 3, self.gimbal_failure
            )
        if px4 and self._is_due("ODOMETRY"):
            ned, unknown = mavlink.MAV_FRAME_LOCAL_NED, [math.nan] * 21
            out.odometry_send(
                1000 * ms,
                ned,
                ned,
                *position,
                attitude,
                *velocity,
                *rates,
                unknown,
                unknown,
                self.reset_counter,
            )
        if self._is_due("LOCAL_POSITION_NED"):
            out.local_position_ned_send(ms, *position, *velocity)
