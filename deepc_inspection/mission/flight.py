"""The headless mission: collect data from a simulated vehicle, then measure, plan and command each tick."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.camera.operator import Operator
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.findings import Findings
from deepc_inspection.mission.life_cycle import Mission
from deepc_inspection.mission.progress import Journal, Progress
from deepc_inspection.mission.run import Run, Tick
from deepc_inspection.mission_file import load_settings
from deepc_inspection.planning.planner import Planner
from deepc_inspection.planning.start import check_place
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.scene import Scene
from deepc_inspection.sensing.scan import Placer
from deepc_inspection.sensing.surveyor import Surveyor
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, POSITION, STREAM_HZ, TRACK_NAMES, YAW, Command, Sample
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.sensors import Measurement
from deepc_inspection.vehicles.simulated import SimulatedVehicle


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
        last = self.progress.ticks[-1] if self.progress.ticks else None
        begins = (last.state, last.gimbal) if last else ()
        self._vehicle = SimulatedVehicle(settings, lambda: self.scene, self.progress.start, *begins)
        self._operator, self._placer = Operator(settings), Placer(settings.lidar)
        self._surveyor = Surveyor(self.scene, settings) if settings.lidar.range else None
        self._findings = Findings() if self._surveyor else None
        self._stopping = False
        self._epoch = 0.0  # time less step × period: the holds of an earlier, real sortie

    def collect(self) -> DataSet:
        """The data set. If there is none yet, the vehicle flies to collect it."""
        believed = self._vehicle.error.points(self.progress.position)
        self._look_round(believed)
        if self.data is None:
            findings, sensed = self._findings or Findings(), self.scene.nothing_sensed()
            sensed.change(findings.found, ())
            airspace = self.scene.airspace(self.settings.limits).with_sensed(sensed)
            self.data = collect(self._vehicle, self.settings, believed, airspace, findings.correction)
        return self.data

    def prepare(self) -> Planner:
        """The planner. The first call collects data if need be, and sets it up."""
        last_plan = next((tick.plan for tick in reversed(self.progress.ticks) if tick.plan), None)
        return self.planner or self.set_up(self.collect(), last_plan)

    def stop(self) -> None:
        """Brake to a hover and end there. Safe to call from a signal handler or another thread."""
        self._stopping = True

    def save_in(self, folder: Path) -> Journal:
        """Rendered pictures go there too, as they are taken."""
        journal = super().save_in(folder)
        if self._vehicle.card:
            self._vehicle.card.folder = folder
        return journal

    def ticks(self) -> Iterator[tuple[Tick, Floats | None]]:
        """Fly to the mission's end. Gives each tick, once in `progress`, with the track that led to it."""
        planner, vehicle, real = self.prepare(), self._vehicle, self.settings.camera.real
        step, command, track = self.first_step - 1, self._take_over(planner), None
        measured, file = vehicle.measure(), ""
        vehicle.begin_mission()
        while True:
            planner.holding = self._stopping
            now = self._epoch + step * self.settings.deepc.period
            exposures = self._operator.exposures_by(step, now, measured.state, measured.gimbal)
            exposures = exposures if real else (replace(exposures[0], file=file),)
            sample = Sample(step, measured.state, command, exposures, self._operator.awaited)
            plan = planner.step(sample, findings := self._findings)
            if step < self.first_step:
                self.setup_s += plan.solve_s
            else:
                self._findings = findings and findings.told
                kept = exposures if real or file else ()
                tick = Tick(
                    step, now, measured.state, measured.gimbal, command, plan, None, kept, findings
                ).corrected
                tick = replace(tick, state=vehicle.state.copy(), gimbal=vehicle.gimbal.copy())
                track = track[-1:] if track is not None and step == 0 else track
                self.record(tick, track)
                yield tick, track
                if planner.outcome or planner.held:
                    return
            if vehicle.card and not real:  # the paper's camera takes a picture on every tick
                file = vehicle.trigger(after=self.settings.deepc.period).file
            measured, track = self._advance(step, now, command, measured)
            step += 1
            command = plan.command(step)

    @property
    def run(self) -> Run:
        """What has been flown so far."""
        progress, card = self.progress, self._vehicle.card
        outcome = self.prepare().outcome or ("interrupted" if self._stopping else "failed")
        track = np.vstack(progress.track) if progress.track else None
        targets, ticks, notes = (
            list(progress.targets),
            list(progress.ticks),
            (*self.notes, *self._vehicle.notes),
        )
        return Run(
            self.settings,
            self.scene,
            targets,
            ticks,
            outcome,
            self.setup_s,
            track,
            notes,
            card=card.folder if card else None,
        )

    def _look_round(self, position: Floats) -> None:
        """Hover until the lidar has tried its first fit."""
        aim = self._vehicle.error.angles(self._vehicle.gimbal)
        while self._findings and not self._findings.settled:
            state = self._vehicle.measure().state
            self._survey(state)
            self._vehicle.advance(Command(position - state[POSITION], aim), 1 / STREAM_HZ)

    def _survey(self, state: Floats) -> None:
        if self._surveyor and self._findings:
            self._placer.add_state(self._vehicle.time, state)
            for scan in self._vehicle.take_scans():
                self._placer.add_scan(*scan)
            if scans := self._placer.take():
                self._findings = self._findings.then(self._surveyor.add(scans))

    def _take_over(self, planner: Planner) -> Command:
        """The command at the tick before this sortie: a hover, or where the last sortie left off."""
        error = self._vehicle.error
        if not self.progress.ticks:
            hover = np.zeros(len(INPUT_NAMES[self.settings.vehicle.command]))
            return Command(hover, error.angles(self._vehicle.gimbal.copy()))
        *earlier, last = self.progress.ticks[-max(self.settings.deepc.past, Camera(self.settings).interval) :]
        for tick in earlier:
            planner.observe(
                Sample(tick.step, error.state(tick.state), error.command(tick.command)), self._findings
            )
        self._epoch = last.time - last.step * self.settings.deepc.period
        return error.command(last.command)

    def _advance(
        self, step: int, now: float, command: Command, measured: Measurement
    ) -> tuple[Measurement, Floats | None]:
        """Fly the tick that begins `now`, with readings and setpoints at 20 Hz. Gives its end and track."""
        period, vehicle, operator = self.settings.deepc.period, self._vehicle, self._operator
        if not kind_of(self.settings).moves_between_ticks:
            vehicle.advance(command, period)
            return vehicle.measure(), None
        times = np.linspace(now, now + period, math.ceil(period * STREAM_HZ - 1e-9) + 1)
        clock, track = now - vehicle.time, []
        operator.begin(step, now, command)
        for time, later in pairwise(times.tolist()):
            if (due := operator.trigger_is_due(time)) is not None and (
                taken := vehicle.trigger()
            ).time is not None:
                operator.report(due, taken.time + clock, file=taken.file)
            track.append(vehicle.advance(operator.setpoint(command, time, measured.state[YAW]), later - time))
            measured = vehicle.measure()
            operator.history.add_state(later, measured.state)
            operator.history.add_gimbal(later, measured.gimbal, measured.rates)
            self._survey(measured.state)
        return measured, np.vstack(track) + clock * np.eye(1, len(TRACK_NAMES))
