"""Thrust and torques, or velocity setpoints: all that differs between the two, in one place."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings import Settings
from deepc_inspection.settings.planner import LimitSettings
from deepc_inspection.signals import GRAVITY, TILT, VELOCITY, CommandKind, Sample


class Wrench:
    """The paper's inputs, held for a whole tick. Nothing steadies the vehicle but the planner.

    Attributes:
        sets_velocity: the inputs are setpoints of the velocity, so that zero input is a stop.
        moves_between_ticks: there is a state, and so a track, between two ticks.
        least_noise: no measured position is taken to be better than this, in metres.
        least_ridge: of DeePC's fit.
        most_error: data that predict positions worse than this are refused, in metres.
    """

    sets_velocity = moves_between_ticks = False
    least_noise, least_ridge, most_error = 0.0, 0.0, 1e-3

    def input_bounds(self, limits: LimitSettings) -> Floats:
        """The greatest size of each input, (m,)."""
        return np.array([limits.thrust, limits.torque, limits.torque, limits.torque])

    def bow(self, limits: LimitSettings, period: float) -> float:
        """Metres by which the path can leave the straight line between two ticks."""
        return 0.0

    def is_hover(self, sample: Sample, noise: float) -> bool:
        """`noise` is how far off a measured speed may be."""
        turning = np.abs(np.r_[sample.state[TILT[0] : TILT[1] + 2], sample.command.input]).max()
        return bool(np.linalg.norm(sample.state[VELOCITY]) < 1e-3 + noise and turning < 1e-4 + noise)


class Velocity:
    """Setpoints to an autopilot. The attributes and methods mean what they do for `Wrench`."""

    sets_velocity = moves_between_ticks = True
    # However clean its data look, a real flight has timing jitter, which a plain fit would amplify.
    least_noise, least_ridge, most_error = 0.01, 1e-3, np.inf

    def input_bounds(self, limits: LimitSettings) -> Floats:
        return np.full(3, limits.speed)

    def bow(self, limits: LimitSettings, period: float) -> float:
        return min(GRAVITY * np.tan(limits.tilt), limits.acceleration or np.inf) * period**2 / 8

    def is_hover(self, sample: Sample, noise: float) -> bool:
        speed = max(np.linalg.norm(sample.state[VELOCITY]), np.linalg.norm(sample.command.input) / 2)
        return bool(speed < noise + 0.1)  # a hover in wind is never stiller


KINDS: dict[CommandKind, Wrench | Velocity] = {"wrench": Wrench(), "velocity": Velocity()}


def kind_of(settings: Settings) -> Wrench | Velocity:
    return KINDS[settings.vehicle.command]
