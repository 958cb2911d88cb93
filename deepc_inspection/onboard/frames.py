"""Between the mesh's coordinates, where the planner works, and the vehicle's local ENU frame."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.settings.site import FrameSettings
from deepc_inspection.signals import ANGULAR_RATE, ATTITUDE, POSITION, VELOCITY, Command


@dataclass(frozen=True)
class Motion:
    """What an Odometry message holds.

    Attributes:
        position: (3,), in the local frame.
        orientation: (4,), the body's quaternion x, y, z, w in the local frame.
        linear: (3,), the velocity in the body frame.
        angular: (3,), the body rates.
    """

    position: Floats
    orientation: Floats
    linear: Floats
    angular: Floats


def _body_rates_from_euler_rates(roll: float, pitch: float) -> Floats:
    sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
    return np.array([[1, 0, -sp], [0, cr, sr * cp], [0, -sr, cr * cp]])


def camera_in_body(body: Floats, camera: Floats) -> Floats:
    """The camera's quaternion in the body frame, from the two quaternions in the local frame."""
    return (Rotation.from_quat(body).inv() * Rotation.from_quat(camera)).as_quat()


class Placement:
    """Where the mesh stands in the local frame. With no argument the two frames are the same."""

    def __init__(self, frame: FrameSettings | None = None) -> None:
        frame = frame or FrameSettings()
        self._yaw = math.radians(frame.yaw)
        self._offset = np.array(frame.offset)
        self._turn = Rotation.from_euler("z", self._yaw)
        self._matrix = self._points = self._turn.as_matrix()
        self._back = self._points.T

    @classmethod
    def of_matrix(cls, matrix: Floats) -> "Placement":
        """From the (3, 4) that takes a point to the local frame. An autopilot's projection stretches it
        a little, which positions follow, and velocities and angles do not."""
        yaw = math.atan2(matrix[1, 0] - matrix[0, 1], matrix[0, 0] + matrix[1, 1])
        placement = cls(FrameSettings(yaw=math.degrees(yaw)))
        placement._points, placement._offset = matrix[:, :3], matrix[:, 3]
        placement._back = np.linalg.inv(matrix[:, :3])
        return placement

    @property
    def matrix(self) -> Floats:
        return np.column_stack([self._points, self._offset])

    def corrected(self, correction: Correction) -> "Placement":
        """Where the mesh really stands in the local frame, by a lidar's correction."""
        return Placement.of_matrix(self.matrix @ correction.inverse.matrix)

    def points_to_local(self, points: Floats) -> Floats:
        return points @ self._points.T + self._offset

    def points_to_mesh(self, points: Floats) -> Floats:
        return (points - self._offset) @ self._back.T

    def vector_to_local(self, vector: Floats) -> Floats:
        return self._matrix @ vector

    def vector_to_mesh(self, vector: Floats) -> Floats:
        return vector @ self._matrix

    def gimbal_to_local(self, angles: Floats) -> Floats:
        """(azimuth, elevation) from the paper's (θz, θy)."""
        return np.array([math.remainder(angles[0] + self._yaw, math.tau), math.pi / 2 - angles[1]])

    def gimbal_to_mesh(self, joints: Floats) -> Floats:
        """The paper's (θz, θy) from (azimuth, elevation)."""
        return np.array([(joints[0] - self._yaw) % math.tau, math.pi / 2 - joints[1]])

    def joints(self, command: Command) -> tuple[Floats, Floats]:
        """A command's azimuth, elevation and, if it has one, heading; and their rates."""
        angles, rates = self.gimbal_to_local(command.gimbal), command.rates * [1, -1]
        if command.heading is None:
            return angles, rates
        heading = math.remainder(command.heading + self._yaw, math.tau)
        return np.append(angles, heading), np.append(rates, command.heading_rate)

    def aim(self, joints: Floats, rates: Floats) -> Command:
        """The other way round, from (3,) each. A NaN heading is none, and a NaN rate is zero."""
        rates, heading = (
            np.nan_to_num(rates),
            float(joints[2] - self._yaw) if np.isfinite(joints[2]) else None,
        )
        return Command(
            np.zeros(0), self.gimbal_to_mesh(joints), rates[:2] * [1, -1], heading, float(rates[2])
        )

    def motion(self, state: Floats) -> Motion:
        """The odometry of a vehicle whose state (12,) is given in the mesh's frame."""
        roll, pitch, _ = state[ATTITUDE]
        attitude = Rotation.from_euler("xyz", state[ATTITUDE])
        return Motion(
            self.points_to_local(state[POSITION]),
            (self._turn * attitude).as_quat(),
            state[VELOCITY] @ attitude.as_matrix(),
            _body_rates_from_euler_rates(roll, pitch) @ state[ANGULAR_RATE],
        )

    def state(self, motion: Motion) -> Floats:
        """The state (12,) in the mesh's frame; all NaN if the odometry holds no usable pose."""
        numbers = np.concatenate([motion.position, motion.orientation, motion.linear, motion.angular])
        if not np.isfinite(numbers).all() or np.linalg.norm(motion.orientation) < 0.5:
            return np.full(12, np.nan)
        attitude = self._turn.inv() * Rotation.from_quat(motion.orientation)
        state = np.empty(12)
        state[POSITION] = self.points_to_mesh(motion.position)
        state[VELOCITY] = attitude.as_matrix() @ motion.linear
        state[ATTITUDE] = roll, pitch, _ = attitude.as_euler("xyz")
        state[ANGULAR_RATE] = np.linalg.solve(_body_rates_from_euler_rates(roll, pitch), motion.angular)
        return state
