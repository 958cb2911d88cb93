"""XYZ: a point a line, in the first three columns, or in those that a header names x, y and z."""

import re
from pathlib import Path

from deepc_inspection.scene.formats.model import Model, check_points, coordinates
from deepc_inspection.tables import MAX_ROWS_ABOVE_HEADER, NUMBER
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """Columns are separated by spaces, tabs, commas or semicolons. Titles and a count may stand above."""
    text = decode(content, path).replace('"', "")
    check_points(text.count("\n") - MAX_ROWS_ABOVE_HEADER)
    last = text.rstrip(" \t\n,;").rpartition("\n")[2].strip()
    decimal_commas = ";" in last or all(map(NUMBER.fullmatch, [*last.split(), "", ""][:3]))
    lines = text.replace(";" if decimal_commas else ",", " ").split("\n")
    columns = [0, 1, 2]
    for first, line in enumerate(lines[:MAX_ROWS_ABOVE_HEADER]):
        cells = line.lower().lstrip("/# ").split()
        if {"x", "y", "z"} <= set(cells) and not NUMBER.fullmatch(cells[0]):
            named = [cells.index(axis) for axis in "xyz"]
            below = lines[first + 1].split() if first + 1 < len(lines) else []
            columns = named if len(below) == len(cells) else columns
        elif len(cells) >= 3 and all(re.fullmatch(f"nan|{NUMBER.pattern}", cells[at]) for at in columns):
            rows = [row for row in lines[first:] if row.strip() and not row.lstrip().startswith(("#", "//"))]
            return Model(coordinates(rows, columns))
    raise ValueError("no line begins with three numbers")
