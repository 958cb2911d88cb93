"""ArduCopter's DataFlash log, binary or as text, by pymavlink."""

import contextlib
import io
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.errors import BadInput, MissingExtra
from deepc_inspection.logs.signals import enu, held, longest_flight
from deepc_inspection.prediction.flight_log import Channels, FlightLog

MAGIC, TEXT_MAGIC = b"\xa3\x95\x80", b"FMT, 128,"
# Newest first: each estimator's state, and the message that names its core in use.
ESTIMATORS = {"XKF1": "XKF4", "NKF1": "NKF4", "EKF1": ""}
GUIDED_TARGETS = ("GUIP", "GUID")
MESSAGES = {
    *ESTIMATORS,
    "XKF4",
    "NKF4",
    *GUIDED_TARGETS,
    "PSCN",
    "PSCE",
    "PSCD",
    "NTUN",
    "CTUN",
    "MODE",
    "EV",
}
GUIDED = 4
POSITION_CONTROLLED = (3, GUIDED, 5, 6, 7, 17)  # Auto, Guided, Loiter, RTL, Circle, Brake
AIRBORNE_EVENTS = {28: True, 18: False, 11: False}  # not landed; landed; disarmed

Table = dict[str, Floats]  # a column for each numeric field, and "t" in seconds


def read_dataflash(path: Path) -> FlightLog:
    """The velocities sent in Guided, or else the position controller's own targets."""
    tables, in_metres = _read_tables(path)
    try:
        times, positions, velocities, cores = _estimate(tables, path)
        warnings = []
        if setpoints := _guided_setpoints(tables, in_metres, times, velocities):
            modes: tuple[int, ...] = (GUIDED,)
        else:
            setpoints, modes = _controller_targets(tables, path), POSITION_CONTROLLED
            warnings.append(
                "the log has no velocities sent in Guided, so these are ArduCopter's own targets after its "
                "smoothing: a mission's setpoints are followed more slowly"
            )
        log = longest_flight(setpoints, times, positions, velocities, _flying(tables, times, modes), cores)
    except KeyError as error:
        raise BadInput(f"{path} has no field {error}: this version of ArduPilot is not known") from error
    return replace(log, warnings=(*warnings, *log.warnings))


def _read_tables(path: Path) -> tuple[dict[str, Table], bool]:
    """And whether the log's multipliers say that Guided's targets are in m/s, and not in cm/s."""
    try:
        from pymavlink import DFReader
    except ImportError as error:
        raise MissingExtra(
            'a DataFlash log needs pymavlink: run pip install ".[mavlink]" in the clone'
        ) from error
    with open(path, "rb") as file:
        start = file.read(len(TEXT_MAGIC))
    if not start.startswith((MAGIC, TEXT_MAGIC)):
        raise BadInput(f"{path} does not begin as a DataFlash log does")
    rows, multipliers = defaultdict(list), {}
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            reader = (DFReader.DFReader_text if start == TEXT_MAGIC else DFReader.DFReader_binary)(str(path))
            with contextlib.closing(reader):
                while message := reader.recv_match(type=[*MESSAGES, "FMTU"]):
                    if message.get_type() == "FMTU":
                        multipliers[message.FmtType] = message.MultIds
                    elif {"TimeUS", "TimeMS"} & set(message.get_fieldnames()):  # old events have no time
                        rows[message.get_type()].append(message)
                tables = {name: _table(messages) for name, messages in rows.items()}
    except Exception as error:  # pymavlink raises whatever a damaged file happens to cause
        raise BadInput(f"{path} cannot be read as a DataFlash log: {error}") from error
    formats = [rows[name][0].fmt for name in GUIDED_TARGETS if name in rows]
    return tables, any(
        dict(zip(form.columns, multipliers.get(form.type, ""), strict=False)).get("vX") == "0"
        for form in formats
    )


def _table(messages: list) -> Table:
    first = messages[0]
    fields = [name for name in first.get_fieldnames() if isinstance(getattr(first, name), int | float)]
    table = {name: np.array([getattr(message, name) for message in messages], float) for name in fields}
    table["t"] = table["TimeUS"] / 1e6 if "TimeUS" in table else table["TimeMS"] / 1e3
    return table


def _estimate(tables: dict[str, Table], path: Path) -> tuple[Floats, Floats, Floats, Floats]:
    """Times, positions and velocities from the core in use, and that core's number."""
    name = next((name for name in ESTIMATORS if name in tables), None)
    if name is None:
        raise BadInput(f"{path} has no position: none of {', '.join(ESTIMATORS)} is logged")
    state, status = tables[name], tables.get(ESTIMATORS[name], {})
    cores = state.get("C", np.zeros(len(state["t"])))
    in_use = held(state["t"], status["t"], status["PI"]) if "C" in state and "PI" in status else 0
    state = {field: column[cores == in_use] for field, column in state.items()}
    positions, velocities = (enu(*(state[kind + axis] for axis in "NED")) for kind in "PV")
    return state["t"], positions, velocities, cores[cores == in_use]


def _guided_setpoints(
    tables: dict[str, Table], in_metres: bool, times: Floats, velocities: Floats
) -> Channels | None:
    name = next((name for name in GUIDED_TARGETS if name in tables), None)
    if name is None:
        return None
    sent = tables[name]
    values = np.column_stack([sent["vY"], sent["vX"], sent["vZ"]])
    if len(values) < 2 or not values.any():  # it was sent places
        return None
    if not in_metres:  # cm/s, and up
        return Channels((name,), sent["t"], values / 100)
    # The releases that changed to metres changed to down too, but not in one step. The flight tells which.
    if held(times, sent["t"], values[:, 2]) @ np.nan_to_num(velocities[:, 2]) <= 0:
        values[:, 2] *= -1
    return Channels((name,), sent["t"], values)


def _controller_targets(tables: dict[str, Table], path: Path) -> Channels:
    if {"PSCN", "PSCE", "PSCD"} <= tables.keys():
        times = tables["PSCN"]["t"]
        axes = [
            np.interp(times, tables[f"PSC{axis}"]["t"], tables[f"PSC{axis}"][f"DV{axis}"]) for axis in "NED"
        ]
        return Channels(("PSC",), times, enu(*axes))
    if "DVelX" in tables.get("NTUN", {}) and "CTUN" in tables:  # before Copter 3.6, in cm/s
        across, climb = tables["NTUN"], tables["CTUN"]
        up = np.interp(across["t"], climb["t"], climb["DCRt"])
        return Channels(("NTUN",), across["t"], enu(across["DVelX"], across["DVelY"], -up) / 100)
    raise BadInput(
        f"{path} has no velocity setpoints: neither GUIP, nor PSCN, PSCE and PSCD, nor a Copter's NTUN"
    )


def _flying(tables: dict[str, Table], times: Floats, modes: tuple[int, ...]) -> Bools:
    """(S,): in the air and in one of these modes, as far as the log says."""
    flying = np.ones(len(times), bool)
    if "MODE" in tables:
        mode = tables["MODE"]
        flying &= np.isin(held(times, mode["t"], mode["ModeNum" if "ModeNum" in mode else "Mode"]), modes)
    if "EV" in tables and (told := np.isin(tables["EV"]["Id"], list(AIRBORNE_EVENTS))).any():
        states = [AIRBORNE_EVENTS[int(event)] for event in tables["EV"]["Id"][told]]
        changes = np.r_[-np.inf, tables["EV"]["t"][told]]
        flying &= held(times, changes, np.array([not states[0], *states])) > 0
    return flying
