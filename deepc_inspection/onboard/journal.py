"""The journal of a sortie: every call that the planner had, to the last bit, so that it can be made again.

A scene, a briefing, then an entry for each solve and a last line with the outcome. All but the scene is JSON.
"""

import io
import json
import platform
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Any

import numpy as np

from deepc_inspection import __version__
from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import Progress, json_line, read_pieces
from deepc_inspection.mission.run import Tick
from deepc_inspection.mission.stored import read_exposure, read_tick, read_track
from deepc_inspection.planning.guidance import Guidance
from deepc_inspection.planning.ledger import Target
from deepc_inspection.pose import Pose
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Exposure

FORMAT_VERSION = 3
# What a plan's last digits depend on.
LIBRARIES = ("numpy", "scipy", "daqp", "libigl", "numba")


def check_format(found: int) -> None:
    if found > FORMAT_VERSION:
        raise BadInput(
            f"the recording has format_version {found}, and this release reads up to {FORMAT_VERSION}: "
            "upgrade deepc_inspection"
        )


def installed_versions() -> dict[str, str]:
    system = {"Python": platform.python_version(), "processor": platform.machine()}
    return system | {name: metadata.version(name) for name in LIBRARIES}


def pack_scene(scene: Scene, settings: Settings) -> bytes:
    """An .npz archive in double precision. The settings say where the scene stands and what the camera is."""
    packed = io.BytesIO()
    np.savez(packed, format_version=FORMAT_VERSION, settings=settings.model_dump_json(), **scene.to_arrays())
    return packed.getvalue()


def unpack_scene(packed: bytes) -> tuple[Scene, Settings]:
    stored = dict(np.load(io.BytesIO(packed)))
    check_format(int(stored["format_version"]))
    return Scene.from_arrays(stored), Settings.model_validate_json(str(stored["settings"]))


@dataclass(frozen=True, eq=False)
class Briefing:
    """What the planner was made from, beside the scene.

    Attributes:
        progress: the mission before this sortie; its targets are the ledger at take-off.
        earlier: the rows that the planner was given: those of the resumed mission, if any.
        accuracy: of the position then, as in `Sample`.
        floor: the scene's, once the place of take-off was known.
        versions: as `installed_versions` gave them then.
    """

    progress: Progress
    earlier: Sequence[Target]
    data: DataSet
    setup_s: float
    notes: Sequence[str]
    version: str = __version__
    accuracy: float = 0.0
    floor: float | None = None
    versions: dict[str, str] = field(default_factory=installed_versions)

    def to_json(self) -> str:
        progress = {**vars(self.progress), "settings": self.progress.settings.model_dump(mode="json")}
        fields = {**vars(self), "progress": progress, "data": json.loads(self.data.to_json())}
        return json_line({"format_version": FORMAT_VERSION, **fields}).decode()

    @classmethod
    def from_json(cls, text: str) -> "Briefing":
        stored = json.loads(text)
        check_format(stored["format_version"])
        saved = stored["progress"]
        ticks = [read_tick(tick) for tick in saved["ticks"]]
        progress = Progress(
            Settings(**saved["settings"]),
            saved["mesh"],
            np.array(saved["start"]),
            [Target(**row) for row in saved["targets"]],
            ticks,
            read_pieces(saved["track"], ticks),
        )
        earlier = [Target(**row) for row in stored["earlier"]]
        data = DataSet.from_json(json.dumps(stored["data"]))
        vehicle = stored.get("accuracy", 0.0), stored.get("floor"), stored.get("versions", {})
        return cls(progress, earlier, data, stored["setup_s"], stored["notes"], stored["version"], *vehicle)


@dataclass(eq=False)
class Reading:
    """A tick as the node measured it.

    Attributes:
        stamp: the odometry's, in nanoseconds.
        track: rows of `TRACK_NAMES`: the odometry since the tick before, and this tick's own.
        after_break: the ticks before this one say nothing of it.
        late: its command came from an older plan, because the newest was not ready.
        exposures, awaited, accuracy, battery_s: as in `Sample`.
        taken: when, in seconds of the node's steady clock.
    """

    tick: Tick
    stamp: int
    track: Floats
    after_break: bool = False
    late: bool = False
    exposures: tuple[Exposure, ...] = ()
    awaited: tuple[int, ...] = ()
    accuracy: float = 0.0
    battery_s: float | None = None
    taken: float = field(default_factory=time.monotonic)

    @property
    def corrected(self) -> "Reading":
        """With its tick and its track in the mesh's frame, as the lidar found it."""
        findings = self.tick.findings
        return (
            replace(self, tick=self.tick.corrected, track=findings.correction.track(self.track))
            if findings
            else self
        )


@dataclass(eq=False)
class Entry:
    """One call of the planner. The node fills in the question, and the navigator the answer.

    Attributes:
        number: counts the calls from 0, so that a lost entry is noticed.
        readings: the ticks since the last call. The last is planned from, and gets the plan.
        holding: the plan is to stop and hover.
        added: facets and rewards that became targets before this call.
        changed: the rows of the ledger that this call changed.
        returning: the operator has called the vehicle back.
        guidance: what P1 was posed from. A replay takes it from here.
    """

    number: int
    readings: list[Reading]
    holding: bool
    added: list[tuple[int, float]] = field(default_factory=list)
    changed: list[Target] = field(default_factory=list)
    returning: bool = False
    guidance: Guidance | None = None

    def to_json(self) -> str:
        return json_line(vars(self)).decode()


def ending(outcome: str, notes: Sequence[str]) -> str:
    """The journal's last line."""
    return json.dumps({"outcome": outcome, "notes": list(notes)})


def is_ending(line: str) -> bool:
    return line.startswith('{"outcome"')


def read_entry(line: str) -> Entry:
    stored = json.loads(line)
    readings = list(map(_read_reading, stored["readings"]))
    added, changed = list(map(tuple, stored["added"])), [Target(**row) for row in stored["changed"]]
    guidance = Guidance.from_json(stored["guidance"]) if stored.get("guidance") else None
    return Entry(
        stored["number"],
        readings,
        stored["holding"],
        added,
        changed,
        stored.get("returning", False),
        guidance,
    )


def _read_reading(stored: dict[str, Any]) -> Reading:
    tick, exposures = read_tick(stored["tick"]), tuple(map(read_exposure, stored.get("exposures", ())))
    if stored.pop("has_picture", False):  # version 1 knew only the tick's own pose
        exposures = (Exposure(tick.step, Pose(tick.state[POSITION], tick.gimbal, time=tick.time)),)
    parts: dict[str, Any] = {
        "tick": tick,
        "track": read_track(stored["track"], [tick]),
        "exposures": exposures,
    }
    parts["awaited"] = tuple(stored.get("awaited", ()))
    return Reading(**stored | parts)
