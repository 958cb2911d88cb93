"""Flight logs as they come, with their own rates, holes and jitter, and how they become ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.signals import CommandKind
from deepc_inspection.tables import read_table

MAX_TICKS = 200_000
# A silence of more than this many ticks is not bridged.
LONGEST_BRIDGED = 1.5
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Channels:
    """Signals that share their stamps: `times` (S,) in seconds, in order; `values` (S, D), NaN if missing."""

    names: tuple[str, ...]
    times: Floats
    values: Floats


@dataclass(frozen=True)
class FlightLog:
    """Commands and what came of them.

    Attributes:
        outputs: x, y and z; or the first 6 or all 12 entries of the state, as in `STATE_NAMES`.
        kind: what the commands are, if the log can make a data set.
        warnings: what the reader chose or left out.
    """

    inputs: Channels
    outputs: Channels
    kind: CommandKind | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ticks:
    """A log at one period: `inputs` (T, m), `outputs` (T, p), and what was mended or left out on the way."""

    inputs: Floats
    outputs: Floats
    warnings: tuple[str, ...]


def read_csv_log(
    path: Path,
    time: str,
    inputs: Sequence[str],
    position: Sequence[str],
    velocity: Sequence[str] = (),
    time_unit: str = "s",
) -> FlightLog:
    """Read the named columns. Given velocities, three inputs are taken for velocity setpoints."""
    outputs = (
        [name for pair in zip(position, velocity, strict=True) for name in pair] if velocity else position
    )
    table = read_table(path, [time, *inputs, *outputs])
    stamps = table.numbers(time, missing=np.nan)
    stamped = np.flatnonzero(np.isfinite(stamps))
    for row in stamped[1:][np.diff(stamps[stamped]) < 0][:1]:
        raise table.error(row, time, "is earlier than the row before: sort the log, or cut it at that line")
    times = (stamps - stamps[stamped[:1]].sum()) * TIME_UNITS[time_unit]

    def channels(names: Sequence[str]) -> Channels:
        return Channels(tuple(names), times, np.column_stack([table.numbers(name, np.nan) for name in names]))

    kind: CommandKind | None = "velocity" if velocity and len(inputs) == 3 else None
    return FlightLog(channels(inputs), channels(outputs), kind)


def resample(log: FlightLog, period: float) -> Ticks:
    """The longest unbroken stretch. Outputs are interpolated; an input is its mean over the tick."""
    warnings = list(log.warnings)
    inputs, outputs = _clean(log.inputs, period, warnings), _clean(log.outputs, period, warnings)
    first, last = (
        max(times[0] for times, _ in inputs + outputs),
        min(times[-1] for times, _ in inputs + outputs),
    )
    if last <= first:
        raise PoorData(
            "the commands and the positions were not logged at the same time: compare their clocks"
        )
    if (last - first) / period > MAX_TICKS:
        raise BadInput(f"the log spans {last - first:g} s: more than the {MAX_TICKS:,} ticks allowed")

    holes = np.vstack([_holes(times, period) for times, _ in inputs + outputs])
    begin, end = _longest_stretch(first, last, holes)
    if (begin, end) != (first, last):
        names = [*log.inputs.names, *log.outputs.names]
        broken = [
            name
            for name, (times, _) in zip(names, inputs + outputs, strict=True)
            if len(_holes(times, period))
        ]
        warnings.append(
            f"there are gaps of up to {np.ptp(holes, axis=1).max():.3g} s in {', '.join(broken)}: only the "
            f"longest unbroken stretch is used, {end - begin:.1f} s of {last - first:.1f} s, "
            f"from {begin - first:.1f} s on"
        )
    ticks = begin + period * np.arange(int((end - begin) / period + 1e-6) + 1)
    return Ticks(
        np.column_stack([_held_mean(times, values, ticks, period) for times, values in inputs]),
        np.column_stack([np.interp(ticks, times, values) for times, values in outputs]),
        tuple(dict.fromkeys(warnings)),
    )


def _clean(channels: Channels, period: float, warnings: list[str]) -> list[tuple[Floats, Floats]]:
    """Each channel's own stamps and values, without what is missing or repeated."""
    stamped = np.isfinite(channels.times)
    times, table = channels.times[stamped], channels.values[stamped]
    if not stamped.all():
        warnings.append(f"{(~stamped).sum()} samples have no time stamp, and are left out")
    steps = np.diff(times)
    if not steps.any():
        raise PoorData(f"the log is too short: its {len(times)} samples of {channels.names[0]} span no time")
    if repeats := int((steps == 0).sum()):
        warnings.append(f"{repeats} time stamps are repeated: the last sample of each is used")
    usual = float(np.median(steps[steps > 0]))
    if usual > 1.1 * period:
        raise PoorData(
            f"{channels.names[0]} is logged every {usual:.4g} s, less often than the period of {period:g} s: "
            "use a longer --period or, if the stamps are not in seconds, --time-unit"
        )
    if uneven := int((np.abs(steps[steps > 0] - usual) > usual / 4).sum()):
        warnings.append(
            f"the time stamps are uneven: {uneven} of {len(steps)} steps are far from the usual "
            f"{usual:.3g} s (the longest is {steps.max():.3g} s). The samples are interpolated"
        )

    cleaned = []
    for name, values in zip(channels.names, table.T, strict=True):
        known = np.isfinite(values)
        missing = f"{name} is NaN or blank in {(~known).sum()} of {len(known)} samples"
        if known.sum() < 2:
            raise PoorData(missing)
        if not known.all():
            warnings.append(f"{missing}, which are left out")
        newest = np.diff(times[known], append=np.inf) > 0
        cleaned.append((times[known][newest], values[known][newest]))
    return cleaned


def _holes(times: Floats, period: float) -> Floats:
    """(H, 2): when each long silence begins and ends."""
    return np.column_stack([times[:-1], times[1:]])[np.diff(times) > LONGEST_BRIDGED * period]


def _longest_stretch(first: float, last: float, holes: Floats) -> tuple[float, float]:
    stretches, begin = [], first
    for opens, closes in [*sorted(holes.tolist()), (last, last)]:
        stretches.append((begin, max(min(opens, last), begin)))
        begin = max(begin, closes)
    return max(stretches, key=lambda stretch: stretch[1] - stretch[0])


def _held_mean(times: Floats, values: Floats, ticks: Floats, period: float) -> Floats:
    """The mean over each tick of a command that holds until the next one is sent."""
    times = np.append(times, times[-1] + 2 * period)
    # From the first value, so that a constant stays exactly constant.
    integral = np.append(0.0, np.cumsum((values - values[0]) * np.diff(times)))
    return (
        values[0] + (np.interp(ticks + period, times, integral) - np.interp(ticks, times, integral)) / period
    )
