"""The one life cycle of a mission, for the command and for the nodes: load, prepare, plan, record."""

import time
from dataclasses import replace
from pathlib import Path

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import Journal, Progress, fingerprint
from deepc_inspection.mission.run import Tick
from deepc_inspection.mission.run_folder import DATA_FILE
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.planner import Planner
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.build import build_scene
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings


class Mission:
    """Making one reads and checks the input. Whoever drives the vehicle then calls `set_up`, asks its
    planner for each tick's plan, and calls `record` with each tick.

    Attributes:
        progress: the mission so far, with earlier sorties if it was `resumed`.
        notes: for the run's record.
        setup_s: the time that loading and preparing took.
    """

    def __init__(
        self, settings: Settings, scene: Scene | None = None, resumed: Progress | None = None
    ) -> None:
        make_solver(settings)  # a missing solver should be heard of before a large mesh is read
        began, self.settings, self.resumed = time.perf_counter(), settings, resumed
        self.notes: list[str] = []
        if scene is None:
            scene, report = build_scene(settings)
            self.notes += [*report.repairs, *report.warnings]
        self.scene = scene
        if resumed:
            resumed.check(scene.structure, settings)
            self.scene = resumed.with_saved_targets(scene)
            if scene.terrain and scene.terrain.holds(resumed.position[None])[0]:
                raise BadInput(
                    "cannot resume: the vehicle's last position is under the ground or inside a building. "
                    "Begin again or, if the file holds no ground, set structure.ground to none"
                )
            self.notes.append(f"Resumed at step {resumed.next_step}.")
            self.progress = replace(
                resumed, settings=settings, ticks=list(resumed.ticks), track=list(resumed.track)
            )
        else:
            targets = list(map(Target, scene.facets.tolist(), scene.rewards.tolist()))
            self.progress = Progress(
                settings, fingerprint(scene.structure), resolve_start(scene, settings), targets
            )
        self.first_step = self.progress.next_step
        self.planner: Planner | None = None
        self._journal: Journal | None = None
        self.setup_s = time.perf_counter() - began

    def took_off_from(self, ground_z: float) -> None:
        """Keep a guessed floor above the ground on which a real vehicle stood. Call it before `set_up`."""
        before, self.scene = self.scene.floor, self.scene.above_take_off(ground_z)
        if self.scene.floor != before:
            self.notes.append(
                f"Raised the floor from z = {before:.2f} m, a guess, to {self.scene.floor:.2f} m, above the "
                "place of take-off (see limits.floor)."
            )

    def set_up(
        self, data: DataSet, last_plan: Plan | None = None, unhurried: bool = False, accuracy: float = 0.0
    ) -> Planner:
        """Set the planner up. It is `unhurried` where nothing waits in the air."""
        began, progress, self._data = time.perf_counter(), self.progress, data
        data.check_matches(self.settings)
        settings = without_deadline(self.settings) if unhurried else self.settings
        self.planner = Planner(
            self.scene,
            data,
            settings,
            progress.start,
            progress.targets,
            self.first_step,
            last_plan,
            accuracy,
            progress.pictures,
        )
        progress.targets = self.planner.targets
        self.setup_s += time.perf_counter() - began
        return self.planner

    def save_in(self, folder: Path) -> Journal:
        """Save the progress and the data set now, and each tick from then on."""
        self._journal = Journal(folder, self.progress)
        write_whole(folder / DATA_FILE, self._data.to_json())
        return self._journal

    def record(self, tick: Tick, track: Floats | None) -> None:
        """Keep a tick that the planner has seen, and the track that led to it."""
        self.progress.ticks.append(tick)
        if track is not None:
            self.progress.track.append(track)
        # Last, and only up to this tick, so that no inspection is ever without its row.
        self.progress.targets = [
            target if (target.step or 0) <= tick.step else Target(target.facet, target.reward)
            for target in (self.planner.targets if self.planner else ())
        ]
        if self._journal:
            self._journal.record(tick, self.progress.targets, track)


def without_deadline(settings: Settings) -> Settings:
    """The search then ends by its count alone, whatever the load."""
    if settings.solver.name != "search" or settings.solver.time_limit is not None:
        return settings
    return settings.changed("solver", time_limit=600.0)
