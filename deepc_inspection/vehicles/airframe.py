"""What a simulated autopilot flies: a body with its attitude loop."""

import math
from typing import Protocol

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.signals import GRAVITY, VELOCITY, YAW

ATTITUDE_GAIN = 6.5  # 1/s, from angle error to rate setpoint
RATE_GAIN = 20.0  # 1/s, from rate error to angular acceleration
LINEAR_DRAG = 0.3  # 1/s. The paper's model has none, and wind would pass it by.


class Airframe(Protocol):
    """A body whose `state`, (12,) as in `STATE_NAMES`, may be read and assigned.

    Attributes:
        max_thrust: in m/s², over the nominal mass.
        load: the true mass over the nominal one.
    """

    max_thrust: float
    load: float

    @property
    def state(self) -> Floats: ...

    @state.setter
    def state(self, state: Floats) -> None: ...

    @property
    def velocity(self) -> Floats: ...

    @property
    def heading(self) -> float: ...

    def fly(self, thrust: Floats, yaw_rate: float, wind: Floats, duration: float) -> None:
        """One short step, turning toward a world thrust vector, (3,) in m/s², and yawing at this rate."""


class LinearAirframe:
    """The paper's hover model in continuous time."""

    def __init__(self) -> None:
        self.state = np.zeros(12)
        self.max_thrust = 2 * GRAVITY
        self.load = 1.0

    @property
    def velocity(self) -> Floats:
        return self.state[VELOCITY]

    @property
    def heading(self) -> float:
        return float(self.state[YAW])

    def fly(self, thrust: Floats, yaw_rate: float, wind: Floats, duration: float) -> None:
        state = self.state.copy()
        pose, rates = state[0::2], state[1::2]
        cosine, sine = np.cos(pose[5]), np.sin(pose[5])
        to_world = np.array([[sine, cosine], [-cosine, sine]])  # from roll and pitch
        attitude = np.r_[thrust[:2] @ to_world / GRAVITY, pose[5] + yaw_rate / ATTITUDE_GAIN]
        push = np.r_[GRAVITY * to_world @ pose[3:5], thrust[2] / self.load - GRAVITY]
        rates[:3] += duration * (push + LINEAR_DRAG * (wind - rates[:3]))
        rates[3:] += duration * RATE_GAIN * (ATTITUDE_GAIN * (attitude - pose[3:]) - rates[3:])
        pose += duration * rates
        self.state = state


def euler_state(position: Floats, velocity: Floats, rotation: Floats, body_rates: Floats) -> Floats:
    """(12,), as in `STATE_NAMES`, with ZYX Euler angles."""
    roll, yaw = math.atan2(rotation[2, 1], rotation[2, 2]), math.atan2(rotation[1, 0], rotation[0, 0])
    pitch = math.atan2(-rotation[2, 0], math.hypot(rotation[2, 1], rotation[2, 2]))
    state = np.empty(12)
    state[0:6:2], state[1:6:2] = position, velocity
    state[6::2], state[7::2] = (roll, pitch, yaw), euler_rates(roll, pitch) @ body_rates
    return state


def euler_rates(roll: float, pitch: float) -> Floats:
    """The matrix from body rates to the rates of roll, pitch and yaw."""
    sine, cosine, slope, stretch = math.sin(roll), math.cos(roll), math.tan(pitch), 1 / math.cos(pitch)
    return np.array(
        [[1, sine * slope, cosine * slope], [0, cosine, -sine], [0, sine * stretch, cosine * stretch]]
    )
