"""How far predictions and measurements can be trusted. The planner's margins come from here."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.prediction.hankel import hankel
from deepc_inspection.signals import POSITION, VELOCITY

# The weight of a new error in the running mean square. It rises faster than it falls.
RISE, FALL = 0.08, 0.04


class Scorecard:
    """Scores each prediction as its ticks come true, with the inputs that were really applied."""

    def __init__(self, square_error: Floats, input_count: int) -> None:
        """Start from held-out mean square errors, (N, 3)."""
        horizon = len(square_error)
        self._square_error = square_error.copy()
        # Row a is the prediction made a + 1 ticks before the next sample.
        self._free = np.zeros((horizon, horizon, 3))
        self._gain = np.zeros((horizon, horizon, 3, horizon, input_count))
        self._open = 0

    @property
    def rms(self) -> Floats:
        """(N,), metres, on the worst axis."""
        return np.sqrt(self._square_error.max(axis=1))

    def expect(self, free: Floats, gain: Floats) -> None:
        """Note a prediction of positions, (N, 3) and (N, 3, N·m), that starts at the next sample."""
        self._free[1:], self._gain[1:] = self._free[:-1], self._gain[:-1]
        self._free[0], self._gain[0] = free, gain.reshape(self._gain.shape[1:])
        self._open = min(self._open + 1, len(free))

    def score(self, applied: Floats, position: Floats) -> None:
        ages = np.arange(self._open)
        excess = (self._free[ages, ages] - position) ** 2 - self._square_error[ages]
        self._square_error[ages] += np.where(excess > 0, RISE, FALL) * excess
        self._free[ages] += self._gain[ages, :, :, ages] @ applied

    def drop_open_predictions(self) -> None:
        self._open = 0


def position_noise(inputs: Floats, outputs: Floats) -> float:
    """An estimate from above of the sigma of a measured position, in metres.

    The velocities and inputs on both sides of a tick explain the way covered in it, whatever the wind
    did. What they leave is the noise of its two ends.
    """
    moves = np.diff(outputs[:, POSITION], axis=0)[1:-1]
    around = hankel(np.hstack([inputs, outputs[:, VELOCITY]]), 4).T
    weights, _, rank, _ = np.linalg.lstsq(around, moves, rcond=None)
    return float(
        np.sqrt(((moves - around @ weights) ** 2).mean(axis=1).sum() / max(len(moves) - rank, 1) / 2)
    )
