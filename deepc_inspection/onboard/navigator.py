"""The slow half of the planner node: it reads the scene, calls the planner and saves the progress."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.mission.life_cycle import Mission
from deepc_inspection.mission.progress import load_progress
from deepc_inspection.onboard.answer import STATES, TARGET_ROW, Hover, Loaded, Prepared, Solved
from deepc_inspection.onboard.braking import room_to_brake
from deepc_inspection.onboard.journal import Briefing, Entry, pack_scene
from deepc_inspection.onboard.site import Site
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.planner import Planner
from deepc_inspection.planning.start import check_place
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Sample

AT_START_M = 0.5  # a vehicle this near to `mission.start` is taken to be there


def consult(planner: Planner, entry: Entry) -> Plan:
    """Make the calls that an entry stands for. The node and the replay both come through here."""
    if entry.added:
        facets, rewards = zip(*entry.added, strict=True)
        planner.add_targets(np.array(facets), np.array(rewards))
    planner.holding = entry.holding
    planner.returning |= entry.returning
    for reading in entry.readings:
        if reading.after_break:
            planner.forget_history()
        tick = reading.tick
        sample = Sample(
            tick.step,
            tick.state,
            tick.command,
            reading.exposures,
            reading.awaited,
            reading.accuracy,
            reading.battery_s,
        )
        if reading is not entry.readings[-1]:
            planner.observe(sample, tick.findings)
    return planner.step(sample, tick.findings, entry.guidance)


class Navigator:
    """Call `load`, `prepare`, then `solve` for each tick. Progress is saved in `out`, if there is one."""

    def load(self, settings: Settings, out: Path | None, resume: Path | None, lockstep: bool) -> Loaded:
        mission = self._mission = Mission(settings, resumed=load_progress(resume) if resume else None)
        self._settings, self._scene, self._out, self._lockstep = settings, mission.scene, out, lockstep
        self._structure: Surface | None = (
            None if self._scene.obstacles or self._scene.terrain else self._scene.solid
        )
        progress = mission.progress
        site = Site.of(self._scene, settings, [progress.start, progress.position])
        return Loaded(
            pack_scene(self._scene, settings),
            self._cloud(progress.targets),
            mission.notes,
            site,
            self._scene.nothing_sensed(),
        )

    def prepare(self, data_set: str, hover: Hover, settings: Settings) -> Prepared:
        """Set the planner up, with the `settings` that the vehicle's own limits leave."""
        mission, progress, data = self._mission, self._mission.progress, DataSet.from_json(data_set)
        if hover.ground_z is not None:
            mission.took_off_from(hover.ground_z)
        position, self._scene = hover.position, mission.scene
        self._settings = mission.settings = progress.settings = settings
        if np.linalg.norm(position - progress.start) > AT_START_M and not mission.resumed:
            check_place(self._scene, self._settings, position, "mission.start")
            progress.start = position
        earlier = progress.targets if mission.resumed else []
        self._planner = mission.set_up(data, unhurried=self._lockstep, accuracy=hover.accuracy)
        if self._out:
            mission.save_in(self._out)
        briefing = Briefing(
            progress,
            earlier,
            data,
            mission.setup_s,
            mission.notes,
            accuracy=hover.accuracy,
            floor=self._scene.floor,
        ).to_json()
        first_time = progress.ticks[-1].time + self._settings.deepc.period if progress.ticks else 0.0
        self._ledger = progress.targets
        return Prepared(briefing, self._cloud(self._ledger), mission.first_step, first_time)

    def solve(self, entry: Entry, new_targets: Floats) -> Solved:
        """Plan from the entry's last reading. `new_targets` is (k, 4): points and their rewards."""
        entry.added, notes = self._facets_near(new_targets)
        planner, plan = self._planner, consult(self._planner, entry)
        entry.readings[-1].tick = replace(entry.readings[-1].tick, plan=plan)
        entry.guidance = planner.guidance
        before, self._ledger = self._ledger, planner.targets
        entry.changed = [
            new for old, new in zip_longest(before, self._ledger) if old is not new and old != new
        ]
        for reading in entry.readings:
            if reading.tick.step >= self._mission.first_step:
                tick, track = reading.corrected.tick, reading.corrected.track
                self._mission.record(tick, track[track[:, 0] >= 0])
        targets = self._cloud(self._ledger) if entry.changed else None
        return Solved(
            entry,
            plan,
            room_to_brake(planner.plan or plan, planner.situation),
            planner.held,
            planner.outcome,
            targets,
            notes,
            planner.returning,
        )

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
        cloud = np.zeros(len(targets), TARGET_ROW)
        cloud["facet"] = [target.facet for target in targets]
        cloud["reward"] = [target.reward for target in targets]
        cloud["state"] = [STATES.index(target.status) for target in targets]
        cloud["step"] = [-1 if target.step is None else target.step for target in targets]
        cloud["x"], cloud["y"], cloud["z"] = self._scene.structure.centroids[cloud["facet"]].T
        return cloud
