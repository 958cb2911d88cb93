"""The record of one mission, whoever flew it: the headless loop, the ROS node, or a bag read back."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.findings import Findings
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.mission.coverage import Coverage, measure_coverage
from deepc_inspection.pictures.card import FOLDER
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.pose import Pose
from deepc_inspection.scene.build import read_shapes
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, YAW, Command, Exposure

OUTCOMES = {
    "complete": "Complete",
    "out_of_steps": "Out of steps",
    "gave_up": "Gave up",
    "low_battery": "Low battery",
    "returned": "Called back",
    "interrupted": "Interrupted",
    "aborted": "Aborted",
    "failed": "Failed",
}


@dataclass(frozen=True, eq=False)
class Tick:
    """One row of flight.csv.

    Attributes:
        step: the tick's number.
        time: seconds since step 0.
        state: (12,), as in `STATE_NAMES`; the true one where it is simulated.
        gimbal: (θz, θy), the camera's world angles at this tick.
        command: what is applied from this tick on.
        plan: what was planned from this tick's sample, if anything was.
        latency_s: from this tick's sample to the publishing of its plan, on ROS.
        exposures: the pictures of a real or confirming camera that became known at this tick.
        findings: the lidar's, as the planner had them at this tick.
    """

    step: int
    time: float
    state: Floats
    gimbal: Floats
    command: Command
    plan: Plan | None = None
    latency_s: float | None = None
    exposures: tuple[Exposure, ...] = ()
    findings: Findings | None = None

    @property
    def solve_s(self) -> float:
        return self.plan.solve_s if self.plan else 0.0

    @property
    def corrected(self) -> "Tick":
        """A tick that the vehicle measured, in the mesh's frame as the lidar found it."""
        if self.findings is None:
            return self
        correction = self.findings.correction
        exposures = tuple(map(correction.exposure, self.exposures))
        state, gimbal = correction.state(self.state), correction.angles(self.gimbal)
        return replace(
            self, state=state, gimbal=gimbal, command=correction.command(self.command), exposures=exposures
        )


def tick_track(ticks: Sequence[Tick]) -> Floats:
    """Rows of `TRACK_NAMES`, one a tick."""
    return np.array([[tick.time, *tick.state[POSITION], *tick.gimbal, tick.state[YAW]] for tick in ticks])


def pictures_of(ticks: Sequence[Tick], settings: Settings) -> list[Exposure]:
    """Those that the ticks hold. If they hold none, the paper's camera took one on each."""
    exposures = [exposure for tick in ticks for exposure in tick.exposures]
    if exposures or settings.camera.real:
        return exposures
    return [Exposure(tick.step, Pose(tick.state[POSITION], tick.gimbal, time=tick.time)) for tick in ticks]


