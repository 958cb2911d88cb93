"""DeePC's prediction for one tick, affine in P1's decision vector x."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.signals import POSITION, VELOCITY


class Affine(NamedTuple):
    """free + gain·x. Shapes (N, D) and (N, D, X)."""

    free: Floats
    gain: Floats

    def at(self, x: Floats) -> Floats:
        return self.free + self.gain @ x

    def select(self, index: Any) -> "Affine":
        """Some ticks, or some ticks and channels."""
        return Affine(self.free[index], self.gain[index])

    def minus(self, other: "Affine") -> "Affine":
        return Affine(self.free - other.free, self.gain - other.gain)

    def changes(self) -> "Affine":
        """From each tick to the next."""
        return self.select(np.s_[1:]).minus(self.select(np.s_[:-1]))


@dataclass(frozen=True)
class Forecast:
    """u and y over the horizon, affine in x = u / scale. Positions are in metres from `origin`, (3,)."""

    inputs: Affine
    outputs: Affine
    origin: Floats
    scale: Floats

    @classmethod
    def of(cls, free: Floats, gain: Floats, input_scale: Floats) -> "Forecast":
        """From y = free + gain·u, as `Predictor.predict` gives it."""
        horizon, origin, free = len(free), free[0, POSITION], free.copy()
        free[:, POSITION] -= origin
        scale = np.tile(input_scale, horizon)
        inputs = Affine(
            np.zeros((horizon, len(input_scale))), np.diag(scale).reshape(horizon, -1, len(scale))
        )
        return cls(inputs, Affine(free, gain * scale), origin, scale)

    @cached_property
    def positions(self) -> Affine:
        return self.outputs.select(np.s_[:, POSITION])

    @cached_property
    def velocities(self) -> Affine:
        return self.outputs.select(np.s_[:, VELOCITY])

    def exposures(self, lead: float, period: float) -> Affine:
        """(N, 6): the position and the velocity `lead` seconds before each tick."""
        before = self.velocities.select(np.maximum(np.arange(len(self.outputs.free)) - 1, 0))
        velocity = [
            now + (then - now) * lead / period for now, then in zip(self.velocities, before, strict=True)
        ]
        return Affine(*(np.hstack([p - lead * v, v]) for p, v in zip(self.positions, velocity, strict=True)))

    def decision(self, inputs: Floats) -> Floats:
        """The x that gives `inputs`, (N, m)."""
        return inputs.ravel() / self.scale
