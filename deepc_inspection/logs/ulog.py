"""PX4's ULog, by pyulog."""

import contextlib
import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput, MissingExtra, PoorData
from deepc_inspection.logs.signals import enu, held, longest_flight
from deepc_inspection.prediction.flight_log import Channels, FlightLog

MAGIC = b"ULog\x01\x12\x35"
SENT, CLIPPED = "trajectory_setpoint", "vehicle_local_position_setpoint"
ESTIMATE, MODE = "vehicle_local_position", "vehicle_control_mode"

Topics = dict[str, dict[str, Any]]


def read_ulog(path: Path) -> FlightLog:
    """The setpoints as they were sent, in Offboard if there was any."""
    topics, warnings = _read_topics(path)
    if ESTIMATE not in topics or not (
        source := next((name for name in (SENT, CLIPPED) if name in topics), "")
    ):
        raise BadInput(f"{path} lacks {ESTIMATE} or {SENT}: it has no flight under position control")
    estimate, sent = topics[ESTIMATE], topics[source]
    times = _seconds(estimate)
    fields = ("vx", "vy", "vz") if "vx" in sent else ("velocity[0]", "velocity[1]", "velocity[2]")
    try:
        setpoints = enu(*(sent[field] for field in fields))
        positions, velocities = (enu(*(estimate[kind + axis] for axis in "xyz")) for kind in ("", "v"))
    except KeyError as error:
        raise BadInput(f"{path} has no field {error}: this version of PX4 is not known") from error
    if len(setpoints) < 2 or not np.isfinite(setpoints).all(axis=1).any():
        raise PoorData(f"{source} never holds a velocity on all three axes: fly on velocity setpoints")

    usable = _flag(topics, times, "flag_armed")
    if (offboard := _flag(topics, times, "flag_control_offboard_enabled")).any():
        usable &= offboard
    else:
        usable &= _flag(topics, times, "flag_control_velocity_enabled")
        warnings.append(
            "the log has no flight in Offboard, so these are PX4's own setpoints, and not a mission's"
        )
    resets = sum(np.asarray(estimate.get(f"{axes}_reset_counter", 0 * times), float) for axes in ("xy", "z"))
    log = longest_flight(
        Channels((source,), _seconds(sent), setpoints),
        times,
        positions,
        velocities,
        usable,
        np.asarray(resets),
    )
    return replace(log, warnings=(*warnings, *log.warnings))


def _read_topics(path: Path) -> tuple[Topics, list[str]]:
    try:
        from pyulog import ULog
    except ImportError as error:
        raise MissingExtra('a ULog needs pyulog: run pip install ".[mavlink]" in the clone') from error
    try:
        with open(path, "rb") as file, contextlib.redirect_stdout(io.StringIO()):  # it prints its complaints
            log = ULog(file, [SENT, CLIPPED, ESTIMATE, MODE])
    except Exception as error:  # pyulog raises whatever a damaged file happens to cause
        raise BadInput(f"{path} cannot be read as a ULog: {error}") from error
    warnings = ["parts of the log are damaged, and are left out"] if log.file_corruption else []
    return {topic.name: topic.data for topic in log.data_list if topic.multi_id == 0}, warnings


def _seconds(topic: dict[str, Any]) -> Floats:
    return topic["timestamp"] / 1e6


def _flag(topics: Topics, times: Floats, name: str) -> Any:
    """(S,), the control mode's flag; true throughout if the log does not say."""
    if name not in topics.get(MODE, {}):
        return np.ones(len(times), bool)
    return held(times, _seconds(topics[MODE]), topics[MODE][name]) > 0
