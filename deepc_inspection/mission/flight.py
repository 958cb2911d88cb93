"""The headless mission: collect data from a simulated vehicle, then measure, plan and command each tick."""

import time
from collections.abc import Iterator

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.mission.progress import Progress, fingerprint
from deepc_inspection.mission.run import Run, Tick
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.planner import Planner
from deepc_inspection.planning.start import check_place, resolve_start
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.build import build_scene
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, POSITION, Command, Sample
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant

# A vehicle that gusts keep from ever hovering is given this many horizons to stop in.
BRAKING_HORIZONS = 4


def fly(settings: Settings | None = None, *, scene: Scene | None = None, data: DataSet | None = None) -> Run:
    """Fly a mission in simulation, by default the built-in one. Writes and prints nothing.

    Args:
        scene: to use instead of the one that the settings describe.
        data: to use instead of `settings.deepc.data` or of collecting.

    Raises:
        BadInput: before the mission starts.
    """
    flight = Flight(settings or load_settings(), scene=scene, data=data)
    for _ in flight.ticks():
        pass
    return flight.run


def load_data(settings: Settings) -> DataSet | None:
    """The saved data set that the settings name, if they name one."""
    return DataSet.load(settings.deepc.data, settings) if settings.deepc.data else None


class Flight:
    """One sortie. Making it reads and checks the input; `prepare` and `ticks` fly.

    Attributes:
        progress: the mission so far, with earlier sorties if it was `resumed`.
        notes: for the run's record.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        scene: Scene | None = None,
        data: DataSet | None = None,
        resumed: Progress | None = None,
    ) -> None:
        make_solver(settings)  # a missing solver should be heard of before a large mesh is read
        self.settings = settings
        if data:
            data.check_matches(settings)
        self.data = data or load_data(settings)
        self.notes: list[str] = []
        began = time.perf_counter()
        if scene is None:
            scene, report = build_scene(settings)
            self.notes += [*report.repairs, *report.warnings]
        self.scene = scene
        if resumed:
            resumed.check(scene.structure, settings)
            if resumed.ticks and settings.limits != resumed.settings.limits:
                check_place(scene, settings, resumed.ticks[-1].state[POSITION], "the vehicle's last position")
            self.notes.append(f"Resumed at step {resumed.next_step}, from where the vehicle last was.")
            history = list(resumed.ticks), list(resumed.track)
            self.progress = Progress(settings, resumed.mesh, resumed.start, resumed.targets, *history)
        else:
            self.progress = Progress(
                settings, fingerprint(scene.structure), resolve_start(scene, settings), []
            )
        self._setup_s = time.perf_counter() - began
        self._plant = make_plant(settings, self.progress.start)
        self._planner: Planner | None = None
        self._stopping = False
        self._epoch = 0.0  # time less step × period: the holds of an earlier, real sortie

    def collect(self) -> DataSet:
        """The data set. If there is none yet, the vehicle flies to collect it."""
        if self.data is None:
            airspace = self.scene.airspace(self.settings.limits)
            self.data = collect(self._plant, self.settings, self.progress.start, airspace)
        return self.data

    def prepare(self) -> Planner:
        """The planner. The first call collects data if need be, and sets it up."""
        if self._planner is None:
            settings, progress, data = self.settings, self.progress, self.collect()
            began = time.perf_counter()
            last_plan = next((tick.plan for tick in reversed(progress.ticks) if tick.plan), None)
            self._planner = Planner(
                self.scene, data, settings, progress.start, progress.targets, progress.next_step, last_plan
            )
            progress.targets = self._planner.targets
            self._setup_s += time.perf_counter() - began
        return self._planner

    def stop(self) -> None:
        """Brake to a hover and end there. Safe to call from a signal handler or another thread."""
        self._stopping = True

    def ticks(self) -> Iterator[tuple[Tick, Floats | None]]:
        """Fly to the mission's end. Gives each tick, once in `progress`, with the track that led to it."""
        planner, first_step = self.prepare(), self.progress.next_step
        step, command, track, braked = first_step - 1, self._take_over(planner), None, 0
        while True:
            planner.holding = self._stopping
            plan = planner.step(Sample(step, *self._plant.measure(), command))
            if step < first_step:
                self._setup_s += plan.solve_s
            else:
                yield self._record(step, command, plan, track)
                stopped = braked and (planner.at_rest or braked > BRAKING_HORIZONS * len(plan.inputs))
                if planner.outcome or stopped:
                    return
            braked += planner.holding
            track = self._advance(step, command)
            step += 1
            command = plan.command(step)

    @property
    def run(self) -> Run:
        """What has been flown so far."""
        progress = self.progress
        outcome = self.prepare().outcome or ("interrupted" if self._stopping else "failed")
        track = np.vstack(progress.track) if progress.track else None
        targets, ticks, notes = list(progress.targets), list(progress.ticks), tuple(self.notes)
        return Run(self.settings, self.scene, targets, ticks, outcome, self._setup_s, track, notes)

    def _take_over(self, planner: Planner) -> Command:
        """The command at the tick before this sortie: a hover, or where the last sortie left off."""
        if not self.progress.ticks:
            hover = np.zeros(len(INPUT_NAMES[self.settings.vehicle.command]))
            return Command(hover, self._plant.gimbal.copy())
        *earlier, last = self.progress.ticks[-self.settings.deepc.past :]
        for tick in earlier:
            planner.observe(Sample(tick.step, tick.state, tick.gimbal, tick.command))
        self._plant = make_plant(self.settings, self.progress.start, last.state, last.gimbal)
        self._epoch = last.time - last.step * self.settings.deepc.period
        return last.command

    def _record(
        self, step: int, command: Command, plan: Plan, track: Floats | None
    ) -> tuple[Tick, Floats | None]:
        now, state = self._epoch + step * self.settings.deepc.period, self._plant.state.copy()
        tick = Tick(step, now, state, self._plant.gimbal.copy(), command, plan)
        if track is not None and step == 0:
            track = np.r_[now, state[POSITION]][None]
        self.progress.ticks.append(tick)
        if track is not None:
            self.progress.track.append(track)
        self.progress.targets = self.prepare().targets  # last, so that no inspection is ever without its row
        return tick, track

    def _advance(self, step: int, command: Command) -> Floats | None:
        """Move the vehicle on from `step`. Gives its track since then, on the mission's clock."""
        period, before = self.settings.deepc.period, self._plant.time
        track = self._plant.advance(command, period)
        if self.settings.vehicle.command == "wrench":
            return None  # the paper's plant moves in whole ticks
        return track + np.array([self._epoch + step * period - before, 0, 0, 0])
