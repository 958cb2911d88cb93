"""A simulated vehicle on a clock of its own, as `plant_sim` runs it."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.topics import STREAM_HZ
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, POSITION, VELOCITY, Command
from deepc_inspection.vehicles.plant import make_plant


class Simulation:
    """Moves in slices of a tick, at 20 Hz or more. Everything is in the mesh's frame.

    Attributes:
        stamp: the clock, in nanoseconds.
        input, gimbal: the commands in force.
        measured: the state and the gimbal's angles as sensors give them now.
    """

    def __init__(self, settings: Settings, start: Floats) -> None:
        self._plant = make_plant(settings, start)
        self._whole_ticks = not kind_of(settings).moves_between_ticks
        self._period = round(settings.deepc.period * SECOND)
        self._slices = math.ceil(settings.deepc.period * STREAM_HZ - 1e-9)
        self.slice_s = settings.deepc.period / self._slices
        self._count = self.stamp = 0
        self.input: Floats = np.zeros(len(INPUT_NAMES[settings.vehicle.command]))
        self.gimbal = self._plant.gimbal.copy()
        self.measured = self._at_tick = self._plant.measure()

    @property
    def at_tick(self) -> bool:
        return self._count % self._slices == 0

    @property
    def truth(self) -> tuple[Floats, Floats] | None:
        """The true state and gimbal angles. The paper's model has none between ticks."""
        return (self._plant.state, self._plant.gimbal) if self.at_tick or not self._whole_ticks else None

    def advance(self) -> None:
        self._plant.advance(Command(self.input, self.gimbal), self.slice_s)
        self._count += 1
        self.stamp = self._count * self._period // self._slices
        if self.truth is not None:
            self.measured = self._at_tick = self._plant.measure()
            return
        state = self._at_tick[0].copy()  # forward Euler flies a straight line to the next tick
        state[POSITION] += state[VELOCITY] * (self._count % self._slices) * self.slice_s
        self.measured = state, self._plant.gimbal
