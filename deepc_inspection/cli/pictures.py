"""`deepc-inspect pictures`: match a camera's files to a run's pictures, and write geotagged copies."""

import argparse
import json
import math
import re
import sys
from collections import Counter
from itertools import islice
from pathlib import Path, PurePath

import numpy as np
from PIL import Image

from deepc_inspection.cli.parser import ENDED_EARLY
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.album import Shot, write_album
from deepc_inspection.mission.run_folder import as_text, csv_text
from deepc_inspection.mission.storage import check_version, choose_folder, write_whole
from deepc_inspection.mission.summary import FORMAT_VERSION
from deepc_inspection.pictures.card import FOLDER
from deepc_inspection.pictures.matching import File, Match, Row, match
from deepc_inspection.pictures.tags import exposure_time
from deepc_inspection.report.gallery import with_files
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.settings import Settings
from deepc_inspection.tables import Table, read_table

SUFFIXES, MOST_FILES = (".jpg", ".jpeg"), 50_000


def main(arguments: argparse.Namespace) -> int:
    folder, card = choose_folder(arguments.out or arguments.run / "matched"), arguments.card
    if folder.resolve().is_relative_to(card.resolve()):
        raise BadInput(f"--out {folder} lies in {card}, and nothing is written among the originals")
    (settings, earth), table = read_summary(arguments.run), read_pictures(arguments.run)
    steps, (files, warnings) = table.integers("step").tolist(), read_card(card)
    found = match(rows_of(table), files, read_pairs(arguments.pair, steps, files))
    names = dict(
        zip(sorted(found), plain_names([files[found[row].file].path for row in sorted(found)]), strict=True)
    )
    positions, angles = (
        table.positions("x", "y", "z"),
        np.column_stack([table.numbers("theta_z"), table.numbers("theta_y")]),
    )
    shots = [
        Shot(card / files[found[row].file].path, name, positions[row], angles[row])
        for row, name in names.items()
    ]
    missing = lacking_targets(arguments.run, set(steps) - {steps[row] for row in found})

    folder.mkdir(parents=True, exist_ok=True)
    warnings += write_album(folder, shots, settings.camera, earth)
    warnings += ["the site has no place on Earth, so the copies have no geotag: see frame.origin"] * (
        not earth
    )
    matched = [
        (step, f"{FOLDER}/{names[row]}", as_text(str(files[found[row].file].path)), found[row].by)
        if row in found
        else (step, "", "", "")
        for row, step in enumerate(steps)
    ]
    write_whole(folder / "matches.csv", csv_text(("step", "file", "original", "matched_by"), matched))
    write_whole(folder / "missing.csv", csv_text(("facet", "step"), missing))
    copies = {steps[row]: folder / FOLDER / name for row, name in names.items()}
    if (report := arguments.run / "report.html").is_file() and (
        page := with_files(report.read_text("utf-8"), copies)
    ):
        write_whole(folder / "report.html", page)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(*summary_lines(found, len(steps), len(files), missing, folder), sep="\n")
    return ENDED_EARLY if missing else 0


def read_summary(run: Path) -> tuple[Settings, Georeference | None]:
    try:
        summary = json.loads((run / "summary.json").read_bytes())
        check_version(run / "summary.json", summary["format_version"], FORMAT_VERSION)
        settings, frame = Settings(**summary["settings"]), summary.get("frame", {})
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise BadInput(f"{run} is not a run folder: its summary.json cannot be read ({error})") from error
    if not (frame.get("origin") or frame.get("crs")):
        return settings, None
    origin, yaw = frame["origin"] and tuple(frame["origin"]), frame.get("yaw", settings.frame.yaw)
    return settings, Georeference(origin, yaw, frame["crs"], frame.get("unit", 1.0), frame["heights"])


def read_pictures(run: Path) -> Table:
    if not (run / "pictures.csv").is_file():
        raise BadInput(f"{run} has no pictures.csv: it was flown with no real camera")
    return read_table(run / "pictures.csv", ["step", "t", "x", "y", "z", "theta_z", "theta_y"])


