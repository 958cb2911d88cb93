"""Flies the excitation with velocity setpoints, knowing only that an autopilot follows them roughly."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import PoorData
from deepc_inspection.settings import Settings
from deepc_inspection.signals import AUTOPILOT_RESPONSE_S, GRAVITY, POSITION, VELOCITY
from deepc_inspection.vehicles.practice_area import PracticeArea

MAX_CLIMB = 1.2  # m/s: autopilots limit descents to little more
# The excitation keeps this many RMS surprises, and this many metres, inside the practice area.
SURPRISES_KEPT, ROOM_KEPT = 3.0, 0.1
# Within this of a goal, and slower than this, the vehicle has arrived.
ARRIVED_M, ARRIVED_M_S = 0.15, 0.15
PATIENCE_S = 30.0
CANDIDATES = 96


class VelocityPilot:
    """Draws random setpoints that keep the point where the vehicle would stop inside the practice area.

    It starts gently, and uses more of the area the less the vehicle and the wind surprise it.
    """

    least_radius = 0.5

    def __init__(self, settings: Settings, area: PracticeArea) -> None:
        limits, self._period = settings.limits, settings.deepc.period
        self._area = area
        self._home = area.start
        self._random = np.random.default_rng([settings.mission.seed, *b"excitation"])
        acceleration = min(GRAVITY * math.tan(limits.tilt), limits.acceleration or math.inf)
        self._max_change = 0.9 * acceleration * AUTOPILOT_RESPONSE_S
        self._max_speed = min(0.7 * limits.speed, self._max_change)
        self._steps = settings.autopilot.motion.steps(self._period)
        self._samples_left = settings.deepc.samples
        self._surprise = area.radius / 5
        self._expected_stop: Floats | None = None
        self._waited_s = 0.0
        self._fault = ""
        self.recording = self.done = False

    def command(self, state: Floats) -> Floats:
        position, velocity = state[POSITION], state[VELOCITY]
        stop = position + AUTOPILOT_RESPONSE_S * velocity
        if self._expected_stop is not None:
            square = float(((stop - self._expected_stop) ** 2).mean())
            rate = min(self._period / 7, 1.0)
            # A gust acts for a response time, however short a tick is.
            square *= max(AUTOPILOT_RESPONSE_S / self._period, 1.0)
            self._surprise = math.sqrt((1 - rate) * self._surprise**2 + rate * square)

        if self.recording and (stray := -self._area.room(position)) > 0:
            self._fault, self._samples_left = f"it strayed {stray:.2f} m out of its practice area", 0
        goal = self._area.centre if self._samples_left else self._home
        self.recording = self._samples_left > 0 and (self.recording or self._arrived(goal, state))
        if self.recording:
            self._samples_left, self._waited_s = self._samples_left - 1, 0.0
            setpoint = self._excite(stop - self._area.centre, velocity)
        else:
            setpoint = self._approach(goal - stop)
            self.done = self.done or (not self._samples_left and self._arrived(goal, state))
            self._wait(float(np.linalg.norm(goal - position)))
        setpoint = self._within_reach(setpoint, velocity)
        self._expected_stop = stop + self._period * setpoint
        return setpoint

    def stop(self) -> None:
        self._samples_left, self._waited_s = 0, 0.0
        if self._expected_stop is not None:
            self._home = self._expected_stop

    def _within_reach(self, setpoint: Floats, velocity: Floats) -> Floats:
        """The data must not show an autopilot at its limit of acceleration: P1 keeps within it too."""
        (across, vertically), gap = self._steps, setpoint - velocity
        excess = 1 - 1 / np.maximum([math.hypot(*gap[:2]) / across] * 2 + [abs(gap[2]) / vertically], 1)
        return setpoint - excess * gap

    def _arrived(self, goal: Floats, state: Floats) -> bool:
        """The longer it takes, the less is asked: gusts and noise may never allow a perfect hover."""
        ease = 1 + 4 * self._waited_s / PATIENCE_S
        near = np.linalg.norm(state[POSITION] - goal) < ease * ARRIVED_M
        return bool(near and np.linalg.norm(state[VELOCITY]) < ease * ARRIVED_M_S)

    def _wait(self, distance: float) -> None:
        self._waited_s = 0.0 if self.done else self._waited_s + self._period
        if self._waited_s > PATIENCE_S:
            self._fault = (
                f"after {PATIENCE_S:g} s it is not at rest, {distance:.2f} m from where it should be"
            )
        if self._fault and (self.done or self._waited_s > PATIENCE_S):
            raise PoorData(
                f"data collection was given up, as the vehicle cannot hold its place: {self._fault}. "
                "The wind or the noise is too strong, or the vehicle does not follow its setpoints"
            )

    def _approach(self, offset: Floats) -> Floats:
        setpoint = 0.7 * offset / max(self._period, AUTOPILOT_RESPONSE_S)
        return setpoint / max(float(np.linalg.norm(setpoint)) / (self._max_speed / 2), 1.0)

    def _excite(self, stop: Floats, velocity: Floats) -> Floats:
        """A setpoint, given the stopping point from the area's centre."""
        radius = max(self._area.radius - ROOM_KEPT - SURPRISES_KEPT * self._surprise, self._area.radius / 6)
        directions = self._random.standard_normal((CANDIDATES, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        goals = radius * directions * self._random.uniform(0.5, 1, (CANDIDATES, 1))
        setpoints = (goals - stop) / max(self._period, AUTOPILOT_RESPONSE_S)
        load = np.maximum.reduce(
            [
                np.linalg.norm(setpoints, axis=1) / self._max_speed,
                np.linalg.norm(setpoints - velocity, axis=1) / self._max_change,
                np.abs(setpoints[:, 2]) / MAX_CLIMB,
                np.ones(CANDIDATES),
            ]
        )
        chosen = load.argmin()
        return setpoints[chosen] / load[chosen]
