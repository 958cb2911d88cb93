"""Saved progress: a journal from which a mission goes on after a battery swap or a kill -9.

progress.jsonl has a header line, then a line a tick with the targets that changed in it. An inspection
and the tick that saw it share a line, and a line counts only once it is whole, so saving is atomic and
costs the same however many targets there are.
"""

import csv
import hashlib
import json
import os
import sys
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.mission.run import Tick, pictures_of
from deepc_inspection.mission.storage import check_version, write_whole
from deepc_inspection.mission.stored import read_tick, read_track
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.targets import EarlierPictures
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION

FORMAT_VERSION = 3
PROGRESS_FILE = "progress.jsonl"

# One flight is judged by one camera and one clock, and goes on from its last plan: these cannot change.
KEPT_ON_RESUME = (
    "camera",
    "quality",
    "visibility",
    "vehicle.plant",
    "vehicle.command",
    "deepc.period",
    "deepc.horizon",
)


def fingerprint(mesh: Mesh) -> str:
    """Equal for meshes with the same facets in the same order, to a tenth of a millimetre."""
    rounded = np.rint(mesh.vertices * 1e4).astype("<i8")
    return hashlib.sha256(rounded.tobytes() + mesh.faces.astype("<i8").tobytes()).hexdigest()


def flatten(settings: Settings) -> dict[str, Any]:
    """Plain values by "section.key"."""
    sections = settings.model_dump(mode="json", exclude={"format_version"})
    return {f"{name}.{key}": value for name, section in sections.items() for key, value in section.items()}


@dataclass(eq=False)
class Progress:
    """A mission so far.

    Attributes:
        mesh: the structure's `fingerprint`.
        start: (3,), where the mission first began.
        track: pieces with the columns of `TRACK_NAMES`, in order.
    """

    settings: Settings
    mesh: str
    start: Floats
    targets: list[Target]
    ticks: list[Tick] = field(default_factory=list)
    track: list[Floats] = field(default_factory=list)

    @property
    def next_step(self) -> int:
        return self.ticks[-1].step + 1 if self.ticks else 0

    @property
    def position(self) -> Floats:
        """(3,), where the vehicle last was."""
        return self.ticks[-1].state[POSITION] if self.ticks else self.start

    @property
    def pictures(self) -> EarlierPictures | None:
        """Those that may count towards something that the saved targets do not record."""
        if self.settings.quality.views == 1 and self.settings.targets.coverage is None:
            return None
        cells = {cell for tick in self.ticks if tick.findings for cell in tick.findings.found}
        return EarlierPictures(pictures_of(self.ticks, self.settings), sorted(cells))

    def check(self, structure: Mesh, settings: Settings) -> None:
        """Refuse to go on where the saved inspections would mean something else."""
        # A targets file may have been moved: its rows are matched to the saved ones by facet.
        before, now = self.settings.targets.select, settings.targets.select
        if before != now and any(select == "all" or select.startswith("random:") for select in (before, now)):
            raise BadInput(f"cannot resume with targets.select = {now}: the mission began with {before}")
        if fingerprint(structure) != self.mesh:
            raise BadInput(
                f"cannot resume on a different mesh: {settings.structure.mesh}, as planned against, is "
                f"not the one that the progress was saved for ({self.settings.structure.mesh}). The file, "
                "its units, its up axis and the choice of targets must be the same"
            )
        saved, wanted = flatten(self.settings), flatten(settings)
        # Another draw would add a second set of targets.
        kept = (
            (*KEPT_ON_RESUME, "mission.seed", "targets.region")
            if now.startswith("random:")
            else KEPT_ON_RESUME
        )
        for key, value in saved.items():
            if key.startswith(kept) and wanted[key] != value:
                raise BadInput(f"cannot resume with {key} = {wanted[key]}: the mission began with {value}")

    def with_saved_targets(self, scene: Scene) -> Scene:
        """The scene to go on in. Targets that were drawn or spread over the surface are not chosen anew."""
        select = self.settings.targets.select
        if not self.targets or not (select == "all" or select.startswith("random:")):
            return scene
        facets, rewards = zip(*((target.facet, target.reward) for target in self.targets), strict=True)
        return replace(scene, facets=np.array(facets), rewards=np.array(rewards, dtype=float))

    def missing_from(self, folder: Path) -> str | None:
        """What the tables in a run folder hold and this progress lacks, as after a bad copy. Else None."""

        def rows(name: str) -> list[dict[str, str]]:
            if not (folder / name).is_file():
                return []
            with (folder / name).open(encoding="utf-8-sig", errors="replace", newline="") as file:
                return list(csv.DictReader(file))

        steps = len(rows("flight.csv"))
        seen = sum(row.get("status") == "inspected" for row in rows("targets.csv"))
        saved = sum(target.status == "inspected" for target in self.targets)
        if steps <= len(self.ticks) and seen <= saved:
            return None
        return (
            f"{folder / PROGRESS_FILE} is cut short: it holds {len(self.ticks)} steps and {saved} "
            f"inspections, and the tables beside it {steps} and {seen}"
        )

    def check_replaces(self, folder: Path) -> None:
        """Refuse to write over a run folder that holds more than this progress."""
        if self.targets and (missing := self.missing_from(folder)):
            raise BadInput(
                f"{missing}. Nothing was overwritten. Copy the file again, or go on from what it holds "
                "in a new folder with --out"
            )


