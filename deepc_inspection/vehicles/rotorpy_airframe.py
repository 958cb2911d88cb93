"""A nonlinear quadrotor: rotorpy's airframes, rotors and aerodynamics.

rotorpy's own `step` starts an adaptive solver at every call, which is too slow for whole missions.
Its forces and moments are integrated here at a fixed step instead.
"""

import importlib
import math

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import MissingExtra
from deepc_inspection.vehicles.airframe import ATTITUDE_GAIN, RATE_GAIN, euler_rates, euler_state

MAX_RATE = math.radians(220)
# Slower motors are overdriven to answer in this time, as a rate loop's derivative term does.
MOTOR_RESPONSE_S = 0.02


class RotorpyAirframe:
    """An `Airframe`. Roll, pitch and yaw are ZYX Euler angles."""

    def __init__(self, name: str) -> None:
        try:
            from rotorpy.vehicles.multirotor import Multirotor
        except ImportError as error:
            raise MissingExtra(
                '--plant rotorpy needs rotorpy: pip install ".[rotorpy]" in the clone'
            ) from error
        model = self.model = Multirotor(
            importlib.import_module(f"rotorpy.vehicles.{name}_params").quad_params
        )
        self.max_thrust = 0.9 * model.num_rotors * model.k_eta * model.rotor_speed_max**2 / model.mass
        self.load = 1.0
        hover = math.sqrt(model.mass * model.g / model.num_rotors / model.k_eta)
        self.rotor_speeds = np.full(model.num_rotors, hover)
        self.state = np.zeros(12)

    @property
    def state(self) -> Floats:
        return euler_state(self._position, self.velocity, self._rotation, self._body_rates)

    @state.setter
    def state(self, state: Floats) -> None:
        self._position, self.velocity = state[0:6:2].copy(), state[1:6:2].copy()
        self._rotation = Rotation.from_euler("xyz", state[6::2]).as_matrix()
        self._body_rates = np.linalg.solve(euler_rates(state[6], state[8]), state[7::2])

    @property
    def heading(self) -> float:
        return math.atan2(self._rotation[1, 0], self._rotation[0, 0])

    def fly(self, thrust: Floats, yaw_rate: float, wind: Floats, duration: float) -> None:
        self.spin(self._rotor_commands(thrust, yaw_rate), wind, duration)

    def spin(self, rotor_commands: Floats, wind: Floats, duration: float) -> None:
        """One short step with these rotor speeds commanded, in rad/s."""
        model, rates = self.model, self._body_rates
        # The motors' lag is solved exactly: it may be shorter than the step.
        gap, decay = self.rotor_speeds - rotor_commands, math.exp(-duration / model.tau_m)
        mean_speeds = rotor_commands + gap * ((1 - decay) * model.tau_m / duration)
        self.rotor_speeds = rotor_commands + gap * decay

        force, moment = model.compute_body_wrench(rates, mean_speeds, (self.velocity - wind) @ self._rotation)
        gyroscopic = model.hat_map(rates) @ (model.inertia @ rates)
        self._body_rates = rates + model.inv_inertia @ (moment - gyroscopic) * duration
        half_turn = _turn((rates + self._body_rates) * (duration / 4))
        midway = self._rotation @ half_turn
        self._rotation = midway @ half_turn
        change = (midway @ force / self.load + model.weight) * (duration / model.mass)
        self._position = self._position + (self.velocity + change / 2) * duration
        self.velocity = self.velocity + change

    def _rotor_commands(self, thrust: Floats, yaw_rate: float) -> Floats:
        """The attitude and rate loops, and the mixer."""
        model, turn = self.model, self._rotation
        forward, left, up = (thrust @ turn).tolist()
        lean = math.hypot(forward, left)
        gain = min(ATTITUDE_GAIN * math.atan2(lean, up), MAX_RATE) / max(lean, 1e-12)
        rates = np.array([-gain * left, gain * forward, 0.0])
        # Pitching while rolled turns the nose, unless the body yaws against it.
        rates[2] = -rates[1] * turn[2, 1] / max(turn[2, 2], 0.5)
        moment = model.inertia @ (RATE_GAIN * (rates + yaw_rate * turn[2] - self._body_rates))
        # The lift is met at the present tilt, so that turning does not change the height.
        forces = model.TM_to_f[:, :3] @ (model.mass * thrust[2] / max(turn[2, 2], 0.5), *moment[:2])
        # Yaw gets what is left before a rotor would stop.
        yawing = model.TM_to_f[:, 3] * moment[2]
        forces += yawing * min(max(float((0.9 * forces / np.maximum(-yawing, 1e-12)).min()), 0.0), 1.0)
        speeds = np.sqrt(np.maximum(forces, 0) / model.k_eta)
        speeds += max(model.tau_m / MOTOR_RESPONSE_S - 1, 0) * (speeds - self.rotor_speeds)
        return np.minimum(np.maximum(speeds, model.rotor_speed_min), model.rotor_speed_max)


def _turn(vector: Floats) -> Floats:
    """The matrix of a small rotation vector, by Cayley's formula: orthogonal, and quicker than scipy's."""
    x, y, z = (vector / 2).tolist()
    size = 2 / (1 + x * x + y * y + z * z)
    return np.array(
        [
            [1 - size * (y * y + z * z), size * (x * y - z), size * (x * z + y)],
            [size * (x * y + z), 1 - size * (x * x + z * z), size * (y * z - x)],
            [size * (x * z - y), size * (y * z + x), 1 - size * (x * x + y * y)],
        ]
    )
