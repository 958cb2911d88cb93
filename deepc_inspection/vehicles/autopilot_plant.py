"""A simulated vehicle that takes velocity setpoints: an airframe under an autopilot, in wind."""

import math
from collections import deque

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.pose import wrapped
from deepc_inspection.settings import Settings
from deepc_inspection.settings.autopilot import MotionLimits
from deepc_inspection.signals import POSITION, STREAM_HZ, TRACK_NAMES, VELOCITY, Command
from deepc_inspection.vehicles.airframe import Airframe
from deepc_inspection.vehicles.gimbal import Servo
from deepc_inspection.vehicles.heading_loop import HeadingLoop
from deepc_inspection.vehicles.sensors import Measurement, Sensors
from deepc_inspection.vehicles.shaping import SetpointShaper
from deepc_inspection.vehicles.velocity_loop import VelocityLoop
from deepc_inspection.vehicles.wind import Wind

STEP_S = 0.0125  # short enough for the rate loop to stay stable
STEPS_PER_TRACK_POINT = round(1 / STREAM_HZ / STEP_S)


class AutopilotPlant:
    """A `Plant` that starts trimmed in its mean wind. Setpoints arrive `vehicle.delay` late."""

    def __init__(self, settings: Settings, start: Floats, airframe: Airframe) -> None:
        self._settings, self._airframe = settings, airframe
        self._loop = VelocityLoop(airframe.max_thrust)
        motion = settings.autopilot.motion
        self._shaper = SetpointShaper(motion) if motion != MotionLimits() else None
        self._wind, self._sensors = Wind(settings), Sensors(settings)
        self._origin = np.zeros(12)
        self._origin[POSITION] = start
        self._setpoint = np.zeros(3)
        self._under_way: deque[tuple[float, Floats]] = deque()
        self.time = 0.0
        self._servo, self._heading_loop = (
            Servo(settings.gimbal),
            HeadingLoop(math.radians(settings.limits.yaw_rate)),
        )
        if settings.vehicle.wind:
            self._trim()

    @property
    def state(self) -> Floats:
        return self._origin + self._airframe.state

    @state.setter
    def state(self, state: Floats) -> None:
        self._airframe.state = state - self._origin

    @property
    def gimbal(self) -> Floats:
        return self._servo.angles

    @gimbal.setter
    def gimbal(self, angles: Floats) -> None:
        self._servo.angles = angles

    def measure(self) -> Measurement:
        return self._sensors.read(Measurement(self.state, self.gimbal, self._servo.rates))

    def advance(self, command: Command, duration: float) -> Floats:
        vehicle, airframe = self._settings.vehicle, self._airframe
        self._under_way.append((self.time + vehicle.delay, np.array(command.input, dtype=float)))
        steps = math.ceil(duration / STEP_S - 1e-6)
        began, step = self.time, duration / max(steps, 1)
        track = []
        for done in range(1, steps + 1):
            while self._under_way and self._under_way[0][0] < self.time + step / 2:
                self._setpoint = self._under_way.popleft()[1]
            thrust = self._thrust(step)
            before, aim = airframe.heading, command.after((done - 1) * step)
            yaw_rate = self._heading_loop.rate(aim.heading, aim.heading_rate, before, step)
            airframe.fly(thrust, yaw_rate, self._wind.blow(step), step)
            self._servo.follow(
                aim.gimbal, aim.rates, airframe.heading, wrapped(airframe.heading - before) / step, step
            )
            self.time = began + done * step
            if done % STEPS_PER_TRACK_POINT == 0 or done == steps:
                moved = airframe.state[POSITION]
                track.append([self.time, *(self._origin[POSITION] + moved), *self.gimbal, airframe.heading])
                if math.hypot(*moved) >= vehicle.payload_distance:
                    airframe.load = 1 + vehicle.payload
        return np.reshape(track, (-1, len(TRACK_NAMES)))

    def _thrust(self, step: float) -> Floats:
        if self._shaper is None:
            return self._loop.thrust(self._setpoint - self._airframe.velocity, step)
        velocity, acceleration = self._shaper.step(self._setpoint, self._airframe.state[POSITION], step)
        return self._loop.thrust(velocity - self._airframe.velocity, step, acceleration)

    def _trim(self) -> None:
        """Hold the vehicle in place, and wind the integrator up until it no longer pulls."""
        airframe, loop = self._airframe, self._loop
        for _ in range(40):
            for _ in range(4):
                airframe.fly(loop.thrust(np.zeros(3), STEP_S), 0.0, self._wind.mean, STEP_S)
            loop.trim = loop.trim - 3 * airframe.velocity
            held = airframe.state.copy()
            held[POSITION + VELOCITY] = 0
            airframe.state = held
