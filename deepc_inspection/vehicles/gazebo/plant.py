"""A multicopter in Gazebo, under Gazebo's own velocity controller, in lockstep."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.pose import turn_between, wrapped
from deepc_inspection.settings import Settings
from deepc_inspection.signals import CONTACT, POSITION, STREAM_HZ, TRACK_NAMES, YAW, Command
from deepc_inspection.vehicles.airframe import euler_state
from deepc_inspection.vehicles.gazebo.process import Gazebo
from deepc_inspection.vehicles.gazebo.world_file import STEP_S, write_world
from deepc_inspection.vehicles.gimbal import Servo
from deepc_inspection.vehicles.heading_loop import HeadingLoop
from deepc_inspection.vehicles.lidar import directions_of, grid_pattern
from deepc_inspection.vehicles.sensors import Measurement, Sensors
from deepc_inspection.vehicles.wind import Wind
from deepc_inspection.vehicles.world import World

STEPS_PER_SETPOINT = 5
SETTLING_S = 3.0  # it is made in the air with its rotors still


class GazeboPlant:
    """A `Plant` whose poses, pictures, scans and contacts are Gazebo's. Gazebo starts at first need.

    A flight controller's outer loops feed it: the heading loop, and the gimbal's lag, rates and stops.

    Attributes:
        notes: what the user should know of the world, and a sentence for each thing that was touched.
    """

    def __init__(self, settings: Settings, start: Floats, world: World) -> None:
        self._settings, self._world, self._gazebo = settings, world, Gazebo()
        self._wind, self._sensors, self._servo = Wind(settings), Sensors(settings), Servo(settings.gimbal)
        self._heading_loop = HeadingLoop(math.radians(settings.limits.yaw_rate))
        self._state, self._angles, self._rates = np.zeros(12), self._servo.angles, np.zeros(2)
        self._state[POSITION], self._setpoint = start, np.zeros(3)
        self._under_way: deque[tuple[float, Floats]] = deque()
        self._exposures: deque[tuple[float, Callable[[Any], None]]] = deque()
        self._scans: deque[tuple[float, Floats]] = deque(maxlen=4)
        self.last_scan = np.zeros((0, 3))
        self._touched: set[str] = set()
        self.time, self._steps, self._first_step, self._scan_count = 0.0, 0, 0, 0
        self.notes: list[str] = []

    @property
    def state(self) -> Floats:
        return self._state.copy()

    @state.setter
    def state(self, state: Floats) -> None:
        """Before the start. It hovers there with that heading."""
        self._state[[*POSITION, YAW]] = state[[*POSITION, YAW]]

    @property
    def gimbal(self) -> Floats:
        return self._angles

    @gimbal.setter
    def gimbal(self, angles: Floats) -> None:
        self._angles = self._servo.angles = angles

    def measure(self) -> Measurement:
        self._start()
        return self._sensors.read(Measurement(self.state, self._angles, self._rates))

    def expose(self, time: float, develop: Callable[[Any], None]) -> None:
        """At this time of the plant's, call `develop` with the picture: (height, width, 3) bytes of RGB."""
        self._exposures.append((time, develop))

    def take_scans(self) -> list[tuple[float, Floats]]:
        """As `SimulatedVehicle.take_scans`, without noise."""
        return [self._scans.popleft() for _ in range(len(self._scans))]

    def advance(self, command: Command, duration: float) -> Floats:
        self._start()
        self._under_way.append(
            (self.time + self._settings.vehicle.delay, np.array(command.input, dtype=float))
        )
        began, track = self.time, []
        for end in np.linspace(began, began + duration, math.ceil(duration * STREAM_HZ - 1e-6) + 1)[
            1:
        ].tolist():
            while (left := round((end - self._clock) / STEP_S)) > 0:
                while self._under_way and self._under_way[0][0] < self._clock + STEP_S:
                    self._setpoint = self._under_way.popleft()[1]
                self._fly(command.after(self._clock - began), min(left, STEPS_PER_SETPOINT))
            self.time = end
            track.append([end, *self._state[POSITION], *self._angles, self._state[YAW]])
        return np.reshape(track, (-1, len(TRACK_NAMES)))

    @property
    def _clock(self) -> float:
        """Gazebo's own, which is within half a step of `time`."""
        return (self._steps - self._first_step) * STEP_S

    def _start(self) -> None:
        if self._steps:
            return
        self._origin = self._state[POSITION]
        self.notes += write_world(
            self._gazebo.folder, self._world, self._settings, self._origin, self._state[YAW]
        )
        self._gazebo.start()
        hover = Command(self._setpoint, self._servo.angles)
        while self._clock < SETTLING_S:
            self._setpoint = 1.2 * (self._origin - self._state[POSITION])
            self._fly(hover, STEPS_PER_SETPOINT)
        self._first_step = self._steps
        self._scans.clear()

    def _fly(self, aim: Command, steps: int) -> None:
        """Fewer steps are flown if an exposure falls among them: it must begin a request."""
        due_in = round((self._exposures[0][0] - self._clock) / STEP_S) - 1 if self._exposures else steps
        steps = steps if due_in <= 0 else min(steps, due_in)
        duration, heading, servo, before = steps * STEP_S, self._state[YAW], self._servo, self._servo.angles
        yaw_rate = self._heading_loop.rate(aim.heading, aim.heading_rate, heading, duration)
        turning = self._state[YAW + 1]
        servo.follow(aim.gimbal, aim.rates, wrapped(heading + turning * duration), turning, duration)
        gimbal, lidar = self._settings.gimbal, self._settings.lidar
        self._steps += steps
        scans = (int(self._steps * STEP_S * lidar.rate + 1e-6) + 1 if lidar.range else 0) - self._scan_count
        answer = self._gazebo.run(
            steps=steps,
            velocity=self._setpoint.tolist(),
            yaw_rate=float(yaw_rate),
            aim=[float(before[0]), float(np.pi / 2 - before[1])],
            aim_rates=(servo.rates * [1, -1]).tolist(),
            yaw_stops=[-math.inf, math.inf]
            if gimbal.yaw_min is None
            else np.radians([gimbal.yaw_min, gimbal.yaw_max or 0]).tolist(),
            wind=self._wind.blow(duration).tolist(),
            picture=due_in <= 0,
            scans=scans,
        )
        self._scan_count += scans
        self._take_truth(*map(np.array, answer["truth"]), duration=duration)
        self._take_readings(answer)

    def _take_truth(
        self,
        position: Floats,
        velocity: Floats,
        turning: Floats,
        body: Floats,
        camera: Floats,
        *,
        duration: float,
    ) -> None:
        self._state = euler_state(self._origin + position, velocity, body, turning @ body)
        azimuth = math.atan2(-camera[0, 1], camera[1, 1]) % math.tau
        angles = np.array([azimuth, np.pi / 2 - math.atan2(camera[2, 0], camera[2, 2])])
        self._angles, self._rates = angles, turn_between(self._angles, angles) / duration

    def _take_readings(self, answer: dict[str, Any]) -> None:
        if answer["image"]:
            width, height = self._settings.camera.rendered_pixels
            self._exposures.popleft()[1](np.frombuffer(answer["image"], np.uint8).reshape(height, width, 3))
        for scan in answer["scans"]:
            azimuths, elevations = np.meshgrid(*grid_pattern(self._settings.lidar))
            ranges = np.frombuffer(scan, "<f4")
            hit = np.isfinite(ranges)
            self.last_scan = directions_of(azimuths.ravel()[hit], elevations.ravel()[hit]) * ranges[hit, None]
            self._scans.append((self._clock, self.last_scan))
        for name in sorted(set(answer["touched"]) - self._touched):
            self._touched.add(name)
            self.notes.append(f"{CONTACT} the {name} at {self._state[POSITION].round(2).tolist()}.")
