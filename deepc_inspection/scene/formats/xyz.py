"""Clouds as text (XYZ, TXT, CSV, ASC, PTS): a point a line, among titles, counts and comments."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.columns import find_column, length_unit, spaced_titles
from deepc_inspection.scene.formats.model import Model, check_complete, check_points, coordinates
from deepc_inspection.tables import COMMENT, MAX_ROWS_ABOVE_HEADER, NUMBER
from deepc_inspection.textfiles import decode

CHUNK = 10_000_000  # characters read at once, since a list of lines is large
SAMPLE = 2000  # lines from which the layout is judged
VALUE = re.compile(f"nan|{NUMBER.pattern}", re.I)


@dataclass(frozen=True)
class Layout:
    """How a line holds a point.

    Attributes:
        separator: None for spaces. Beside any other than a comma, a comma is a decimal one.
        columns: of x, y and z.
        paired: commas are both decimal marks and separators, so that two cells make a number.
    """

    separator: str | None
    columns: tuple[int, ...] = (0, 1, 2)
    paired: bool = False

    def cells(self, line: str) -> list[str]:
        return [cell.strip() for cell in line.split(self.separator)]

    def numbers_in(self, line: str) -> int:
        """How many of x, y and z are numbers on this line."""
        cells = self.cells(line)
        return sum(bool(VALUE.fullmatch(cells[at])) for at in self.columns if at < len(cells))


def read(content: bytes, path: Path) -> Model:
    """Without a header, x, y and z are the first three columns after any that number or name the points."""
    text = decode(content, path)
    check_points(text.count("\n") - 10 * MAX_ROWS_ABOVE_HEADER)
    head = _plain(text[: text.find("\n", 500 * SAMPLE) + 1 or None]).split("\n")[:SAMPLE]
    layout, titles, first = _layout(head)
    # A line as wide as the points' may be a damaged one.
    width = len(layout.cells(head[first]))
    above = [
        at
        for at, line in enumerate(each.lstrip("#/") for each in head[:first])
        if layout.numbers_in(line) >= (1 if len(layout.cells(line)) == width else 2)
    ]
    points, skipped, promised = _points(text, layout, first, path.suffix.lower() == ".pts")
    check_complete(len(points), promised, "points")
    notes, warnings = [], []
    if layout.columns[0] and not titles:
        notes.append(f"took columns {layout.columns[0] + 1} to {layout.columns[2] + 1} as x, y and z")
    if skipped := [at + 1 for at in above] + skipped:
        listed = ", ".join(map(str, skipped[:10]))
        warnings.append(f"left out {len(skipped):,} titles or comments that look like points: line {listed}")
    across, north, up = [length_unit(title) for title in titles] or [None] * 3
    if across and north and across != north:
        points[:, 1] *= north / across
    return Model(points, unit=across or north, height_unit=up, notes=notes, warnings=warnings)


def _plain(text: str) -> str:
    """Without quotes. A quoted number's comma is a decimal one, and a quoted name becomes one word."""

    def unquoted(match: re.Match[str]) -> str:
        cell = match[1].strip()
        return cell.replace(",", ".") if NUMBER.fullmatch(cell) else re.sub(r"[\s,;|]+", "~", cell) or "~"

    if '"' in text:  # A quote that stands alone is a ditto mark, and opens nothing.
        text = re.sub(
            r'(?m)(?<![^\s,;|])"(?![,;|\t]|\s+[-\d])([^"\n]*)"(?![^\s,;|])', unquoted, text
        ).replace('"', "~")
    return text


