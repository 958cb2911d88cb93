"""Which file of a camera's card belongs to which row of pictures.csv. A doubtful match is left out.

Names come first. Then times: the camera's clock is off by an unknown offset, and by another one after each
landing. Last come the camera's own numbers, which are off by an unknown count.
"""

import math
import re
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import PurePath, PurePosixPath
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.stats import binom

from deepc_inspection.arrays import Bools, Floats, Ints

# By how much a file's time may miss, once the offset is known. A clock of whole seconds adds half of one.
TIMING_S = 0.2
OFFSETS_TRIED = 400
# A second offset must explain so many more pictures. The best offset must beat any other by so many.
SWITCH_COST, LEAD = 5, 2
BY_CHANCE = 0.02  # the odds that another flight's card fits as well
# Numbers match only if this share of the gaps in time between the files agrees with the rows', to so much.
IN_STEP_SHARE, IN_STEP_S = 0.8, 1.2
CAMERA_FOLDER = re.compile(r"\d{3}\w{5}")  # as DCF names them: 100MEDIA


class Row(NamedTuple):
    """Of pictures.csv. `number` is the index that the camera reported."""

    time: float
    number: int | None
    file: str


class File(NamedTuple):
    """`time` is on the camera's clock, and is `exact` if that shows fractions of a second."""

    path: PurePath
    time: float | None
    exact: bool = False

    @property
    def number(self) -> int | None:
        """The last number in its name, as in DJI_0042.JPG or DJI_20250101120000_0042_V.JPG."""
        numbers = re.findall(r"[0-9]{1,9}(?![0-9])", self.path.stem)
        return int(numbers[-1]) if numbers else None


class Match(NamedTuple):
    file: int
    by: Literal["hand", "name", "time", "index"]


def match(
    rows: Sequence[Row], files: Sequence[File], given: Mapping[int, int] | None = None
) -> dict[int, Match]:
    """By row. `rows` are in the order of time, and `given` has files by row that are known."""
    matches = {row: Match(file, "hand") for row, file in (given or {}).items()}
    ways: Any = {"name": _by_name, "time": _by_time, "index": _by_index}
    for by, way in ways.items():
        found = way(rows, files, {row: each.file for row, each in matches.items()})
        claims = Counter(
            [*found.values(), *(each.file for row, each in matches.items() if found.get(row) != each.file)]
        )
        matches |= {
            row: Match(file, by) for row, file in found.items() if row not in matches and claims[file] == 1
        }
    return matches


def _by_name(rows: Sequence[Row], files: Sequence[File], _: dict[int, int]) -> dict[int, int]:
    """The folder must agree too, where the name is in several, or a camera numbered both folders."""
    by_stem, found = defaultdict(list), dict[int, int]()
    for number, file in enumerate(files):
        by_stem[file.path.stem.lower()].append(number)
    for number, row in enumerate(rows):
        named = PurePosixPath(row.file.replace("\\", "/").lower())
        same = by_stem.get(named.stem, []) if row.file else []
        folders = [files[each].path.parent.name.lower() for each in same]
        if len(same) > 1 or all(CAMERA_FOLDER.fullmatch(name) for name in (named.parent.name, *folders)):
            same = [each for each, folder in zip(same, folders, strict=True) if folder == named.parent.name]
        found |= {number: same[0]} if len(same) == 1 else {}
    return found


def _by_time(rows: Sequence[Row], files: Sequence[File], known: dict[int, int]) -> dict[int, int]:
    timed = sorted(
        (file.time, str(file.path), number) for number, file in enumerate(files) if file.time is not None
    )
    if not timed or not rows:
        return {}
    stamps, times = np.array([each[0] for each in timed]), np.array([row.time for row in rows])
    within = TIMING_S + (0.0 if any(file.exact for file in files) else 0.5)
    anchors = {
        row: time - times[row] for row, file in known.items() if (time := files[file].time) is not None
    }
    offsets = np.unique(np.round([*_likely_offsets(times, stamps, within), *anchors.values()], 2))
    place = np.searchsorted(stamps, times[:, None] + offsets).clip(1, max(len(stamps) - 1, 1))
    miss = np.minimum(
        *(np.abs(stamps.take(place - back, mode="clip") - times[:, None] - offsets) for back in (0, 1))
    )
    gains = (miss <= within) * (1 - 0.1 * (miss / within) ** 2)
    for row, offset in anchors.items():
        gains[row] = np.where(np.abs(offsets - offset) <= within, 3 * SWITCH_COST, -3 * SWITCH_COST)
    # The best total through each row and offset tells how sure that row's offset is.
    through = _best_totals(gains) + _best_totals(gains[::-1])[::-1] - gains
    best = offsets[through.argmax(axis=1)]
    rivals = np.where(np.abs(offsets - best[:, None]) > 2 * within, through, -np.inf).max(axis=1)
    sure = through.max(axis=1) - rivals >= min(LEAD, len(rows)) * 0.8
    first, last = (np.searchsorted(stamps, times + best + side * within) for side in (-1, 1))
    sure &= last > first
    if not anchors and _odds_of_chance(stamps, within, sure, best) > BY_CHANCE:
        return {}
    return {row: timed[file][2] for row, file in _in_order(first, last, sure).items()}


