"""Choose the Hankel depth and the ridge from the data, by the error on samples that the fit never saw."""

from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.prediction.condensed import CondensedHankel, Layout
from deepc_inspection.prediction.hankel import windows

RIDGES = (0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
FOLDS = 5
# An RMS error below this is rounding: the data are exact, and nothing can do better.
EXACT = 1e-7


class Choice(NamedTuple):
    """A fit on all the data, and its held-out mean square error (N, scored outputs)."""

    model: CondensedHankel
    square_error: Floats


def prediction_errors(model: CondensedHankel, runs: Floats) -> Floats:
    """Predicted less recorded outputs, (N, p, columns), for runs of K + N samples."""
    past, inputs = model.layout.past, model.layout.inputs
    predicted = runs.copy()
    model.complete(predicted, np.ones(runs.shape[2]))
    return (predicted - runs)[past:, inputs:]


def choose_model(layout: Layout, samples: Floats, horizon: int) -> Choice:
    """Cross-validate on (T, m + p) samples. Positions are scored, or all outputs if there are none."""
    candidates = [(depth, ridge) for depth in sorted({1, horizon}) for ridge in RIDGES]
    errors = []
    for depth, ridge in candidates:
        errors.append(_held_out_error(layout, samples, horizon, depth, ridge))
        if errors[-1].max() < EXACT**2:
            break
    best = int(np.argmin([np.nan_to_num(error.sum(), nan=np.inf) for error in errors]))
    depth, ridge = candidates[best]
    return Choice(CondensedHankel(layout, windows(samples, layout.past + depth), ridge), errors[best])


def _held_out_error(layout: Layout, samples: Floats, horizon: int, depth: int, ridge: float) -> Floats:
    fitted, scored = windows(samples, layout.past + depth), windows(samples, layout.past + horizon)
    starts = np.arange(fitted.shape[2])
    errors = []
    for fold in np.array_split(np.arange(scored.shape[2]), min(FOLDS, scored.shape[2])):
        # Columns overlap: leave out each one that would be fitted to a sample which this fold predicts.
        apart = (starts + depth <= fold[0]) | (starts >= fold[-1] + horizon)
        if apart.any():
            model = CondensedHankel(layout, fitted[:, :, apart], ridge)
            errors.append(prediction_errors(model, scored[:, :, fold]))
    outputs = list(layout.positions or range(layout.outputs))
    if not errors:
        return np.full((horizon, len(outputs)), np.inf)
    return (np.concatenate(errors, axis=2)[:, outputs] ** 2).mean(axis=2)