def _layout(head: list[str]) -> tuple[Layout, list[str], int]:
    """The layout, the titles of x, y and z if a header has them, and the index of the first point's line."""
    rows = [row for row in head if len(re.findall(r"\d+", row)) >= 3]
    rows = [row for row in rows if not _is_comment(row)] or rows
    if not rows:
        raise ValueError("no line holds the three numbers x, y and z")
    rows = rows[len(rows) // 2 :]  # Clear of any titles.
    separators = [_separator(row.strip(" \t,;")) for row in rows]
    layout = Layout(max(separators, key=separators.count))
    table = [layout.cells(row.rstrip(" \t,;")) for row in rows]
    titles: list[str] = []
    first, header = 0, []
    for at, line in enumerate(head[:MAX_ROWS_ABOVE_HEADER]):
        cells = layout.cells(line.lstrip("/#% "))
        cells = cells if layout.separator else spaced_titles(cells, len(table[0]))
        for names in (("x", "y", "z"), ("lon", "lat", "alt")):
            found = [column for name in names for column in find_column(name, cells)[:1]]
            if len(found) == 3 and not titles and not any(map(VALUE.fullmatch, cells)):
                header, first = cells, at + 1
                titles, layout = [cells[column] for column in found], Layout(layout.separator, tuple(found))
        if not titles and len(table[0]) == 3 and sorted(map(str.lower, cells[1:])) == ["x", "y"]:
            raise ValueError(f"line {at + 1} names x and y, but no column for z")
    if layout.separator == "," and _in_pairs(table, len(header)):
        layout = Layout(",", layout.columns, paired=True)
    elif not titles or (not layout.separator and len(header) > len(table[0])):
        everything = [
            layout.cells(row)
            for row in head[first:]
            if len(layout.cells(row)) >= 3 and not row.startswith(("# ", "//"))
        ]
        x = _name_columns(table, everything)
        layout = Layout(layout.separator, (x, x + 1, x + 2))
    # Two numbers make a point, so that a damaged first one is refused and not taken for a title.
    for at, line in enumerate(head[first : first + MAX_ROWS_ABOVE_HEADER], first):
        if (
            layout.numbers_in(line) >= 2
            and len(layout.cells(line)) > max(layout.columns)
            and not _is_remark(line, layout)
        ):
            return layout, titles, at
    raise ValueError("no line holds the three numbers x, y and z")


def _separator(row: str) -> str | None:
    if mark := next((mark for mark in ";\t|" if len(row.split(mark)) >= 3), None):
        return mark
    if len(re.findall(r"\d,\d+, ", row)) >= 2 and "." not in row:
        return ", "
    numbers = "".join("n" if VALUE.fullmatch(word) else " " for word in row.split())
    return None if "nnn" in numbers or "," not in row else ","


def _in_pairs(table: list[list[str]], titles: int) -> bool:
    """Whether whole numbers between commas are really the two halves of decimal ones."""
    if not all(len(row) >= 6 and all(re.fullmatch(r"-?\d+", cell) for cell in row[:6]) for row in table):
        return False
    fractions = [cell for row in table for cell in row[1:6:2]]
    if any(cell.startswith("-") for cell in fractions):
        return False
    return titles == 3 or (not titles and any(re.match(r"0\d", cell) for cell in fractions))


def _name_columns(table: list[list[str]], everything: list[list[str]]) -> int:
    """How many leading columns name or number the points."""
    width = min(map(len, table))

    def is_text(at: int) -> bool:
        return 2 * sum(not VALUE.fullmatch(row[at]) for row in table) > len(table)

    names = 0
    while names + 3 < width and is_text(names):
        names += 1
    if names + 3 >= width or is_text(names + 3):
        return names
    column = [row[names] for row in everything[-max(len(table), len(everything) - 20) :] if len(row) > names]
    whole = [int(cell) for cell in column if cell.isdecimal()]
    if any(VALUE.fullmatch(cell) and not cell.isdecimal() for cell in column) or len(set(whole)) < 0.98 * len(
        whole
    ):
        return names
    counting = len(whole) > 2 and np.median(np.diff(whole)) == 1
    return names + int(counting or any(re.search("[.,]", row[names + 1]) for row in table))


def _is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith("//") or bool(COMMENT.match(text))


def _is_remark(line: str, layout: Layout) -> bool:
    """A comment, unless its mark begins the name of a point."""
    return _is_comment(line) and not (
        min(layout.columns) > 0 and layout.numbers_in(line) == 3 and not re.match(r"\s*(#|//)\s", line)
    )


def _points(text: str, layout: Layout, first: int, counted: bool) -> tuple[Floats, list[int], int]:
    """The points from line `first` on, the comments that look like points, and the count promised."""
    parts, skipped, promised, start, number = [], [], 0, 0, 0
    while start < len(text):
        end = text.find("\n", start + CHUNK) + 1 or len(text)
        lines, rows, numbers = _plain(text[start:end]).removesuffix("\n").split("\n"), [], []
        for at, line in enumerate(lines, number + 1):
            bare = line.strip(" \t,;")
            if counted and bare.isdecimal():  # PTS gives the number of points before each scan.
                promised += int(bare)
            elif at <= first or not bare:
                continue
            elif bare[0] not in "#/" or not _is_remark(line, layout):
                rows.append(line)
                numbers.append(at)
            elif max(layout.numbers_in(line), layout.numbers_in(line.lstrip("#/ \t"))) >= 2:
                skipped.append(at)
        if layout.paired:
            rows = [re.sub(r"(\d),(\d+)(,|$)", r"\1.\2\3", row, count=3) for row in rows]
        elif layout.separator == ", ":
            rows = [row.replace(", ", ";") for row in rows]
        parts.append(
            coordinates(rows, layout.columns, ";" if layout.separator == ", " else layout.separator, numbers)
        )
        start, number = end, number + len(lines)
    return np.vstack(parts), skipped, promised
