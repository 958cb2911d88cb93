"""The headless mission: collect data from a simulated vehicle, then measure, plan and command each tick."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.camera.operator import Operator
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.mission.life_cycle import Mission
from deepc_inspection.mission.progress import Progress
from deepc_inspection.mission.run import Run, Tick
from deepc_inspection.mission_file import load_settings
from deepc_inspection.planning.planner import Planner
from deepc_inspection.planning.start import check_place
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, STREAM_HZ, TRACK_NAMES, YAW, Command, Sample
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant
from deepc_inspection.vehicles.sensors import Measurement
from deepc_inspection.vehicles.shutter import Shutter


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


class Flight(Mission):
    """A sortie of a simulated vehicle."""

    def __init__(
        self,
        settings: Settings,
        *,
        scene: Scene | None = None,
        data: DataSet | None = None,
        resumed: Progress | None = None,
    ) -> None:
        self.data = data or load_data(settings)
        super().__init__(settings, scene, resumed)
        if resumed and resumed.ticks and settings.limits != resumed.settings.limits:
            check_place(self.scene, settings, resumed.position, "the vehicle's last position")
        self._plant = make_plant(settings, self.progress.start)
        self._operator, self._shutter = Operator(settings), Shutter(settings.camera)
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
        last_plan = next((tick.plan for tick in reversed(self.progress.ticks) if tick.plan), None)
        return self.planner or self.set_up(self.collect(), last_plan)

    def stop(self) -> None:
        """Brake to a hover and end there. Safe to call from a signal handler or another thread."""
        self._stopping = True

    def ticks(self) -> Iterator[tuple[Tick, Floats | None]]:
        """Fly to the mission's end. Gives each tick, once in `progress`, with the track that led to it."""
        planner = self.prepare()
        step, command, track = self.first_step - 1, self._take_over(planner), None
        measured = self._plant.measure()
        while True:
            planner.holding = self._stopping
            now = self._epoch + step * self.settings.deepc.period
            exposures = self._operator.exposures_by(step, now, measured.state, measured.gimbal)
            plan = planner.step(Sample(step, measured.state, command, exposures, self._operator.awaited))
            if step < self.first_step:
                self.setup_s += plan.solve_s
            else:
                kept = exposures if self.settings.camera.real else ()
                tick = Tick(
                    step,
                    now,
                    self._plant.state.copy(),
                    self._plant.gimbal.copy(),
                    command,
                    plan,
                    exposures=kept,
                )
                track = track[-1:] if track is not None and step == 0 else track
                self.record(tick, track)
                yield tick, track
                if planner.outcome or planner.held:
                    return
            measured, track = self._advance(step, now, command, measured)
            step += 1
            command = plan.command(step)

    @property
    def run(self) -> Run:
        """What has been flown so far."""
        progress = self.progress
        outcome = self.prepare().outcome or ("interrupted" if self._stopping else "failed")
        track = np.vstack(progress.track) if progress.track else None
        targets, ticks, notes = list(progress.targets), list(progress.ticks), tuple(self.notes)
        return Run(self.settings, self.scene, targets, ticks, outcome, self.setup_s, track, notes)

    def _take_over(self, planner: Planner) -> Command:
        """The command at the tick before this sortie: a hover, or where the last sortie left off."""
        if not self.progress.ticks:
            hover = np.zeros(len(INPUT_NAMES[self.settings.vehicle.command]))
            return Command(hover, self._plant.gimbal.copy())
        *earlier, last = self.progress.ticks[-max(self.settings.deepc.past, Camera(self.settings).interval) :]
        for tick in earlier:
            planner.observe(Sample(tick.step, tick.state, tick.command))
        self._plant = make_plant(self.settings, self.progress.start, last.state, last.gimbal)
        self._epoch = last.time - last.step * self.settings.deepc.period
        return last.command

    def _advance(
        self, step: int, now: float, command: Command, measured: Measurement
    ) -> tuple[Measurement, Floats | None]:
        """Fly the tick that begins `now`, with readings and setpoints at 20 Hz. Gives its end and track."""
        period, plant, operator = self.settings.deepc.period, self._plant, self._operator
        if not kind_of(self.settings).moves_between_ticks:
            plant.advance(command, period)
            return plant.measure(), None
        times, clock, track = (
            np.linspace(now, now + period, math.ceil(period * STREAM_HZ - 1e-9) + 1),
            now - plant.time,
            [],
        )
        operator.begin(step, now, command)
        for time, later in pairwise(times.tolist()):
            if (due := operator.trigger_is_due(time)) is not None and (
                exposed := self._shutter.trigger(time)
            ) is not None:
                operator.report(due, exposed)
            track.append(plant.advance(operator.setpoint(command, time, measured.state[YAW]), later - time))
            measured = plant.measure()
            operator.history.add_state(later, measured.state)
            operator.history.add_gimbal(later, measured.gimbal, measured.rates)
        return measured, np.vstack(track) + clock * np.eye(1, len(TRACK_NAMES))
