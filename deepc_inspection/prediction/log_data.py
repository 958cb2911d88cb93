"""From a logged flight to a data set that a mission can fly on."""

from collections.abc import Sequence

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.flight_log import FlightLog, Ticks
from deepc_inspection.prediction.hankel import windows
from deepc_inspection.prediction.log_score import are_position_setpoints
from deepc_inspection.settings.planner import MAX_SAMPLES
from deepc_inspection.signals import POSITION, VELOCITY

# Along its own axis, a velocity must be within this factor of what its setpoint or its position says.
AGREEMENT = 2.5
LEAST_DURATION_S = 15.0


def data_set_from_log(log: FlightLog, ticks: Ticks, period: float) -> DataSet:
    """The last `MAX_SAMPLES` ticks. Refuses columns that cannot be what they are said to be."""
    if log.kind is None:
        raise BadInput(
            "a data set needs three velocity setpoints as --inputs, and the measured velocities as --velocity"
        )
    data = DataSet(log.kind, period, ticks.inputs[-MAX_SAMPLES:], ticks.outputs[-MAX_SAMPLES:])
    if log.kind == "velocity":
        _check_axes(log, data)
    return data


def _check_axes(log: FlightLog, data: DataSet) -> None:
    """A swapped or reversed axis, or a wrong unit, would send the vehicle the wrong way."""
    positions, velocities = data.outputs[:, POSITION], data.outputs[:, VELOCITY]
    if are_position_setpoints(data.inputs, positions):
        raise BadInput(
            f"{', '.join(log.inputs.names)} are position setpoints, and missions fly on velocity setpoints"
        )
    if (duration := len(positions) * data.period) < LEAST_DURATION_S:
        raise PoorData(
            f"the log gives {duration:.1f} s, and a data set needs at least {LEAST_DURATION_S:g} s"
        )
    # Setpoints act late: the way covered in a second is held against that second's and the two before.
    span = max(round(1 / data.period), 1)
    setpoints = windows(data.inputs[:-1], 3 * span).reshape(3, span, 3, -1).mean(axis=1)
    moved = (positions[3 * span :] - positions[2 * span : -span]) / (span * data.period)
    _check_gains(setpoints, moved, log.inputs.names, log.outputs.names[0::2])
    measured = windows(velocities, 2).mean(axis=0, keepdims=True)
    _check_gains(
        measured, np.diff(positions, axis=0) / data.period, log.outputs.names[1::2], log.outputs.names[0::2]
    )


def _check_gains(causes: Floats, moved: Floats, names: Sequence[str], axes: Sequence[str]) -> None:
    """Regress (S, 3) velocities on (lags, 3, S) signals, each of which should give its own axis's."""
    weights = np.linalg.lstsq(causes.reshape(-1, len(moved)).T, moved, rcond=None)[0]
    for gain, name, axis in zip(weights.reshape(-1, 3, 3).sum(axis=0).diagonal(), names, axes, strict=True):
        if not 1 / AGREEMENT <= gain <= AGREEMENT:
            raise PoorData(
                f"{axis} does not follow {name} (it moves {gain:.2g} times as fast): "
                "give all columns in one order and frame, in m and m/s"
            )
