"""DeePC with g eliminated.

The least-norm g that meets Up g = u_o, Yp g = y_o and Uf g = u makes y = Yf g linear in (u_o, y_o, u).
That map is a least-squares fit over the Hankel columns, so its size does not depend on T, and a new
column is a rank-one update. On exact data every g gives this same y. Four things make it stand noise:

- each column's positions are measured from its last past sample, so the place does not matter;
- a row of ones takes up a steady push, such as wind;
- an output is fitted on earlier inputs only, and with a ridge (the weight on ‖g‖² against slack);
- the Hankel matrix may be shallower than the horizon, and is then applied several times in a chain.

A "run" is an array (samples, m + p, columns) of inputs, then outputs, as `hankel.windows` gives it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from deepc_inspection.arrays import Floats

# Between scaled channels, a weight below this is rounding error. Zeroing it shows solvers the true structure.
NEGLIGIBLE = 1e-7
# Keeps the update solvable when past rows depend on one another, as they do on exact data with K > lag.
LEAST_RIDGE = 1e-9


@dataclass(frozen=True)
class Layout:
    """What the channels of a sample are.

    Attributes:
        inputs, outputs, past: m, p and K.
        positions: the outputs that are positions.
        setpoints: (input, output) for each input that is a setpoint for a position, and so moves with it.
    """

    inputs: int
    outputs: int
    past: int
    positions: tuple[int, ...]
    setpoints: tuple[tuple[int, int], ...] = ()

    @property
    def position_channels(self) -> list[int]:
        return [self.inputs + output for output in self.positions]

    def anchoring(self) -> Floats:
        """(m + p, m + p): takes a sample to the origin that each channel is measured from."""
        matrix = np.zeros((self.inputs + self.outputs,) * 2)
        matrix[self.position_channels, self.position_channels] = 1
        for setpoint, output in self.setpoints:
            matrix[setpoint, self.inputs + output] = 1
        return matrix


class CondensedHankel:
    """Predicts `depth` samples from the K before them, and any number by chaining.

    The collected columns keep their full weight for ever, so excitation is never lost. Only live ones fade.
    """

    def __init__(self, layout: Layout, runs: Floats, ridge: float, ones: Floats | None = None) -> None:
        """Fit on runs of K + depth samples. `ridge` is relative to the rows' mean square.

        `ones`, (columns,), is 0 for a column that is a change of flight, which no steady push is part of.
        """
        self.layout, self.ridge = layout, ridge
        self.depth = len(runs) - layout.past
        self._anchoring = layout.anchoring()
        count = runs.shape[2]
        known, following = self._known(runs, np.ones(count) if ones is None else ones), self._following(runs)
        self._known_scale, self._following_scale = _row_scale(known), _row_scale(following)
        known, following = known / self._known_scale, following / self._following_scale

        # The outputs of step j may use the leading rows only: the past, and the inputs before j.
        usable = len(known) - layout.inputs * np.arange(self.depth)[::-1]
        self._causal = np.arange(len(known))[:, None] < np.repeat(usable, layout.outputs)
        self._gram = known @ known.T + max(ridge, LEAST_RIDGE) * count * np.eye(len(known))
        if ridge:
            self._collected = self._solve(self._gram, known @ following.T)
        else:
            # Without a ridge, squaring the matrix would cost half the digits.
            self._collected = np.zeros(self._causal.shape)
            for step, rows in enumerate(usable):
                outputs = slice(step * layout.outputs, (step + 1) * layout.outputs)
                fit = np.linalg.lstsq(known[:rows].T, following[outputs].T, 1e-8)
                self._collected[:rows, outputs] = fit[0]
        self._live_gram = np.zeros_like(self._gram)
        self._live_surprise = np.zeros_like(self._collected)
        self._use(self._collected)

    def learn(self, run: Floats, keep: float) -> None:
        """Add one run of K + depth samples as a column; earlier live columns keep `keep` of their weight."""
        known = self._known(run, np.ones(1)) / self._known_scale
        # Solving for the change, not the whole map, keeps exact data exact however long the flight.
        surprise = (self._following(run) / self._following_scale).T - known.T @ self._collected
        self._live_gram = keep * self._live_gram + known @ known.T
        self._live_surprise = keep * self._live_surprise + known @ surprise
        self._use(self._collected + self._solve(self._gram + self._live_gram, self._live_surprise))

    def complete(self, runs: Floats, ones: Floats) -> None:
        """Overwrite the outputs after the first K samples with their predictions.

        This is linear in (runs, ones), so a column may be a flight (`ones` = 1) or a derivative (0).
        """
        past, inputs = self.layout.past, self.layout.inputs
        for first in range(past, len(runs), self.depth):
            window = runs[first - past : first + self.depth]
            steps = len(window) - past
            known = self._known(window, ones)
            change = self._weights[: steps * self.layout.outputs, : len(known)] @ known
            origin = self._anchoring[inputs:] @ window[past - 1]
            window[past:, inputs:] = change.reshape(steps, self.layout.outputs, -1) + origin

    def _known(self, runs: Floats, ones: Floats) -> Floats:
        """The rows of ones, Up, Yp and Uf. The last input moves nothing inside the run, so it is left out."""
        past, count = self.layout.past, runs.shape[2]
        centred = runs[:-1] - self._anchoring @ runs[past - 1]
        future_inputs = centred[past:, : self.layout.inputs]
        return np.concatenate(
            [ones[None], centred[:past].reshape(-1, count), future_inputs.reshape(-1, count)]
        )

    def _following(self, runs: Floats) -> Floats:
        """The rows of Yf."""
        past = self.layout.past
        centred = runs[past:] - self._anchoring @ runs[past - 1]
        return centred[:, self.layout.inputs :].reshape(-1, runs.shape[2])

    def _solve(self, gram: Floats, moments: Floats) -> Floats:
        """All steps' normal equations at once: a Cholesky factor's leading block factors the leading rows."""
        # The floor scales with the matrix, so that it stays positive definite under any live samples.
        factor = dpotrf(gram + np.diag(1e-12 * gram.diagonal()), lower=True)[0]
        projected = dtrtrs(factor, moments, lower=True)[0] * self._causal
        return dtrtrs(factor, projected, lower=True, trans=1)[0]

    def _use(self, scaled: Floats) -> None:
        cleaned = np.where(np.abs(scaled) < NEGLIGIBLE, 0.0, scaled)
        self._weights = (cleaned / self._known_scale).T * self._following_scale


def _row_scale(rows: Floats) -> Floats:
    size = np.sqrt((rows**2).mean(axis=1, keepdims=True))
    return np.where(size > 0, size, 1.0)