class Journal:
    """Saves `progress` in `folder` now, and each tick from then on. Only one may be open on a folder."""

    def __init__(self, folder: Path, progress: Progress) -> None:
        progress.check_replaces(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"cannot make the folder {folder}: {error.strerror}") from error
        self._lock = lock_folder(folder)
        self._saved = {target.facet: target for target in progress.targets}
        header = {
            "format_version": FORMAT_VERSION,
            "settings": progress.settings.model_dump(mode="json"),
            "mesh": progress.mesh,
            "start": progress.start,
            "targets": progress.targets,
            "track": np.vstack(progress.track) if progress.track else [],
        }
        history: list[dict[str, Any]] = [header, *({"tick": tick} for tick in progress.ticks)]
        write_whole(folder / PROGRESS_FILE, b"".join(map(json_line, history)))
        if self._lock is not None:
            os.fsync(self._lock)  # the file's name must outlast a power loss too
        self._file = (folder / PROGRESS_FILE).open("ab")

    def record(self, tick: Tick, targets: Sequence[Target], track: Floats | None = None) -> None:
        """Save a tick, the whole ledger after it, and the track that led from the last tick to it."""
        changed = [t for t in targets if (saved := self._saved.get(t.facet)) is not t and saved != t]
        self._file.write(
            json_line({"tick": tick, "targets": changed, "track": [] if track is None else track})
        )
        self._file.flush()
        if changed:
            os.fsync(self._file.fileno())
            self._saved.update((target.facet, target) for target in changed)

    def close(self) -> None:
        self._file.close()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None


def lock_folder(folder: Path) -> int | None:
    """Hold the folder until the descriptor is closed or the process dies. Windows has no such lock."""
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise BadInput(f"another process is still flying the mission in {folder}") from None
    return descriptor


def json_line(entry: dict[str, Any]) -> bytes:
    def plain(value: Any) -> Any:
        return vars(value) if is_dataclass(value) else value.tolist()

    return json.dumps(entry, default=plain, separators=(",", ":")).encode() + b"\n"


def load_progress(folder: Path) -> Progress:
    """Read the journal in `folder`. A last line that a crash cut short is left out."""
    path = folder / PROGRESS_FILE
    if not path.is_file():
        raise BadInput(f"nothing to resume in {folder}: it has no {PROGRESS_FILE}")
    number = 1
    try:
        lines = path.read_bytes().split(b"\n")[:-1]
        header = json.loads(lines[0])
        check_version(path, header["format_version"], FORMAT_VERSION)
        progress = Progress(Settings(**header["settings"]), header["mesh"], np.array(header["start"]), [])
        ledger: dict[int, Target] = {}
        pieces = []
        for line in lines:
            entry = json.loads(line)
            ledger.update((row["facet"], Target(**row)) for row in entry.get("targets", ()))
            pieces.append(entry.get("track", ()))
            if number > 1:
                progress.ticks.append(read_tick(entry["tick"]))
            number += 1
        progress.track = read_pieces(pieces, progress.ticks)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise BadInput(f"{path} is damaged at line {number}: cannot resume from it") from error
    progress.targets = list(ledger.values())
    return progress


def read_pieces(pieces: Sequence[Sequence[Sequence[float]]], ticks: Sequence[Tick]) -> list[Floats]:
    """A stored track in today's columns. Each piece gets only the ticks round it, to keep the cost linear."""
    times = [tick.time for tick in ticks]
    return [
        read_track(rows, ticks[max(bisect(times, rows[0][0]) - 1, 0) : bisect(times, rows[-1][0]) + 1])
        for rows in pieces
        if rows
    ]