def _odds_of_chance(stamps: Floats, within: float, hits: Bools, offsets: Floats) -> float:
    """That so many rows meet a file at some of these offsets, if the card is of another flight."""
    gaps = np.diff(stamps, append=stamps[-1] + 30).clip(max=30)
    meets = gaps.clip(max=2 * within).sum() / gaps.sum()
    choices = 1 + int((np.abs(np.diff(offsets[hits])) > 2 * within).sum())
    return math.exp(min(binom.logsf(hits.sum() - 1, len(hits), meets) + choices * math.log(len(stamps)), 0))


def _likely_offsets(times: Floats, stamps: Floats, within: float) -> Floats:
    """For each stretch of rows, the offsets that most pairs of a row and a file agree on."""
    pitch, offsets = 0.05, []
    stretches = np.array_split(times, min(len(times) // 12 + 1, 40))
    for stretch in stretches:
        gaps = np.sort((stamps - stretch[:: len(stretch) // 40 + 1, None]).ravel())
        votes = np.searchsorted(gaps, gaps + 1.5 * within) - np.arange(len(gaps))
        best = np.argsort(-votes, kind="stable")[: 4 * OFFSETS_TRIED // len(stretches)]
        offsets.append(pitch * np.rint((gaps[best] + gaps[best + votes[best] - 1]) / 2 / pitch))
    return np.concatenate(offsets)


def _best_totals(gains: Floats) -> Floats:
    """Viterbi: for each row and offset, the most that the rows up to it can gain and end on that offset."""
    totals = gains.copy()
    for row in range(1, len(gains)):
        totals[row] += np.maximum(totals[row - 1], totals[row - 1].max() - SWITCH_COST)
    return totals


def _in_order(first: Ints, last: Ints, usable: Bools) -> dict[int, int]:
    """A row may be any of the files first … last − 1. A run of rows with as many files gets them in turn."""
    rows, found = np.flatnonzero(usable), dict[int, int]()
    for run in np.split(rows, 1 + np.flatnonzero(first[rows[1:]] >= last[rows[:-1]])):
        if len(run) and last[run[-1]] - first[run[0]] == len(run):
            found |= dict(zip(run.tolist(), range(first[run[0]], last[run[-1]]), strict=True))
    return found


def _by_index(rows: Sequence[Row], files: Sequence[File], known: dict[int, int]) -> dict[int, int]:
    """The numbers are off by as much as at the matched rows on both sides, or by the one count that fits."""
    numbers = [file.number for file in files]
    once = Counter(numbers)
    by_number = {
        number: file for file, number in enumerate(numbers) if number is not None and once[number] == 1
    }
    indices = {place: row.number for place, row in enumerate(rows) if row.number is not None}
    anchors = sorted(row for row, file in known.items() if row in indices and numbers[file] is not None)
    shifts = [(numbers[known[row]] or 0) - indices[row] for row in anchors]
    if not known and len(set(indices.values())) == len(indices):
        likely = Counter(number - index for index in indices.values() for number in by_number).most_common(8)
        votes = Counter(
            {
                shift: len(
                    _in_step(
                        rows,
                        files,
                        {
                            row: by_number[index + shift]
                            for row, index in indices.items()
                            if index + shift in by_number
                        },
                    )
                )
                for shift, _ in likely
            }
        ).most_common(2)
        if votes and votes[0][1] >= len(indices) / 2 and (len(votes) == 1 or votes[0][1] > votes[1][1]):
            anchors, shifts = [0], [votes[0][0]]
    found = {}
    for row, index in indices.items() if anchors else ():
        place = bisect(anchors, row)
        before, after = shifts[max(place - 1, 0)], shifts[min(place, len(shifts) - 1)]
        if before == after and index + before in by_number:
            found[row] = by_number[index + before]
    return _in_step(rows, files, found)


def _in_step(rows: Sequence[Row], files: Sequence[File], pairs: dict[int, int]) -> dict[int, int]:
    """The pairs that the files' times do not speak against. A clock that stands still says nothing."""
    stamps = {row: time for row, file in sorted(pairs.items()) if (time := files[file].time) is not None}
    if len(set(stamps.values())) < 2:
        return pairs
    agree = np.abs(np.diff([time - rows[row].time for row, time in stamps.items()])) <= IN_STEP_S
    if agree.mean() < IN_STEP_SHARE:
        return {}
    odd = {
        row for row, fits in zip(stamps, np.r_[agree, False] | np.r_[False, agree], strict=True) if not fits
    }
    return {row: file for row, file in pairs.items() if row not in odd}
