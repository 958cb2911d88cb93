"""Choose a fit's weights from the data, by its error on samples that it never saw."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.prediction.condensed import CondensedHankel, Layout
from deepc_inspection.prediction.hankel import windows

# The error is flat near the best ridge, so one a decade is enough.
RIDGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
FOLDS = 5  # each fit keeps most of a short data set
# An RMS error below this is rounding: the data are exact, and nothing can do better.
EXACT = 1e-7
# A fit without a ridge extrapolates noise, so it must have this many times less square error to win.
UNREGULARISED_HANDICAP = 4


class Candidate(NamedTuple):
    """One way to fit. `assumed` holds changes of flight, K + depth samples long, that join the columns."""

    layout: Layout
    depth: int
    ridge: float
    assumed: Floats | None = None

    def fit(self, runs: Floats) -> CondensedHankel:
        columns = runs if self.assumed is None else np.dstack([runs, self.assumed])
        recorded = np.arange(columns.shape[2]) < runs.shape[2]
        return CondensedHankel(self.layout, columns, self.ridge, recorded.astype(float))


def prediction_errors(model: CondensedHankel, runs: Floats) -> Floats:
    """Predicted less recorded positions, (N, 3, columns), for runs of K + N samples."""
    predicted = runs.copy()
    model.complete(predicted, np.ones(runs.shape[2]))
    return (predicted - runs)[model.layout.past :, model.layout.position_channels]


def choose_candidate(
    candidates: Iterable[Candidate], samples: Floats, horizon: int, judged_steps: int
) -> tuple[Candidate, Floats]:
    """Cross-validate on (T, m + p) samples. The search ends at the first exact fit.

    Returns the best over the first `judged_steps` steps, and its mean square position error, (N, 3).
    """
    scored = []
    for candidate in candidates:
        error = _held_out_error(candidate, samples, horizon)
        score = error[:judged_steps].sum() * (1 if candidate.ridge else UNREGULARISED_HANDICAP)
        scored.append((score, candidate, error))
        if error.max() < EXACT**2:
            break
    _, best, error = min(scored, key=lambda entry: entry[0])
    return best, error


def _held_out_error(candidate: Candidate, samples: Floats, horizon: int) -> Floats:
    past, depth = candidate.layout.past, candidate.depth
    fitted, scored = windows(samples, past + depth), windows(samples, past + horizon)
    starts = np.arange(fitted.shape[2])
    errors = []
    for fold in np.array_split(np.arange(scored.shape[2]), FOLDS):
        # Columns overlap: leave out each one that would be fitted to a sample which this fold predicts.
        apart = (starts + depth <= fold[0]) | (starts >= fold[-1] + horizon)
        errors.append(prediction_errors(candidate.fit(fitted[:, :, apart]), scored[:, :, fold]))
    return (np.concatenate(errors, axis=2) ** 2).mean(axis=2)
