"""What the two kinds of log share: north-east-down axes, and stretches that do not count."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.prediction.flight_log import Channels, FlightLog

AXES = ("east", "north", "up")
HOLD_STEP = 0.01  # seconds: a setpoint is logged once and holds until the next, so it is repeated this often
STREAM_TIMEOUT = 3.0  # seconds: no autopilot follows a stream for longer after it has stopped


def enu(north: Floats, east: Floats, down: Floats) -> Floats:
    return np.column_stack([east, north, -np.asarray(down, float)]).astype(float)


def held(times: Floats, changes: Floats, values: Floats) -> Floats:
    """At `times`, a signal that is logged at `changes` and holds between them; before them, its first."""
    return values[np.maximum(np.searchsorted(changes, times, side="right") - 1, 0)]


def longest_flight(
    setpoints: Channels, times: Floats, positions: Floats, velocities: Floats, usable: Bools, epochs: Floats
) -> FlightLog:
    """The longest stretch of the estimate in which the vehicle followed its setpoints.

    Args:
        setpoints: velocities, ENU; one name, that of their message.
        times: (S,) seconds, of the (S, 3) `positions` and `velocities`, ENU.
        usable: (S,), whether the vehicle flew on the setpoints.
        epochs: (S,), a number that changes where the estimate jumps.
    """
    for stamps in (times, setpoints.times):
        if (np.diff(stamps) < 0).any():
            raise BadInput("the log's time goes back: it holds several flights, or is damaged")
    source, known = setpoints.names[0], np.isfinite(setpoints.values).all(axis=1)
    usable = usable & (held(times, setpoints.times, np.asarray(known)) > 0) & (times >= setpoints.times[0])
    usable &= times - held(times, setpoints.times, setpoints.times) <= STREAM_TIMEOUT
    runs = np.split(
        np.arange(len(times)), np.flatnonzero((np.diff(usable) != 0) | (np.diff(epochs) != 0)) + 1
    )
    rows = max((run for run in runs if usable[run[0]]), key=len, default=np.arange(0))
    if len(rows) < 2:
        raise PoorData(f"the vehicle never flew on the velocity setpoints in {source}")
    begin, end = times[rows[[0, -1]]]
    if end - begin > 86_400:
        raise BadInput(f"the log's stamps span {end - begin:g} s: it is damaged")
    warnings = []
    if end - begin < 0.9 * np.ptp(times):
        warnings.append(
            f"only {end - begin:.1f} s of {np.ptp(times):.1f} s are used, from {begin - times[0]:.1f} s on: "
            f"the longest flight on {source} with no jump of the estimate"
        )
    sent = np.arange(0, end - begin + HOLD_STEP / 2, HOLD_STEP)
    values = held(begin + sent + HOLD_STEP / 2, setpoints.times, setpoints.values)
    inputs = Channels(tuple(f"{source} {axis}" for axis in AXES), sent, values)
    names = tuple(name for axis in AXES for name in (axis, f"velocity {axis}"))
    outputs = np.stack([positions[rows], velocities[rows]], axis=2).reshape(-1, 6)
    return FlightLog(inputs, Channels(names, times[rows] - begin, outputs), "velocity", tuple(warnings))