def rows_of(table: Table) -> list[Row]:
    count = len(table.rows)
    indices = table.numbers("index", missing=np.nan) if table.has("index") else np.full(count, np.nan)
    names = table.text("file") if table.has("file") else [""] * count
    return [
        Row(time, None if math.isnan(index) else int(index), name.removeprefix("'"))
        for time, index, name in zip(table.numbers("t").tolist(), indices.tolist(), names, strict=True)
    ]


def read_card(card: Path) -> tuple[list[File], list[str]]:
    """Every JPEG in and under the folder, but for hidden ones such as a Mac leaves."""
    if not card.is_dir():
        raise BadInput(f"there is no folder {card}")
    paths = (path.relative_to(card) for path in card.rglob("*") if path.suffix.lower() in SUFFIXES)
    found = sorted(
        islice(
            (path for path in paths if not any(part.startswith(".") for part in path.parts)), MOST_FILES + 1
        )
    )
    if not 0 < len(found) <= MOST_FILES:
        raise BadInput(f"{card} holds {f'over {MOST_FILES:,} JPEG files' if found else 'no JPEG file'}")
    files, warnings = [], []
    for path in found:
        try:
            with Image.open(card / path) as image:
                files.append(File(path, *(exposure_time(image) or (None, False))))
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            warnings.append(f"{card / path} cannot be read as a picture, and is left out")
    return files, warnings


def read_pairs(pairs: list[str], steps: list[int], files: list[File]) -> dict[int, int]:
    given = {}
    for pair in pairs:
        step, _, name = pair.partition("=")
        named = [
            number for number, file in enumerate(files) if name in (file.path.name, file.path.as_posix())
        ]
        if not step.isdecimal() or int(step) not in steps or len(named) != 1:
            raise BadInput(
                f"--pair {pair}: give a step of pictures.csv, and the path of one file in the folder"
            )
        given[steps.index(int(step))] = named[0]
    return given


def plain_names(paths: list[PurePath]) -> list[str]:
    """Distinct names without spaces, which neither COLMAP's nor OpenDroneMap's files can hold."""
    names = [re.sub(r"[^A-Za-z0-9_.-]", "_", path.name).lstrip("-") for path in paths]
    counts = Counter(name.lower() for name in names)
    return [
        name if counts[name.lower()] == 1 else f"{number:05}_{name}" for number, name in enumerate(names, 1)
    ]


def lacking_targets(run: Path, lost_steps: set[int]) -> list[tuple[int, int]]:
    """The facet and the step, for each picture that an inspection rests on and that has no file."""
    table = read_table(run / "targets.csv", ["facet", "step"])
    earlier = table.text("earlier_steps") if table.has("earlier_steps") else [""] * len(table.rows)
    return [
        (facet, int(step))
        for facet, last, others in zip(
            table.integers("facet").tolist(), table.text("step"), earlier, strict=True
        )
        for step in (*others.split(), last)
        if step.isdecimal() and int(step) in lost_steps
    ]


def summary_lines(
    found: dict[int, Match], rows: int, files: int, missing: list[tuple[int, int]], folder: Path
) -> list[str]:
    ways = ", ".join(f"{count} by {by}" for by, count in Counter(each.by for each in found.values()).items())
    lines = [
        f"{len(found)} of {rows} pictures have their file{f' ({ways})' * bool(ways)}. "
        f"Files left over: {files - len(found)}."
    ]
    if len(found) < min(rows, files) / 2:
        lines.append(
            "  No clock offset or numbering stands out. Give one match that you know: --pair STEP=FILE"
        )
    if facets := list(dict.fromkeys(facet for facet, _ in missing)):
        listed = ", ".join(map(str, facets[:20])) + ", …" * (len(facets) > 20)
        lines.append(f"  {len(facets)} targets lack a picture: facet {listed}. See {folder / 'missing.csv'}")
    return [*lines, f"Copies: {folder / FOLDER}"]
