"""XYZ: a point a line, in the first three columns, or in those that a header names x, y and z."""

import re
from pathlib import Path

from deepc_inspection.scene.formats.model import Model, check_points, coordinates
from deepc_inspection.tables import COMMENT, MAX_ROWS_ABOVE_HEADER, NUMBER
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """Columns are separated by spaces, tabs, commas or semicolons. Titles and a count may stand above."""
    text = decode(content, path).replace('"', "")
    check_points(text.count("\n") - MAX_ROWS_ABOVE_HEADER)
    lines, columns = text.split("\n"), [0, 1, 2]
    last = next((row for row in reversed(lines) if re.search(r"\d", row) and not _is_comment(row)), "")
    separator = _separator(last.strip(" \t,;"))
    for first, line in enumerate(lines[:MAX_ROWS_ABOVE_HEADER]):
        cells = [cell.strip() for cell in line.lower().lstrip("/# ").split(separator)]
        numbers = [bool(re.fullmatch(f"nan|{NUMBER.pattern}", cell)) for cell in cells]
        if {"x", "y", "z"} <= set(cells) and not any(numbers):
            below = lines[first + 1].split(separator) if first + 1 < len(lines) else []
            if separator or len(below) == len(cells):
                columns = [cells.index(axis) for axis in "xyz"]
        # Two numbers make a point, so that a damaged first one is refused and not taken for a title.
        elif len(cells) > max(columns) and sum(numbers[at] for at in columns) >= 2 and not _is_comment(line):
            rows = [row for row in lines[first:] if row.strip(" \t,;") and not _is_comment(row)]
            return Model(coordinates(rows, columns, separator))
    raise ValueError("no line holds the three numbers x, y and z")


def _separator(row: str) -> str | None:
    """None for spaces. Beside any other separator, a comma is a decimal one."""
    if mark := next((mark for mark in ";\t" if mark in row and len(row.split(mark)) >= 3), None):
        return mark
    return None if all(map(NUMBER.fullmatch, [*row.split(), "", ""][:3])) or "," not in row else ","


def _is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith("//") or bool(COMMENT.match(text))
