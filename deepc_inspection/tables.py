"""CSV files as people and spreadsheets save them: any separator, decimal commas, titles, blank rows."""

import csv
import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.columns import TITLES, UNIT, find_column, key, length_unit, spaced_titles
from deepc_inspection.errors import BadInput
from deepc_inspection.textfiles import read_text

MAX_TABLE_MB = 200
MAX_ROWS_ABOVE_HEADER = 100
SEPARATORS = ",;\t| "
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
# 1.234 or 1,234: a decimal fraction to some, a thousand and more to others.
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# A spreadsheet's errors, such as #DIV/0!, begin like a comment and are none.
COMMENT = re.compile(r"#(?![A-Z/]+[!?0]|N/A)")
OPEN_QUOTE = "a quote is left open, or stands as a ditto mark. Close it, or write the cell out"


def _closest(name: str, header: list[str]) -> str | None:
    titles = {key(title): title for title in header}
    return next((titles[each] for each in difflib.get_close_matches(key(name), titles, cutoff=0.7)), None)


@dataclass(frozen=True)
class Table:
    """The rows below a header. Column names match as `columns.find_column` has it.

    Attributes:
        rows: trimmed cells, as many in each row as in `header`.
        lines: where each row stands in the file, from 1, for messages.
        warnings: on lines that were left out although they look like rows.
    """

    path: Path
    separator: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    warnings: Sequence[str] = ()

    def has(self, *names: str) -> bool:
        """Whether there is a column for every name."""
        return all(find_column(name, self.header) for name in names)

    def closest(self, name: str) -> str | None:
        """The column whose name looks most like a misspelling of `name`."""
        return _closest(name, self.header)

    def text(self, name: str) -> list[str]:
        """The cells of one column."""
        column = self._column(name)
        return [row[column] for row in self.rows]

    def unit(self, name: str) -> float | None:
        """Metres to the unit that a column's title gives, unless the title was asked for with it."""
        title = self.header[self._column(name)]
        return None if key(title) == key(name) else length_unit(title)

    def positions(self, *names: str) -> Floats:
        """Columns of coordinates, (rows, names), in metres. One with no unit has the first column's."""
        first = self.unit(names[0]) or 1.0
        return np.column_stack([self.numbers(name) * (1.0 if self.unit(name) else first) for name in names])

    def numbers(self, name: str, missing: float | None = None) -> Floats:
        """One column as finite floats, in metres if it has a `unit`.

        Blank and NaN cells become `missing`, or are refused without it.
        """
        values = np.empty(len(self.rows))
        for row, cell in enumerate(self.text(name)):
            if missing is not None and cell.casefold() in MISSING:
                values[row] = missing
                continue
            if not NUMBER.fullmatch(cell) or not np.isfinite(value := float(cell.replace(",", "."))):
                raise self.error(row, name, "is not a plain number, such as 1234.5")
            if MAYBE_THOUSANDS.fullmatch(cell) and cell[-4] != self._decimal_mark:
                raise self.error(row, name, "is ambiguous: use one decimal mark, and no thousands separator")
            values[row] = value
        return values * (self.unit(name) or 1.0)

    def integers(self, name: str) -> Ints:
        """One column of whole numbers."""
        values = self.numbers(name)
        for row, (cell, value) in enumerate(zip(self.text(name), values, strict=True)):
            grouped = MAYBE_THOUSANDS.fullmatch(cell) and (self.separator != "," or value % 1)
            if grouped or value % 1 or abs(value) > 2**53:
                raise self.error(row, name, "is not a whole number written with digits only")
        return values.astype(np.int64)

    def error(self, row: int, name: str, complaint: str) -> BadInput:
        """An error that points at one cell."""
        return BadInput(f"{self.path}, line {self.lines[row]}: {name} {self.text(name)[row]!r} {complaint}")

    def _column(self, name: str) -> int:
        columns = find_column(name, self.header)
        if len(columns) != 1:
            raise BadInput(f"{self.path} has {len(columns)} columns named {name!r}; it needs one")
        return columns[0]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the unambiguous numbers use, else the separator's usual one. None if both occur."""
        sure, seen = set(), set()
        for row in self.rows[:2000]:
            for cell in filter(NUMBER.fullmatch, row):
                marks = {mark for mark in ".," if mark in cell}
                seen |= marks
                sure |= set() if MAYBE_THOUSANDS.fullmatch(cell) else marks
        if sure:
            return sure.pop() if len(sure) == 1 else None
        if self.separator == ";":
            return ","
        return "." if self.separator == "," or seen == {"."} else None


