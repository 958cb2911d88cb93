"""CSV files as people and spreadsheets save them: any separator, decimal commas, titles, blank rows."""

import csv
import difflib
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats, Ints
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


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip("#%'\" \t").casefold())


def _closest(name: str, header: list[str]) -> str | None:
    titles = {_key(title): title for title in header}
    return next((titles[key] for key in difflib.get_close_matches(_key(name), titles, cutoff=0.7)), None)


@dataclass(frozen=True)
class Table:
    """The rows below a header. Column names match whatever their letter case and padding.

    Attributes:
        rows: trimmed cells, as many in each row as in `header`.
        lines: where each row stands in the file, from 1, for messages.
    """

    path: Path
    separator: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def has(self, *names: str) -> bool:
        """Whether there is a column for every name."""
        return {_key(name) for name in names} <= {_key(name) for name in self.header}

    def closest(self, name: str) -> str | None:
        """The column whose name looks most like a misspelling of `name`."""
        return _closest(name, self.header)

    def text(self, name: str) -> list[str]:
        """The cells of one column."""
        columns = [at for at, title in enumerate(self.header) if title == name]
        columns = columns or [at for at, title in enumerate(self.header) if _key(title) == _key(name)]
        if len(columns) != 1:
            raise BadInput(f"{self.path} has {len(columns)} columns named {name!r}; it needs one")
        return [row[columns[0]] for row in self.rows]

    def numbers(self, name: str, missing: float | None = None) -> Floats:
        """One column as finite floats. Blank and NaN cells become `missing`, or are refused without it."""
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
        return values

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
    text = read_text(path, MAX_TABLE_MB)
    try:
        separator, header_line, header = _find_header(text, path, layouts)
        rows, lines = [], []
        for line, cells in _rows(text, separator):
            if line <= header_line or cells == header or COMMENT.match(cells[0]):
                continue
            if len(cells) > len(header):
                hint = ". With decimal commas, separate the columns by semicolons" * (separator == ",")
                raise BadInput(f"{path}, line {line}: {len(cells)} cells under {len(header)} columns{hint}")
            rows.append(cells + [""] * (len(header) - len(cells)))
            lines.append(line)
    except csv.Error as error:
        raise BadInput(f"{path} is not a CSV table: {error}") from None
    if not rows:
        raise BadInput(f"{path} has no rows below its header")
    return Table(path, separator, header, rows, lines)


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line number and without its trailing empty cells."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip().strip("'") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _find_header(text: str, path: Path, layouts: Sequence[Sequence[str]]) -> tuple[str, int, list[str]]:
    """The separator, the header's line and its cells. Of several candidates, the one with most names wins."""
    head = text[: MAX_ROWS_ABOVE_HEADER * 10_000]
    candidates = []
    for separator in SEPARATORS:
        rows = list(islice(_rows(head, separator), MAX_ROWS_ABOVE_HEADER))
        for (line, cells), (_, below) in zip(rows, [*rows[1:], (0, [])], strict=False):
            cells = cells[1:] if separator == " " and cells[0] in ("#", "%") else cells
            keys = {_key(cell) for cell in cells}
            for layout in layouts:
                absent = [name for name in layout if _key(name) not in keys]
                # A title may mention a column's name; a header has numbers below it.
                above_numbers = any(map(NUMBER.fullmatch, below))
                rank = (not absent, len(layout) - len(absent), above_numbers, separator != " " and len(cells))
                candidates.append((rank, separator, line, cells, absent))
    if not candidates:
        raise BadInput(f"{path} is empty")
    _, separator, line, cells, absent = max(candidates, key=lambda candidate: candidate[0])
    if absent:
        close = _closest(absent[0], cells)
        raise BadInput(
            f"{path} has no column {absent[0]!r}{f' (the closest is {close!r})' if close else ''}. "
            f"It needs a header with {' or with '.join(', '.join(layout) for layout in layouts)}; "
            f"line {line} has: {', '.join(cells)[:400]}"
        )
    return separator, line, cells
