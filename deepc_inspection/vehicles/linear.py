"""The paper's 12-state quadrotor, linearised about hover and driven by thrust and torques."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings import Settings
from deepc_inspection.signals import GRAVITY, POSITION, STREAM_HZ, TRACK_NAMES, YAW, Command
from deepc_inspection.vehicles.gimbal import resting_angles
from deepc_inspection.vehicles.sensors import Measurement

MASS, ARM, INERTIA = 1.2, 0.21, 0.004  # the paper's quadrotor: kg, m and kg·m²


def hover_dynamics(period: float) -> tuple[Floats, Floats]:
    """A (12, 12) and B (12, 4) by forward Euler, with the diagonal of ones that the printed A lacks."""
    rates = np.kron(np.eye(6), [[0.0, 1.0], [0.0, 0.0]])
    rates[1, 8] = GRAVITY  # pitch speeds up x
    rates[3, 6] = -GRAVITY  # roll slows y
    drive = np.zeros((12, 4))
    drive[5::2] = np.diag([1 / MASS, ARM / INERTIA, ARM / INERTIA, 1 / INERTIA])
    return np.eye(12) + period * rates, period * drive


class LinearPlant:
    """Moves in whole ticks and straight lines, under the command in force when a tick ends. No noise."""

    def __init__(self, settings: Settings, start: Floats) -> None:
        self._period = settings.deepc.period
        self._transition, self._drive = hover_dynamics(self._period)
        self._bound = np.array([settings.limits.thrust, *[settings.limits.torque] * 3])
        # Kept apart, so that rounding at survey coordinates does not add up.
        self._origin, self._local = np.zeros(12), np.zeros(12)
        self._origin[POSITION] = start
        self._ticks = 0
        self.time = 0.0
        self.gimbal = resting_angles(settings.gimbal)

    @property
    def state(self) -> Floats:
        return self._origin + self._local

    @state.setter
    def state(self, state: Floats) -> None:
        self._local = state - self._origin

    def measure(self) -> Measurement:
        return Measurement(self.state, self.gimbal.copy(), np.zeros(2))

    def advance(self, command: Command, duration: float) -> Floats:
        self.time += duration
        self.gimbal = np.array(command.gimbal, dtype=float)
        pieces = math.ceil(self._period * STREAM_HZ)
        shares = np.arange(1, pieces + 1)[:, None] / pieces
        track = [np.empty((0, len(TRACK_NAMES)))]
        while self._ticks + 1 <= self.time / self._period + 1e-6:
            before = self.state[POSITION]
            applied = np.clip(command.input, -self._bound, self._bound)
            self._local = self._transition @ self._local + self._drive @ applied
            line = before + shares * (self.state[POSITION] - before)
            track.append(
                np.hstack(
                    [
                        (self._ticks + shares) * self._period,
                        line,
                        np.tile([*self.gimbal, self.state[YAW]], (pieces, 1)),
                    ]
                )
            )
            self._ticks += 1
        return np.vstack(track)
