"""From a logged flight to a data set that a mission can fly on."""

import numpy as np

from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.flight_log import FlightLog, Ticks
from deepc_inspection.prediction.log_score import are_position_setpoints
from deepc_inspection.settings import MAX_SAMPLES
from deepc_inspection.signals import POSITION, VELOCITY

# Along its own axis, a velocity must be within this factor of what its setpoint or its position says.
AGREEMENT = 2.5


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
    # The way covered in about a second, against what each signal says of it.
    span = max(round(1 / data.period), 2)
    moved = (positions[span:] - positions[:-span]) / (span * data.period)
    measured = (velocities[1:] + velocities[:-1]) / 2
    velocity_names = [log.outputs.names[column] for column in VELOCITY]
    for names, signal in ((log.inputs.names, data.inputs[:-1]), (velocity_names, measured)):
        total = np.cumsum(np.vstack([np.zeros(3), signal]), axis=0)
        gains = np.linalg.lstsq((total[span:] - total[:-span]) / span, moved, rcond=None)[0].diagonal()
        for axis in np.flatnonzero((gains < 1 / AGREEMENT) | (gains > AGREEMENT))[:1]:
            raise PoorData(
                f"{log.outputs.names[POSITION[axis]]} does not follow {names[axis]} (it moves "
                f"{gains[axis]:.2g} times as fast): give all columns in one order and frame, in m and m/s"
            )
