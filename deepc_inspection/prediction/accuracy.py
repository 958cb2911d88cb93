"""How far predictions and measurements can be trusted. The planner's margins come from here."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.signals import POSITION, VELOCITY

# The weight of a new error in the running mean square. It rises faster than it falls.
RISE, FALL = 0.05, 0.04
# Live noise is judged on this many ticks. So few scatter, so only a clear rise counts.
LEAST_NOISE_WINDOW, NOISE_WINDOW = 16, 60
CLEARLY_MORE = 1.75
# Before that, under an autopilot, two ticks can show a rise this large.
FAR_MORE, LEAST_RISE_M = 3.0, 0.03


class Errors(NamedTuple):
    """What the margins come from. Each is one sigma on the worst axis, in metres or m/s.

    Attributes:
        position, velocity: as predicted for the first tick that a new command can still move. Later
            errors are larger, but are corrected in time.
        noise: of a measured position.
        accuracy: of the estimate, as the autopilot reports it. No prediction error shows its slow drift.
    """

    position: float = 0.0
    velocity: float = 0.0
    noise: float = 0.0
    accuracy: float = 0.0


class Scorecard:
    """Scores each prediction as its ticks come true, with the inputs that were really applied."""

    def __init__(self, square_error: Floats, input_count: int) -> None:
        """Start from held-out mean square errors, (N, 3)."""
        horizon = len(square_error)
        self._square_error = np.array([square_error, square_error])  # in any flight, and in slow flight
        # Row a is the prediction made a + 1 ticks before the next sample.
        self._free = np.zeros((horizon, horizon, 3))
        self._gain = np.zeros((horizon, horizon, 3, horizon, input_count))
        self._open = 0

    def rms(self, slow: bool = False) -> Floats:
        """(N,), metres, on the worst axis."""
        return np.sqrt(self._square_error[int(slow)].max(axis=1))

    def expect(self, free: Floats, gain: Floats) -> None:
        """Note a prediction of positions, (N, 3) and (N, 3, N·m), that starts at the next sample."""
        self._free[1:], self._gain[1:] = self._free[:-1], self._gain[:-1]
        self._free[0], self._gain[0] = free, gain.reshape(self._gain.shape[1:])
        self._open = min(self._open + 1, len(free))

    def score(self, applied: Floats, position: Floats, slow: bool) -> None:
        ages = np.arange(self._open)
        for square_error in self._square_error[: 1 + slow]:
            excess = (self._free[ages, ages] - position) ** 2 - square_error[ages]
            square_error[ages] += np.where(excess > 0, RISE, FALL) * excess
        self._free[ages] += self._gain[ages, :, :, ages] @ applied

    def drop_open_predictions(self) -> None:
        self._open = 0


class NoiseGauge:
    """The sigma of a measured position: the data set's, unless the flight shows clearly more."""

    def __init__(self, samples: Floats, input_count: int, period: float, smooth: bool) -> None:
        """`smooth` says that the velocity changes all through a tick, not only at its end."""
        self._input_count, self._period, self._smooth = input_count, period, smooth
        self.sigma = self._collected = self._estimate(samples)
        self._recent: deque[Floats] = deque(maxlen=NOISE_WINDOW)
        self._count = 0

    def add(self, sample: Floats) -> None:
        self._recent.append(sample)
        self._count += 1
        if 2 <= len(self._recent) < LEAST_NOISE_WINDOW and self._smooth:
            live = self._first_estimate(np.array(self._recent))
            if live > FAR_MORE * max(self._collected, LEAST_RISE_M):
                self.sigma = max(self.sigma, live)
        elif len(self._recent) >= LEAST_NOISE_WINDOW and self._count % 4 == 0:
            live = self._estimate(np.array(self._recent))
            self.sigma = live if live > CLEARLY_MORE * self._collected else self._collected

    def forget_history(self) -> None:
        self._recent.clear()

    def _first_estimate(self, samples: Floats) -> float:
        """Too few samples to fit anything: take the way covered for the mean of the two velocities."""
        outputs = samples[:, self._input_count :]
        velocity = (outputs[1:, VELOCITY] + outputs[:-1, VELOCITY]) / 2
        return math.sqrt(((np.diff(outputs[:, POSITION], axis=0) - self._period * velocity) ** 2).mean() / 2)

    def _estimate(self, samples: Floats) -> float:
        """From above, on (T, m + p) consecutive samples.

        The velocities at a tick's two ends, and the setpoints, explain the way covered in it, whatever the
        wind did. What they leave is the noise of its two ends.
        """
        inputs, outputs = np.hsplit(samples, [self._input_count])
        square, freedom = 0.0, 0
        for axis, (position, velocity) in enumerate(zip(POSITION, VELOCITY, strict=True)):
            moves = np.diff(outputs[1:, position])
            around = np.column_stack(
                [outputs[1:-1, velocity], outputs[2:, velocity], inputs[:-2, axis], inputs[1:-1, axis]]
            )
            weights, _, rank, _ = np.linalg.lstsq(around, moves, rcond=None)
            square += float(((moves - around @ weights) ** 2).sum())
            freedom += len(moves) - int(rank)
        return math.sqrt(square / freedom / 2)