@dataclass(eq=False)
class Run:
    """What was flown and what it showed. Metres, seconds and radians in the mesh's frame. Picklable.

    Attributes:
        targets: the ledger at the end.
        ticks: at least one. If their steps have gaps they are renumbered, so that a step is a row.
        outcome: a key of `OUTCOMES`.
        setup_s: from reading the mesh to the first command, without data collection.
        track: rows of `TRACK_NAMES` at 20 Hz or more, on the ticks' clock. None for the linear plant.
        notes: repairs, warnings and events, a sentence each.
        prediction_error_m: (N,), the RMS error of predicted positions at each horizon step, if measured.
        card: the folder that the pictures' `file`s count from, if they are at hand.
    """

    settings: Settings
    scene: Scene = field(repr=False)
    targets: list[Target] = field(repr=False)
    ticks: list[Tick] = field(repr=False)
    outcome: str
    setup_s: float = 0.0
    track: Floats | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    prediction_error_m: Floats | None = None
    card: Path | None = None

    def __post_init__(self) -> None:
        rows = {tick.step: row for row, tick in enumerate(self.ticks)}
        if any(step != row for step, row in rows.items()):
            self.ticks = [
                replace(
                    tick,
                    step=row,
                    exposures=tuple(replace(each, step=rows[each.step]) for each in tick.exposures),
                )
                for row, tick in enumerate(self.ticks)
            ]
            self.targets = [
                target
                if target.step is None
                else replace(
                    target, step=rows[target.step], earlier=tuple(rows[step] for step in target.earlier)
                )
                for target in self.targets
            ]

    def __getstate__(self) -> dict[str, Any]:
        # Without what is cached here or in the scene: search trees cannot be pickled.
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"scene": replace(self.scene)}

    @property
    def inspected(self) -> list[Target]:
        return [target for target in self.targets if target.status == "inspected"]

    @property
    def steps(self) -> int:
        """The step of the last inspection."""
        return max((target.step or 0 for target in self.inspected), default=0)

    @property
    def times(self) -> Floats:
        """(S,), a row a tick."""
        return np.array([tick.time for tick in self.ticks])

    @property
    def states(self) -> Floats:
        """(S, 12)."""
        return np.array([tick.state for tick in self.ticks])

    @property
    def positions(self) -> Floats:
        """(S, 3)."""
        return self.states[:, POSITION]

    @property
    def gimbal(self) -> Floats:
        """(S, 2)."""
        return np.array([tick.gimbal for tick in self.ticks])

    @property
    def path(self) -> Floats:
        """(n, 4) of t, x, y, z: the finest record of where the vehicle was."""
        if self.track is not None and len(self.track):
            return self.track[:, :4]
        return np.column_stack([self.times, self.positions])

    @cached_property
    def pictures(self) -> list[Exposure]:
        """Those of a real or confirming camera in order, with their places and angles from the track."""
        exposures = sorted(
            (each for tick in self.ticks for each in tick.exposures), key=lambda each: each.step
        )
        if self.track is None or not exposures:
            return exposures
        columns = np.column_stack([self.track[:, 1:4], np.unwrap(self.track[:, 4:], axis=0)]).T
        times = [each.pose.time for each in exposures]
        rows = np.column_stack([np.interp(times, self.track[:, 0], column) for column in columns])
        offsets = Rotation.from_euler("z", rows[:, 5:]).apply(self.settings.camera.offset)
        return [
            replace(
                each,
                pose=replace(each.pose, position=row[:3] + offset, angles=np.r_[row[3] % math.tau, row[4]]),
            )
            for each, row, offset in zip(exposures, rows, offsets, strict=True)
        ]

    @cached_property
    def files(self) -> dict[int, Path]:
        """By step, the pictures that a simulated camera has left on `card`."""
        names = {
            each.step: each.file for each in self.pictures if re.fullmatch(rf"{FOLDER}/[\w.]+", each.file)
        }
        return {
            step: self.card / name
            for step, name in names.items()
            if self.card and (self.card / name).is_file()
        }

    @property
    def airspace(self) -> Airspace:
        return self.scene.airspace(self.settings.limits)

    @cached_property
    def sensed(self) -> Sensed:
        """The obstacles that the lidar had found at the end."""
        sensed, cells = self.scene.nothing_sensed(), set[int]()
        for findings in filter(None, (tick.findings for tick in self.ticks)):
            cells = (
                cells.difference(findings.gone).union(findings.found)
                if findings.gone or findings.found
                else cells
            )
        sensed.change(sorted(cells), ())
        return sensed

    @cached_property
    def unmapped(self) -> Mesh | None:
        """What only the simulator knew of. A file that has gone since is left out."""
        shapes = [
            each for each in self.settings.world.unmapped if not isinstance(each, Path) or each.exists()
        ]
        return Mesh.join(read_shapes(shapes, self.settings, self.scene.structure)) if shapes else None

    @cached_property
    def coverage(self) -> Coverage:
        """What the pictures show of the whole surface, not only of the targets."""
        pictures = self.pictures or pictures_of(self.ticks, self.settings)
        return measure_coverage(
            self.scene, self.settings, [picture.pose for picture in pictures], self.sensed
        )

    @cached_property
    def clearance(self) -> Floats:
        """(n, 2) of t and the distance to the nearest obstacle, every 5 cm along `path` up to a kilometre."""
        path = self.path
        flown = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path[:, 1:], axis=0), axis=1))]
        marks = np.arange(0, flown[-1], max(0.05, flown[-1] / 20_000))
        times = np.union1d(path[:, 0], np.interp(marks, flown, path[:, 0]))
        points = np.column_stack([np.interp(times, path[:, 0], axis) for axis in path[:, 1:].T])
        distance = self.airspace.nearest(points)[0]
        other = Surface(self.unmapped).nearest(points)[0] if self.unmapped else np.inf
        return np.column_stack([times, np.minimum(distance, other)])
