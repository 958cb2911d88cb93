"""The slow half of the planner node: it reads the scene, calls the planner and saves the progress."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.mission.progress import Journal, Progress, fingerprint, load_progress
from deepc_inspection.mission.run_folder import DATA_FILE
from deepc_inspection.onboard.answer import STATES, TARGET_POINT, Loaded, Prepared, Solved
from deepc_inspection.onboard.braking import room_to_brake
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.journal import Briefing, Entry, pack_scene
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.planner import Planner
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Sample

AT_START_M = 0.5  # a vehicle this near to `mission.start` is taken to be there


def without_deadline(settings: Settings) -> Settings:
    """For when nothing waits in the air: the search then ends by its count alone, whatever the load."""
    if settings.solver.name != "search" or settings.solver.time_limit is not None:
        return settings
    return settings.model_copy(update={"solver": settings.solver.model_copy(update={"time_limit": 600.0})})


def consult(planner: Planner, entry: Entry) -> Plan:
    """Make the calls that an entry stands for. The node and the replay both come through here."""
    if entry.added:
        facets, rewards = zip(*entry.added, strict=True)
        planner.add_targets(np.array(facets), np.array(rewards))
    planner.holding = entry.holding
    for reading in entry.readings:
        if reading.after_break:
            planner.forget_history()
        tick = reading.tick
        sample = Sample(tick.step, tick.state, tick.gimbal, tick.command, reading.has_picture)
        if reading is not entry.readings[-1]:
            planner.observe(sample)
    return planner.step(sample)


class Navigator:
    """Call `load`, `prepare`, then `solve` for each tick. Progress is saved in `out`, if there is one."""

    def load(self, settings: Settings, out: Path | None, resume: Path | None, lockstep: bool) -> Loaded:
        make_solver(settings)  # a missing solver should be heard of before anything flies
        began = time.perf_counter()
        self._settings, self._out, self._lockstep = settings, out, lockstep
        self._scene, report = build_scene(settings)
        self._notes = [*report.repairs, *report.warnings]
        self._airspace = self._scene.airspace(settings.limits)
        self._structure: Surface | None = None if self._scene.obstacles else self._scene.solid
        self._resumed = load_progress(resume) if resume else None
        if self._resumed:
            self._resumed.check(self._scene.structure, settings)
            self._notes.append(f"Resumed after step {self._resumed.next_step - 1}.")
            self._start, targets = self._resumed.start, self._resumed.targets
        else:
            self._start = resolve_start(self._scene, settings)
            targets = list(map(Target, self._scene.facets.tolist(), self._scene.rewards.tolist()))
        self._setup_s = time.perf_counter() - began
        return Loaded(pack_scene(self._scene, settings), self._cloud(targets), self._notes)

    def prepare(self, data_set: str, position: Floats) -> Prepared:
        """Set the planner up for a vehicle that hovers at `position`, (3,)."""
        began, settings, scene = time.perf_counter(), self._settings, self._scene
        data = DataSet.from_json(data_set)
        data.check_matches(settings)
        if self._resumed:
            progress = replace(self._resumed, settings=settings)
        else:
            progress = Progress(settings, fingerprint(scene.structure), self._start, [])
        if np.linalg.norm(position - self._start) > AT_START_M and not self._resumed:
            here = settings.mission.model_copy(update={"start": tuple(position.tolist())})
            progress.start = resolve_start(scene, settings.model_copy(update={"mission": here}))
        earlier, self._first_step = progress.targets, progress.next_step
        planned = without_deadline(settings) if self._lockstep else settings
        self._planner = Planner(scene, data, planned, progress.start, earlier, first_step=self._first_step)
        progress.targets = self._ledger = list(self._planner.targets)
        setup_s = self._setup_s + time.perf_counter() - began

        self._saved = Journal(self._out, progress) if self._out else None
        if self._out and not (self._out / DATA_FILE).exists():
            data.save(self._out / DATA_FILE)
        briefing = Briefing(progress, earlier, data, setup_s, self._notes).to_json()
        first_time = progress.ticks[-1].time + settings.deepc.period if progress.ticks else 0.0
        return Prepared(briefing, self._cloud(self._ledger), self._first_step, first_time)

    def solve(self, entry: Entry, new_targets: Floats) -> Solved:
        """Plan from the entry's last reading. `new_targets` is (k, 4): points and their rewards."""
        entry.added, notes = self._facets_near(new_targets)
        plan = consult(self._planner, entry)
        entry.readings[-1].tick = replace(entry.readings[-1].tick, plan=plan)
        before, self._ledger = self._ledger, list(self._planner.targets)
        if before != self._ledger:
            pairs = zip(before, self._ledger, strict=False)
            entry.changed = [new for old, new in pairs if old is not new and old != new]
            entry.changed += self._ledger[len(before) :]
        self._save(entry)
        may_brake = np.zeros(len(plan.inputs), dtype=bool)  # zero thrust and torque stops nothing
        if not plan.inputs.any():
            may_brake[:] = True
        elif self._settings.vehicle.command == "velocity" and self._planner.problem:
            may_brake = room_to_brake(plan, self._planner.problem, self._airspace)
        targets = self._cloud(self._ledger) if entry.changed else None
        return Solved(entry, plan, may_brake, self._planner.at_rest, self._planner.outcome, targets, notes)

    def _save(self, entry: Entry) -> None:
        for reading in entry.readings:
            step = reading.tick.step
            if self._saved and step >= self._first_step:
                known = [target for target in self._ledger if target.step is None or target.step <= step]
                self._saved.record(reading.tick, known, reading.track[reading.track[:, 0] >= 0])

    def _facets_near(self, new_targets: Floats) -> tuple[list[tuple[int, float]], list[str]]:
        if not len(new_targets):
            return [], []
        self._structure = self._structure or Surface(self._scene.structure)
        distances, _, facets = self._structure.nearest(new_targets[:, :3])
        near, limit = distances <= self._settings.camera.range, self._settings.camera.range
        added = dict(zip(facets[near].tolist(), new_targets[near, 3].tolist(), strict=True))
        refusal = f"{(~near).sum()} added points were ignored: they are over {limit:g} m from the structure"
        return list(added.items()), [] if near.all() else [refusal]

    def _cloud(self, targets: Sequence[Target]) -> Floats:
        cloud = np.zeros(len(targets), TARGET_POINT)
        cloud["facet"] = [target.facet for target in targets]
        cloud["reward"] = [target.reward for target in targets]
        cloud["state"] = [STATES.index(target.status) for target in targets]
        cloud["step"] = [-1 if target.step is None else target.step for target in targets]
        points = Placement(self._settings.frame).points_to_local(
            self._scene.structure.centroids[cloud["facet"]]
        )
        cloud["x"], cloud["y"], cloud["z"] = points.T
        return cloud
