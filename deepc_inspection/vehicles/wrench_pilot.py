"""Flies the excitation with thrust and torques. Like an autopilot, it knows the airframe."""

import numpy as np
from scipy.linalg import solve_discrete_are

from deepc_inspection.arrays import Floats
from deepc_inspection.settings import Settings
from deepc_inspection.signals import GRAVITY, POSITION, TILT, VELOCITY
from deepc_inspection.vehicles.linear import hover_dynamics
from deepc_inspection.vehicles.practice_area import PracticeArea

# A torque takes this many ticks to move the position.
LAG = 4
# The share of each limit that the reference may use. The rest is for the feedback.
LIMIT_SHARE = 0.6
YAW_DITHER = 0.1


class WrenchPilot:
    """Tracks random positions and headings. Those fix all states and inputs, so limits are met by design."""

    least_radius = 0.01

    def __init__(self, settings: Settings, area: PracticeArea) -> None:
        self._period, self._limits, self._start = settings.deepc.period, settings.limits, area.start
        self._transition, self._drive = hover_dynamics(self._period)

        random = np.random.default_rng([settings.mission.seed, *b"excitation"])
        size = np.array([*[max(area.radius, self.least_radius) / 2] * 3, YAW_DITHER])
        dither = size * random.uniform(-1, 1, (settings.deepc.samples + LAG, 4))
        dither = np.pad(dither, ((LAG, LAG), (0, 0)))
        dither /= max(self._load(dither), 1.0)
        way_out = self._transit(np.append(area.centre - area.start, 0.0))
        self._path = np.vstack([way_out, way_out[-1] + dither, way_out[::-1]])
        self._states, self._inputs = self._follow(self._path)
        self._recorded = range(len(way_out) + LAG, len(way_out) + LAG + settings.deepc.samples)
        self._tick = 0
        self.recording = self.done = False
        self._feedback = self._regulator()

    def command(self, state: Floats) -> Floats:
        row = min(self._tick, len(self._inputs) - 1)
        self._tick += 1
        self.recording, self.done = row in self._recorded, self._tick >= len(self._inputs)
        error = state - self._states[row]
        error[POSITION] = state[POSITION] - self._start - self._states[row, POSITION]
        # Rounding at survey coordinates is no error: answering it would leave the vehicle drifting.
        error[POSITION] *= np.abs(error[POSITION]) > 2 * np.spacing(np.abs(state[POSITION]))
        bound = np.array([self._limits.thrust, *[self._limits.torque] * 3])
        return np.clip(self._inputs[row] - self._feedback @ error, -bound, bound)

    def stop(self) -> None:
        # Inputs that are already applied fix the next positions. Stay at the first one after that allows it.
        for end in range(self._tick + LAG, len(self._path)):
            path = np.pad(self._path[:end], ((0, 1), (0, 0)), mode="edge")
            if self._load(path) * LIMIT_SHARE <= 0.9:
                self._path = path
                self._states, self._inputs = self._follow(path)
                break
        self._recorded = range(0)

    def _follow(self, path: Floats) -> tuple[Floats, Floats]:
        """The states and inputs that pass through rows of x, y, z and yaw."""

        def rate(signal: Floats) -> Floats:
            return np.diff(signal, axis=0, append=signal[-1:]) / self._period

        acceleration = rate(rate(path))
        tilt = np.column_stack([-acceleration[:, 1], acceleration[:, 0]]) / GRAVITY
        pose = np.hstack([path[:, :3], tilt, path[:, 3:]])
        states = np.stack([pose, rate(pose)], axis=2).reshape(-1, 12)
        return states, rate(states[:, 5::2]) * self._period / np.diag(self._drive[5::2])

    def _load(self, path: Floats) -> float:
        """The greatest use of any limit along a path; 1 is all that the reference may use."""
        states, inputs = self._follow(path)
        limits, velocity = self._limits, states[:, VELOCITY]
        acceleration = np.linalg.norm(np.diff(velocity, axis=0), axis=1) / self._period
        shares = (
            np.linalg.norm(velocity, axis=1).max() / limits.speed,
            acceleration.max() / (limits.acceleration or np.inf),
            np.abs(states[:, TILT]).max() / limits.tilt,
            np.abs(inputs[:, 0]).max() / limits.thrust,
            np.abs(inputs[:, 1:]).max() / limits.torque,
        )
        return float(max(shares)) / LIMIT_SHARE

    def _transit(self, goal: Floats) -> Floats:
        """A straight path from rest at zero to rest at `goal`, slow enough for the limits."""
        ticks = 4
        while True:
            progress = np.pad((1 - np.cos(np.linspace(0, np.pi, ticks))) / 2, LAG, mode="edge")
            path = progress[:, None] * goal
            if self._load(path) <= 1:
                return path
            ticks *= 2

    def _regulator(self) -> Floats:
        """An LQR gain, (4, 12). Inputs are weighed by what they do to the rates."""
        drive, effort = self._drive, self._drive.T @ self._drive
        cost = solve_discrete_are(self._transition, drive, np.eye(12), effort)
        return np.linalg.solve(effort + drive.T @ cost @ drive, drive.T @ cost @ self._transition)
