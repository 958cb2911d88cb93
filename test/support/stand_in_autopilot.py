"""A stand-in for PX4 or ArduCopter: real MAVLink on loopback, a simulated vehicle, and their rules.

It shares no code with the link that it judges. Time passes only in `advance`.
"""

import math
import socket
import struct

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from stand_in_camera import ACCEPTED, DENIED, UNSUPPORTED, MavlinkCamera, WiredCamera
from stand_in_gimbal import DEVICE, StandInGimbal, quaternion
from stand_in_navigation import StandInNavigation
from stand_in_station import StandInStation

from deepc_inspection.signals import Command
from deepc_inspection.vehicles.plant import make_plant

AUTOPILOT = 1
MODES = {
    "px4": {
        "pilot": 3 << 16,
        "computer": 6 << 16,
        "fail-safe": 4 << 16 | 3 << 24,
    },  # POSCTL, OFFBOARD, LOITER
    "ardupilot": {"pilot": 5, "computer": 4},  # LOITER, GUIDED
}
STREAM_TIMEOUT = {"px4": 1.0, "ardupilot": 3.0}  # COM_OF_LOSS_T, GUID_TIMEOUT
YAW_DRIFT = 0.02  # rad/s, of a PX4 that is given no yaw
NO_YAW, NO_YAW_RATE, VELOCITY_ONLY = 1024, 2048, 455
PARAMETERS = {
    "px4": {
        "MPC_XY_VEL_MAX": 12.0, "MPC_Z_VEL_MAX_UP": 3.0, "MPC_Z_VEL_MAX_DN": 1.5,
        "MNT_MODE_OUT": 2, "BAT_LOW_THR": 0.15,
    },
    "ardupilot": {
        "WPNAV_ACCEL": 250.0, "WPNAV_ACCEL_Z": 100.0, "PSC_JERK_XY": 5.0,
        "MNT1_TYPE": 8, "BATT_CAPACITY": 3300, "BATT_LOW_MAH": 0.0,
    },
}  # fmt: skip
PILOTS_OWN = {
    mavlink.MAV_CMD_COMPONENT_ARM_DISARM,
    mavlink.MAV_CMD_NAV_TAKEOFF,
    mavlink.MAV_CMD_NAV_LAND,
    mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH,
    mavlink.MAV_CMD_NAV_GUIDED_ENABLE,
    mavlink.MAV_CMD_DO_SET_MODE,
}