def read_table(path: Path, *layouts: Sequence[str]) -> Table:
    """Read a table whose header is the first row that holds every column name of one of the `layouts`."""
    lines = read_text(path, MAX_TABLE_MB).split("\n")
    separator, first, last, header, layout = _find_header(lines, path, layouts)
    needed = [find_column(name, header)[0] for name in layout]

    def numbers_in(line: str) -> int:
        """How many needed cells are numbers, with quotes taken as any other character."""
        cells = line.split(None if separator == " " else separator)
        return sum(bool(NUMBER.fullmatch(cells[at].strip("\"'# \t"))) for at in needed if at < len(cells))

    rows: list[list[str]] = []
    places = []
    skipped = [
        at + 1
        for at in range(first - 1)
        if numbers_in(lines[at]) == len(needed) and len(_cells(lines[at], separator)) == len(header)
    ]
    for line, end, cells in _rows(lines, separator, last, path):
        is_comment = bool(COMMENT.match(cells[0]))
        swallows = end > line and (
            is_comment or end > len(lines) or sum(numbers_in(each) > 0 for each in lines[line - 1 : end]) > 1
        )
        if swallows or (
            '"' in lines[line - 1] and _has_dittos(lines[line - 1], separator, len(cells), len(header))
        ):
            raise BadInput(f"{path}, line {line}: {OPEN_QUOTE}")
        if cells == header:
            continue
        if not rows and (titled := _with_units(header, cells)):
            header = titled
            continue
        # A row's label may begin with #. One that stands in place of a number comments the row out.
        labelled = 0 not in needed and all(at < len(cells) and NUMBER.fullmatch(cells[at]) for at in needed)
        if is_comment and not (labelled and len(cells) <= len(header) and cells[0] != "#"):
            bare = lines[line - 1].lstrip("# \t")
            is_wide = separator != " " and len(cells) >= max(len(header), 2) and re.search(r"\d", bare)
            skipped += [line] if numbers_in(bare) or numbers_in(lines[line - 1]) or is_wide else []
            continue
        if len(cells) > len(header):
            hint = ". With decimal commas, separate the columns by semicolons" * (separator == ",")
            raise BadInput(f"{path}, line {line}: {len(cells)} cells under {len(header)} columns{hint}")
        rows.append(cells + [""] * (len(header) - len(cells)))
        places.append(line)
    listed = ", ".join(map(str, skipped[:10]))
    left_out = f"left out {len(skipped):,} titles or comments that look like rows: line {listed}"
    if not rows:
        raise BadInput(f"{path} has no rows below its header" + f"; it {left_out}" * bool(skipped))
    return Table(path, separator, header, rows, places, [f"{path.name}: {left_out}"] if skipped else [])


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip().strip("'") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cells(line: str, separator: str) -> list[str]:
    """One line by itself."""
    return _trimmed(next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), []))


def _rows(lines: list[str], separator: str, after: int, path: Path) -> Iterator[tuple[int, int, list[str]]]:
    """Each row that is not blank: its first and last line, from 1, and its cells but for trailing empty ones.

    A row whose quote is never closed ends after the last line.
    """
    source = (f"{line}\n" for line in chain(islice(lines, after, None), [""]))
    reader, first = csv.reader(source, delimiter=separator, skipinitialspace=True), after + 1
    try:
        for row in reader:
            last = after + reader.line_num
            if (cells := _trimmed(row)) or last > first:
                yield first, last, cells or [""]
            first = last + 1
    except csv.Error:
        raise BadInput(f"{path}, line {first}: {OPEN_QUOTE}") from None


def _has_dittos(line: str, separator: str, cells: int, columns: int) -> bool:
    """Whether two ditto marks on a line were taken for the quotes round one cell."""
    plain = _trimmed(line.split(None if separator == " " else separator))
    return plain.count('"') >= 2 and cells < len(plain) <= columns


def _with_units(header: list[str], cells: list[str]) -> list[str] | None:
    """The header with the units of a row that holds nothing else, such as `m, m, ft`."""
    units = [cell.strip("()[]") for cell in cells] + [""] * (len(header) - len(cells))
    if len(units) > len(header) or re.search(r"\d", "".join(units)):
        return None
    if sum(bool(re.fullmatch(f"{UNIT}|deg|°|s", key(unit))) for unit in units) < 3:
        return None
    titles = zip(header, units, strict=True)
    return [
        f"{title} ({unit})" if unit and any(key(title) in each for each in TITLES.values()) else title
        for title, unit in titles
    ]


def _find_header(
    lines: list[str], path: Path, layouts: Sequence[Sequence[str]]
) -> tuple[str, int, int, list[str], Sequence[str]]:
    """The separator, the header's first and last line, its cells, and the layout that it has.

    Of several candidates, the one with most names wins.
    """
    head = list(
        islice(((at, line) for at, line in enumerate(lines, 1) if line.strip(" \t,;")), MAX_ROWS_ABOVE_HEADER)
    )
    candidates = []
    for separator in SEPARATORS:
        for first, line in head:
            last, cells = first, _cells(line, separator)
            if line.count('"') % 2:  # A spreadsheet's title may hold a line break.
                _, end, whole = next(_rows(lines[: first + 10], separator, first - 1, path), (0, 0, []))
                if first < end <= min(first + 10, len(lines)) and not any(
                    map(NUMBER.fullmatch, whole + _cells(lines[end - 1], separator))
                ):
                    last, cells = end, whole
            below = next((_cells(text, separator) for at, text in head if at > last), [])
            if separator == " " and cells:
                cells = cells[1:] if cells[0] in ("#", "%") else cells
                cells = cells if '"' in line else spaced_titles(cells, len(below))
            for layout in layouts:
                absent = [name for name in layout if not find_column(name, cells)]
                # A title may mention a column's name; a header has numbers below it.
                above_numbers = any(map(NUMBER.fullmatch, below))
                rank = (not absent, len(layout) - len(absent), above_numbers, separator != " " and len(cells))
                candidates.append((rank, separator, first, last, cells, absent))
    if not candidates:
        raise BadInput(f"{path} is empty")
    _, separator, first, last, cells, absent = max(candidates, key=lambda candidate: candidate[0])
    if absent:
        close = _closest(absent[0], cells)
        raise BadInput(
            f"{path} has no column {absent[0]!r}{f' (the closest is {close!r})' if close else ''}. "
            f"It needs a header with {' or with '.join(', '.join(layout) for layout in layouts)}; "
            f"line {first} has: {', '.join(cells)[:400]}"
        )
    layout = next(each for each in layouts if all(find_column(name, cells) for name in each))
    return separator, first, last, cells, layout
