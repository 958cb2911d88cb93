"""`deepc-inspect learn`: judge a flight log as DeePC data, and make a data set of it."""

import argparse
import json
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from deepc_inspection.errors import BadInput
from deepc_inspection.logs import autopilot_log_reader
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.mission_file import load_settings
from deepc_inspection.prediction.flight_log import FlightLog, read_csv_log, resample
from deepc_inspection.prediction.log_data import data_set_from_log
from deepc_inspection.prediction.log_score import LogScore, score_log
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.settings.planner import MAX_HORIZON, DeepcSettings

FORMAT_VERSION = 1
BAG_SUFFIXES = (".mcap", ".db3")
MAX_INPUTS = 8
BAR_WIDTH = 40


def main(arguments: argparse.Namespace) -> int:
    defaults = DeepcSettings()
    period = defaults.period if arguments.period is None else arguments.period
    horizon = defaults.horizon if arguments.horizon is None else arguments.horizon
    if not 0.001 <= period <= 60:
        raise BadInput(f"--period is {period:g}; allowed: 0.001 to 60 seconds")
    if not 1 <= horizon <= MAX_HORIZON:
        raise BadInput(f"--horizon is {horizon}; allowed: 1 to {MAX_HORIZON} ticks")
    for path in (arguments.save, arguments.plot):
        if path and os.path.lexists(path):
            raise BadInput(f"{path} exists, and nothing is overwritten: choose another name or remove it")
    if arguments.save and arguments.save == arguments.plot:
        raise BadInput("--save and --plot name the same file")

    log = read_log(arguments)
    ticks = resample(log, period)
    warn(ticks.warnings)
    score = score_log(log, ticks, horizon)
    weak = [f"{name} is barely exciting: it is too smooth or too regular" for name in score.excitation.weak]
    warn(weak)
    lines = list(text_lines(score, period))
    if arguments.save:
        data = data_set_from_log(log, ticks, period)
        overrides = {"vehicle.command": data.kind, "deepc.period": period, "deepc.horizon": horizon}
        error = Predictor(data, load_settings(None, overrides).deepc).position_error[-1]
        data.save(arguments.save)
        flags = " ".join(f"--set {name}={value}" for name, value in overrides.items())
        lines += [
            f"Saved {len(data.inputs)} samples. On them the planner's predictor has a held-out error of "
            f"{error:.3f} m at step {horizon}, on its worst axis. To fly on them:",
            f"  --data {arguments.save} {flags}",
        ]
    if arguments.plot:
        write_plot(arguments.plot, score, period)
        lines.append(f"Plot: {arguments.plot}")
    print(json.dumps(figures(score, [*ticks.warnings, *weak])) if arguments.json else "\n".join(lines))
    return 0


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def read_log(arguments: argparse.Namespace) -> FlightLog:
    if arguments.log.is_dir() or arguments.log.suffix.lower() in BAG_SUFFIXES:
        from deepc_inspection.bags.flight_log import read_bag_log

        if arguments.time:
            raise BadInput("--time is for CSV logs: a bag's messages have stamps")
        return read_bag_log(arguments.log, arguments.inputs, arguments.position, arguments.velocity)
    if reader := autopilot_log_reader(arguments.log):
        if named := [flag for flag in ("time", "inputs", "position", "velocity") if getattr(arguments, flag)]:
            raise BadInput(f"--{named[0]} is for CSV logs: an autopilot's log names its own signals")
        return reader(arguments.log)
    if absent := [f"--{flag}" for flag in ("time", "inputs", "position") if not getattr(arguments, flag)]:
        raise BadInput(f"a CSV log needs {' and '.join(absent)}, to name its columns")
    return read_csv_log(
        arguments.log,
        arguments.time,
        column_names("--inputs", arguments.inputs, 1, MAX_INPUTS),
        column_names("--position", arguments.position, 3, 3),
        column_names("--velocity", arguments.velocity, 3, 3) if arguments.velocity else (),
        arguments.time_unit,
    )


def column_names(flag: str, text: str, least: int, most: int) -> list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if not least <= len(names) <= most:
        wanted = least if least == most else f"{least} to {most}"
        raise BadInput(f"{flag} is {text!r}; it takes {wanted} column names, separated by commas")
    if twice := [name for name in names if names.count(name) > 1]:
        raise BadInput(f"{flag} names {twice[0]} twice: a duplicated channel tells nothing")
    return names


def write_plot(path: Path, score: LogScore, period: float) -> None:
    from deepc_inspection.report.error_plot import error_page

    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, error_page(score, period))


def figures(score: LogScore, warnings: list[str]) -> dict[str, object]:
    return {
        "format_version": FORMAT_VERSION,
        "rms_m": score.rms[-1],
        "constant_velocity_rms_m": score.constant_velocity_rms[-1],
        "rms_by_step_m": score.rms.tolist(),
        "constant_velocity_rms_by_step_m": score.constant_velocity_rms.tolist(),
        "fitted_samples": score.fitted,
        "scored_samples": score.scored,
        "rank": score.excitation.rank,
        "rank_needed": score.excitation.rank_needed,
        "past": score.fit.layout.past,
        "depth": score.fit.depth,
        "ridge": score.fit.ridge,
        "warnings": warnings,
    }


def text_lines(score: LogScore, period: float) -> Iterator[str]:
    excitation, fit = score.excitation, score.fit
    verdict = "barely exciting" if excitation.weak else "exciting enough"
    yield f"{score.fitted + score.scored} samples at {period:g} s; the first {score.fitted} are fitted."
    yield (
        f"The inputs are {verdict}: rank {excitation.rank} of {excitation.rank_needed}, "
        f"at order {excitation.order}."
    )
    yield f"Best fit: {fit.layout.past} past samples, {fit.depth} future, ridge {fit.ridge:g}."
    yield "\nRMS position error (m); # DeePC, . constant velocity\nstep  ahead    DeePC  constant velocity"
    longest = max(score.rms.max(), score.constant_velocity_rms.max(), 1e-9)
    for step, (ours, plain) in enumerate(zip(score.rms, score.constant_velocity_rms, strict=True), 1):
        bar = ("#" * round(BAR_WIDTH * ours / longest)).ljust(round(BAR_WIDTH * plain / longest), ".")
        yield f"{step:4} {step * period:5.2f} s {ours:7.3f} {plain:7.3f}  {bar}"
    if score.rms[-1] >= score.constant_velocity_rms[-1]:
        yield "DeePC does no better than constant velocity: do these inputs drive the vehicle?"
