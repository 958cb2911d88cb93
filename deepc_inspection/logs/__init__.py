"""Velocity setpoints and motion out of the autopilots' own logs, in east, north and up."""

from collections.abc import Callable
from pathlib import Path

from deepc_inspection.logs import dataflash, ulog
from deepc_inspection.prediction.flight_log import FlightLog


def autopilot_log_reader(path: Path) -> Callable[[Path], FlightLog] | None:
    """The reader for a file, by how it begins or else by its suffix. None for any other file."""
    try:
        with open(path, "rb") as file:
            start = file.read(16) if path.is_file() else b""
    except OSError:
        return None
    if start.startswith(ulog.MAGIC):
        return ulog.read_ulog
    if start.startswith((dataflash.MAGIC, dataflash.TEXT_MAGIC)):
        return dataflash.read_dataflash
    return {".ulg": ulog.read_ulog, ".bin": dataflash.read_dataflash}.get(path.suffix.lower())
