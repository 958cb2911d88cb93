"""Write a run as plain files that any tool opens. `report.write_report` adds report.html."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.mission.album import Shot, write_album
from deepc_inspection.mission.run import Run, Tick, tick_track
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.mission.summary import summarize
from deepc_inspection.signals import STATE_NAMES, TRACK_NAMES, Exposure

DATA_FILE = "data.json"
TARGET_COLUMNS = ("facet", "reward", "status", "step", "reason")
PICTURE_COLUMNS = ("step", "t", "x", "y", "z", "theta_z", "theta_y", "file", "index", "confirmed")
FLIGHT_COLUMNS = ("step", "t", *STATE_NAMES, "u1", "u2", "u3", "u4", "theta_z", "theta_y", "solve_s")


def write_run_folder(run: Run, folder: Path | str) -> None:
    """Write structure.ply, targets.csv, flight.csv, summary.json, and any track.csv and pictures.

    Files of those names are replaced: `storage.choose_folder` is the check to make before flying.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / "structure.ply", ply_bytes(run.scene.structure))
    targets: list[tuple] = [
        (int(t.facet), float(t.reward), t.status, t.step, as_text(t.reason)) for t in run.targets
    ]
    columns: Sequence[str] = TARGET_COLUMNS
    if run.settings.quality.views > 1:
        columns = (*columns, "earlier_steps")
        targets = [(*row, " ".join(map(str, t.earlier))) for row, t in zip(targets, run.targets, strict=True)]
    write_whole(folder / "targets.csv", csv_text(columns, targets))
    write_whole(folder / "flight.csv", csv_text(FLIGHT_COLUMNS, map(flight_row, run.ticks)))
    if run.track is not None or kind_of(run.settings).moves_between_ticks:
        write_whole(
            folder / "track.csv",
            csv_text(TRACK_NAMES, (tick_track(run.ticks) if run.track is None else run.track).tolist()),
        )
    if run.pictures or run.settings.camera.real:
        write_whole(folder / "pictures.csv", pictures_text(run))
    shots = [
        Shot(run.files[each.step], run.files[each.step].name, each.pose.position, each.pose.angles)
        for each in run.pictures
        if each.step in run.files
    ]
    write_album(folder, shots, run.settings.camera, run.scene.georeference)
    write_whole(folder / "summary.json", json.dumps(summarize(run), indent=2) + "\n")


def flight_row(tick: Tick) -> list[float]:
    inputs = np.pad(tick.command.input, (0, 4 - len(tick.command.input)))
    return [tick.step, *np.r_[tick.time, tick.state, inputs, tick.gimbal, tick.solve_s].tolist()]


def pictures_text(run: Run) -> str:
    rows, columns = [picture_row(picture) for picture in run.pictures], [*PICTURE_COLUMNS]
    if run.scene.georeference:
        columns += ["lat", "lon", "alt"]
        positions = np.reshape([picture.pose.position for picture in run.pictures], (-1, 3))
        rows = [
            row + place
            for row, place in zip(rows, run.scene.georeference.to_earth(positions).tolist(), strict=True)
        ]
    return csv_text(columns, rows)


def picture_row(picture: Exposure) -> list[Any]:
    pose = picture.pose
    return [
        picture.step,
        *np.r_[pose.time, pose.position, pose.angles].tolist(),
        as_text(picture.file),
        picture.index,
        picture.proof,
    ]


def as_text(text: str) -> str:
    """Mark text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def ply_bytes(mesh: Mesh) -> bytes:
    """A binary PLY with vertices as doubles. trimesh writes floats, which lose survey coordinates."""
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(mesh.faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    faces = np.empty(len(mesh.faces), dtype=[("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, mesh.faces
    return "\n".join(header).encode() + mesh.vertices.astype("<f8").tobytes() + faces.tobytes()
