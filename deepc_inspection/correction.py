"""A turn about the vertical and a shift, between a vehicle's estimate of the world and the mesh's frame."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.pose import wrapped
from deepc_inspection.signals import POSITION, VELOCITY, YAW, Command, Exposure


@dataclass(frozen=True, eq=False)
class Correction:
    """p ↦ Rz(yaw)·(p − pivot) + pivot + shift, in metres and radians. By default it changes nothing."""

    pivot: Floats = field(default_factory=lambda: np.zeros(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))
    yaw: float = 0.0

    @property
    def inverse(self) -> "Correction":
        return Correction(self.pivot + self.shift, -self.shift, -self.yaw)

    @property
    def matrix(self) -> Floats:
        """(4, 4)."""
        return np.block([[self.vectors(np.eye(3)).T, self.points(np.zeros(3))[:, None]], [np.eye(4)[3]]])

    def vectors(self, vectors: Floats) -> Floats:
        cosine, sine = math.cos(self.yaw), math.sin(self.yaw)
        return vectors @ np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])

    def points(self, points: Floats) -> Floats:
        return self.vectors(points - self.pivot) + self.pivot + self.shift

    def angles(self, angles: Floats) -> Floats:
        """A camera's (θz, θy), (..., 2)."""
        return (
            np.stack([(angles[..., 0] + self.yaw) % math.tau, angles[..., 1]], axis=-1)
            if self.yaw
            else angles
        )

    def state(self, state: Floats) -> Floats:
        moved = state.copy()
        moved[POSITION], moved[VELOCITY] = self.points(state[POSITION]), self.vectors(state[VELOCITY])
        moved[YAW] = wrapped(state[YAW] + self.yaw) if self.yaw else state[YAW]
        return moved

    def track(self, rows: Floats) -> Floats:
        """Rows of `TRACK_NAMES`."""
        return np.column_stack(
            [rows[:, 0], self.points(rows[:, 1:4]), self.angles(rows[:, 4:6]), rows[:, 6] + self.yaw]
        )

    def inputs(self, inputs: Floats) -> Floats:
        """Velocity setpoints. Thrust and torques, which cannot be turned, are allowed only with no yaw."""
        return self.vectors(inputs) if self.yaw else inputs

    def command(self, command: Command) -> Command:
        heading = None if command.heading is None else command.heading + self.yaw
        return replace(
            command, input=self.inputs(command.input), gimbal=self.angles(command.gimbal), heading=heading
        )

    def exposure(self, exposure: Exposure) -> Exposure:
        pose = exposure.pose
        position, angles, velocity = (
            self.points(pose.position),
            self.angles(pose.angles),
            self.vectors(pose.velocity),
        )
        moved = replace(
            pose, position=position, angles=angles, velocity=velocity, heading=pose.heading + self.yaw
        )
        return replace(exposure, pose=moved)
