"""A simulated vehicle on a clock of its own, as `plant_sim` runs it."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, POSITION, STREAM_HZ, VELOCITY, Command
from deepc_inspection.vehicles.moving_setpoint import LONGEST_RAMP
from deepc_inspection.vehicles.reports import Capture
from deepc_inspection.vehicles.simulated import SimulatedVehicle


def steers_within_ticks(settings: Settings) -> bool:
    """Whether triggers or setpoints go out between two ticks, so that lockstep must wait there too."""
    return settings.camera.real or settings.gimbal.yaw_min is not None


class Simulation:
    """Moves in slices of a tick, at 20 Hz or more. Everything is in the mesh's frame.

    Attributes:
        stamp: the clock, in nanoseconds.
        handed_over: the planner commands, and no longer the collector.
        input: the one in force.
        measured: the state and the gimbal as sensors give them now.
    """

    def __init__(self, settings: Settings, start: Floats) -> None:
        self.vehicle = SimulatedVehicle(settings, lambda: build_scene(settings)[0], start)
        self._whole_ticks = not kind_of(settings).moves_between_ticks
        self._waits_in_ticks, self.handed_over = steers_within_ticks(settings), False
        self._period = round(settings.deepc.period * SECOND)
        self._slices = math.ceil(settings.deepc.period * STREAM_HZ - 1e-9)
        self.slice_s = settings.deepc.period / self._slices
        self._count = self.stamp = 0
        self.input: Floats = np.zeros(len(INPUT_NAMES[settings.vehicle.command]))
        self._aim, self._aimed_for = (
            Command(self.input, self.vehicle.error.angles(self.vehicle.gimbal.copy())),
            0.0,
        )
        self._under_way: list[Capture] = []
        self.measured = self._at_tick = self.vehicle.measure()

    @property
    def at_tick(self) -> bool:
        return self._count % self._slices == 0

    @property
    def needs_answer(self) -> bool:
        """Whether lockstep waits here."""
        return self.at_tick or (self._waits_in_ticks and self.handed_over)

    @property
    def truth(self) -> tuple[Floats, Floats] | None:
        """The true state and gimbal angles. The paper's model has none between ticks."""
        return (self.vehicle.state, self.vehicle.gimbal) if self.at_tick or not self._whole_ticks else None

    def aim(self, command: Command) -> None:
        """Take a command's setpoints for the gimbal and the heading."""
        self._aim, self._aimed_for = command, 0.0

    def trigger(self) -> None:
        self._under_way.append(self.vehicle.trigger())

    def take_captures(self) -> list[Capture]:
        """The camera's reports whose time has come."""
        due = [each for each in self._under_way if (each.time or 0) <= self.stamp / SECOND + 1e-9]
        self._under_way = [each for each in self._under_way if each not in due]
        return due

    def advance(self) -> None:
        if self.handed_over:
            self.vehicle.begin_mission()
        aim = self._aim.after(min(self._aimed_for, LONGEST_RAMP))
        aim = aim if self._aimed_for < LONGEST_RAMP else aim.hover()
        self.vehicle.advance(
            Command(self.input, aim.gimbal, aim.rates, aim.heading, aim.heading_rate), self.slice_s
        )
        self._count += 1
        self._aimed_for += self.slice_s
        self.stamp = self._count * self._period // self._slices
        if self.truth is not None:
            self.measured = self._at_tick = self.vehicle.measure()
            return
        state = self._at_tick.state.copy()  # forward Euler flies a straight line to the next tick
        state[POSITION] += state[VELOCITY] * (self._count % self._slices) * self.slice_s
        self.measured = self._at_tick._replace(state=state, gimbal=self.vehicle.gimbal)