class StandInAutopilot:
    """Armed, and hovering in the pilot's mode. It listens at `url`, and answers whoever calls.

    The plant's frame has its origin at `offset` in local ENU, and its x axis `yaw` degrees left of east.
    PX4 has a MAVLink camera, and ArduPilot one on its outputs with a hot shoe, until `cameras` is changed.

    Attributes:
        rejected: why each message that broke a rule was dropped.
        setpoints: (time, velocity in the plant's frame) of each valid one, obeyed or not.
        yaw_setpoint: the newest (bearing, rate), each None if masked.
        track: true rows of `TRACK_NAMES`.
        truth: (time, state, gimbal angles) at each report.
        muted: names of messages to hold back.
        position_error: added to the estimate, in the plant's frame.
        batteries: for each id, (percent, seconds, charge state), or a function that gives them.
        forward: called with each packet from the link, for a component that is another program.
    """

    def __init__(self, kind, plant, offset=(0, 0, 0), yaw=0.0, system=1, site=None):
        self.kind, self.plant, self.system = kind, plant, system
        self.x_bearing = math.radians(90 - yaw)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.address, self.peer = self._socket.getsockname(), None
        self.url = "udpout:{}:{}".format(*self.address)
        self.components, self.parameters = {}, dict(PARAMETERS[kind])
        self.out = self.add_component(AUTOPILOT)
        self.gimbal, self.navigation = StandInGimbal(self), StandInNavigation(self, offset, site)
        self.cameras = [MavlinkCamera(self) if kind == "px4" else WiredCamera(self, hot_shoe=True)]
        self.station, self.batteries, self.forward = StandInStation(self), {0: (-1, 0, 0)}, None
        self.mode, self.armed, self.reset_counter = "pilot", True, 0
        self.rejected, self.setpoints, self.muted = [], [], set()
        self.track = [[plant.time, *plant.state[:6:2], *plant.gimbal, plant.state[10]]]
        self.truth = []
        self.position_error = np.zeros(3)
        self._velocity, self.yaw_setpoint = np.zeros(3), (None, None)
        self._stream_began = self._stream_last = -math.inf
        self._booted = plant.time - 100
        self._intervals, self._due = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}, {}
        self._events, self._answers = [], []

    @classmethod
    def flying(cls, kind, settings, **place):
        """With these settings' gimbal, camera and start. It shapes setpoints as `kind` does."""
        settings = settings.changed("autopilot", firmware=kind)
        self = cls(kind, make_plant(settings, np.array(settings.mission.start)), **place)
        gimbal, timing = (
            settings.gimbal,
            {"latency": settings.camera.latency, "interval": settings.camera.interval},
        )
        self.gimbal.yaw_stops = None if gimbal.yaw_min is None else (-gimbal.yaw_max, -gimbal.yaw_min)
        self.gimbal.pitch_stops = gimbal.pitch_min, gimbal.pitch_max
        self.cameras = [MavlinkCamera(self, **timing) if kind == "px4" else WiredCamera(self, True, **timing)]
        return self

    @property
    def uptime(self):
        return self.plant.time - self._booted

    @property
    def bearing(self):
        """The nose's true one, clockwise from north."""
        return self.x_bearing - self.plant.state[10]

    @property
    def pictures(self):
        return sorted(
            (picture for camera in self.cameras for picture in camera.pictures), key=lambda p: p.time
        )

    def add_component(self, number):
        return self.components.setdefault(number, mavlink.MAVLink(self, self.system, number))

    def after(self, seconds, event):
        self._events.append((self.plant.time + seconds, event))

    def soon(self, answer):
        """With the next telemetry, so that the time it bears is the time at which it leaves."""
        self._answers.append(answer)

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
        self.mode, self._velocity, self.yaw_setpoint = mode, np.zeros(3), (None, None)
        self._due.pop(mavlink.MAVLINK_MSG_ID_HEARTBEAT, None)
        return True

    def reset_estimator(self, jump):
        self.position_error = self.position_error + jump
        self.reset_counter += 1
        if self.kind == "ardupilot":
            self.out.statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"EKF3 lane switch 1")

    def reboot(self, offset=None, uptime=1):
        """As after a battery swap. With `offset`, the estimator starts at another origin."""
        self._booted, self._intervals = self.plant.time - uptime, {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        if offset is not None:
            self.navigation.move_origin(offset)

    def advance(self, duration):
        self.receive()
        if self.mode == "computer" and self.plant.time - self._stream_last > STREAM_TIMEOUT[self.kind]:
            self.select("fail-safe" if self.kind == "px4" else "computer")
        end = self.plant.time + duration
        while self._events and (first := min(self._events, key=lambda event: event[0]))[0] <= end + 1e-9:
            self._events.remove(first)
            self._fly(first[0] - self.plant.time)
            first[1]()
        self._fly(end - self.plant.time)
        self._send_telemetry()
        while self._answers:
            self._answers.pop(0)()

    def receive(self):
        while True:
            try:
                packet, self.peer = self._socket.recvfrom(4096)
            except (BlockingIOError, ConnectionRefusedError):
                return
            if self.forward:
                self.forward(packet)
            for message in self.out.parse_buffer(packet) or []:
                if complaint := self._obey(message):
                    self.rejected.append(complaint)

    def _fly(self, duration):
        if duration > 1e-9:
            command = Command(self._velocity, self.gimbal.target, np.zeros(2), *self._heading())
            self.track.extend(self.plant.advance(command, duration))

    def _heading(self):
        """The plant's setpoint and its rate. None holds the heading."""
        (bearing, rate), state = self.yaw_setpoint, self.plant.state
        if bearing is not None:
            return self.x_bearing - bearing, -(rate or 0)
        if self.mode != "computer" or self.plant.time - self._stream_last > 0.5:
            return None, 0
        if self.kind == "px4":  # its target is the present yaw, so a disturbance turns it for good
            return state[10], -(rate or 0) + YAW_DRIFT
        if rate is None and math.hypot(*state[1:4:2]) > 0.5:  # ArduCopter's default is to look ahead
            return math.atan2(state[3], state[1]), 0
        return (state[10], -rate) if rate else (None, 0)

    def _obey(self, message):
        name = message.get_type()
        if name in ("HEARTBEAT", "STATUSTEXT", "COMMAND_ACK"):
            return self.station.hear(message)
        if message.target_system not in (0, self.system):
            return "addressed to another system"
        if name == "SET_POSITION_TARGET_LOCAL_NED":
            return self._take_setpoint(message)
        if name == "PARAM_REQUEST_READ":
            return self._send_parameter(message.param_id)
        if name != "COMMAND_LONG":
            return f"{name} is not supported"
        if message.target_component not in self.components or (
            self.forward and message.target_component not in (AUTOPILOT, DEVICE)
        ):
            return None if self.forward else "addressed to no component"
        sender = (message.get_srcSystem(), message.get_srcComponent())
        result = self._carry_out(message, sender)
        complaint = result if isinstance(result, str) else None
        answering = self.components[message.target_component]
        answering.command_ack_send(message.command, DENIED if complaint else result, 0, 0, *sender)
        return complaint

    def _carry_out(self, command, sender):
        """A MAV_RESULT, or a complaint."""
        number, target = command.command, command.target_component
        camera = next((camera for camera in self.cameras if camera.component == target), None)
        if camera and (target != AUTOPILOT or number in (203, 2000)):
            return camera.obey(command)
        if number == 512:
            return self._answer(int(command.param1), target)
        if number == 511:
            self._intervals[int(command.param1)] = command.param2 / 1e6
            return ACCEPTED
        if number in (1000, 1001):
            return (self.gimbal.point if number == 1000 else self.gimbal.hand_over)(command, sender)
        if number in (203, 2000):
            return "PX4 is not a camera" if self.kind == "px4" and number == 2000 else UNSUPPORTED
        return "only the pilot may do that" if number in PILOTS_OWN else "unknown command"

    def _answer(self, number, component):
        answers = {
            (AUTOPILOT, 49): self.navigation.send_origin,
            (AUTOPILOT, 242): self.navigation.send_home,
            (AUTOPILOT, 280): lambda: self.gimbal.send_information(by_device=False),
            (DEVICE, 283): lambda: self.gimbal.send_information(by_device=True),
        }
        if (component, number) not in answers or mavlink.mavlink_map[number].msgname in self.muted:
            return DENIED
        self.soon(answers[component, number])
        return ACCEPTED

    def _send_parameter(self, name):
        if name in self.parameters and "PARAM_VALUE" not in self.muted:
            value = self.parameters[name]
            kind = mavlink.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mavlink.MAV_PARAM_TYPE_REAL32
            if self.kind == "px4" and isinstance(value, int):
                value = struct.unpack("<f", struct.pack("<i", value))[0]
            self.out.param_value_send(name.encode(), value, kind, 900, 65535)

    def _take_setpoint(self, message):
        mask = message.type_mask
        if message.coordinate_frame != mavlink.MAV_FRAME_LOCAL_NED:
            return "the frame is not LOCAL_NED"
        if mask & ~(NO_YAW | NO_YAW_RATE) != VELOCITY_ONLY:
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
            self.yaw_setpoint = (
                None if mask & NO_YAW else message.yaw,
                None if mask & NO_YAW_RATE else message.yaw_rate,
            )
        return None

    def _swap_ned(self, vector):
        """From the plant's axes to north-east-down, and back: the map is its own inverse."""
        c, s = math.cos(self.x_bearing), math.sin(self.x_bearing)
        return np.array([c * vector[0] + s * vector[1], s * vector[0] - c * vector[1], -vector[2]])

    def _is_due(self, name):
        number, now = getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), self.plant.time
        if name in self.muted or number not in self._intervals or now < self._due.get(number, now) - 1e-6:
            return False
        self._due[number] = max(self._due.get(number, now) + self._intervals[number], now)
        return True

    def _send_telemetry(self):
        px4, out, ms = self.kind == "px4", self.out, round(1000 * self.uptime)
        state, gimbal, gimbal_rates = self.plant.measure()
        self.truth.append((self.plant.time, self.plant.state, self.plant.gimbal))
        north, east, down = self._swap_ned(state[:6:2] + self.position_error)
        east, north, up = self.navigation.local(np.array([east, north, -down]))
        position, velocity = [north, east, -up], self._swap_ned(state[1:6:2])
        attitude = quaternion(state[6], -state[8], self.x_bearing - state[10])
        rates = _body_rates(state) * [1, -1, -1]
        if self.peer and self._is_due("HEARTBEAT"):
            self._send_heartbeats()
        if self._is_due("ATTITUDE_QUATERNION"):
            out.attitude_quaternion_send(ms, *attitude, *rates)
        if self._is_due("GIMBAL_DEVICE_ATTITUDE_STATUS"):
            self.gimbal.send_attitude(gimbal, gimbal_rates)
        if px4 and self._is_due("ODOMETRY"):
            ned, unknown = mavlink.MAV_FRAME_LOCAL_NED, [math.nan] * 21
            motion = (*position, attitude, *velocity, *rates)
            out.odometry_send(1000 * ms, ned, ned, *motion, unknown, unknown, self.reset_counter)
        if self._is_due("LOCAL_POSITION_NED"):
            out.local_position_ned_send(ms, *position, *velocity)
        if self._is_due("GPS_RAW_INT"):
            self.navigation.send_fix()
        if self._is_due("ESTIMATOR_STATUS" if px4 else "EKF_STATUS_REPORT"):
            self.navigation.send_estimator()
        if self._is_due("RC_CHANNELS"):
            self.station.send_radio()
        if self._is_due("BATTERY_STATUS"):
            for number, charge in self.batteries.items():
                charge = charge() if callable(charge) else charge
                out.battery_status_send(number, 0, 1, 2500, [65535] * 10, -1, -1, -1, *charge)

    def _send_heartbeats(self):
        maker = mavlink.MAV_AUTOPILOT_PX4 if self.kind == "px4" else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * self.armed
        self.out.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, maker, flags, MODES[self.kind][self.mode], 4)
        for camera in self.cameras:
            if camera.component != AUTOPILOT:
                camera.heartbeat()


def _body_rates(state):
    (roll, pitch), (roll_rate, pitch_rate, yaw_rate) = state[[6, 8]], state[7::2]
    level = yaw_rate * math.cos(pitch)
    return np.array(
        [
            roll_rate - yaw_rate * math.sin(pitch),
            pitch_rate * math.cos(roll) + level * math.sin(roll),
            level * math.cos(roll) - pitch_rate * math.sin(roll),
        ]
    )
