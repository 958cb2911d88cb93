"""Data collection: excite the vehicle in closed loop near its start, record it, and come back."""

from typing import Protocol

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.correction import Correction
from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.prediction.dataset import DataSet, excitation_order
from deepc_inspection.prediction.excitation import samples_needed
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, OUTPUT_COUNT, Command
from deepc_inspection.vehicles.plant import Plant
from deepc_inspection.vehicles.practice_area import REACH, find_practice_area
from deepc_inspection.vehicles.velocity_pilot import VelocityPilot
from deepc_inspection.vehicles.wrench_pilot import WrenchPilot


class Pilot(Protocol):
    """Flies from the start to the practice area, excites the vehicle there for T ticks, and flies back.

    Attributes:
        least_radius: the smallest practice area that will do, in metres.
        recording: whether the last command belongs in the data set.
        done: whether the vehicle hovers at the start again.
    """

    least_radius: float
    recording: bool
    done: bool

    def command(self, state: Floats) -> Floats:
        """The input for this tick's measured state."""

    def stop(self) -> None:
        """Record no more, and come to a hover nearby instead of at the start."""


class Collector:
    """Call `step` once a tick, and apply its answer at once, until `done`."""

    def __init__(
        self, settings: Settings, start: Floats, airspace: Airspace, correction: Correction | None = None
    ) -> None:
        """`start` and all states are the vehicle's estimates. `correction` takes them to the mesh."""
        self._settings, self._correction = settings, correction or Correction()
        kind, deepc = settings.vehicle.command, settings.deepc
        order, width = excitation_order(kind, deepc), len(INPUT_NAMES[kind])
        if deepc.samples < samples_needed(width, order):
            raise PoorData(
                f"deepc.samples is {deepc.samples}, but deepc.past {deepc.past} and deepc.horizon "
                f"{deepc.horizon} need at least {samples_needed(width, order)}: the inputs could reach rank "
                f"{max(deepc.samples - order + 1, 0)}, and {width * order} is needed"
            )
        area = find_practice_area(self._correction.points(np.asarray(start, dtype=float)), airspace)
        self._pilot: Pilot = (VelocityPilot if kind_of(settings).sets_velocity else WrenchPilot)(
            settings, area
        )
        if area.radius < self._pilot.least_radius:
            raise BadInput(
                f"there is no room to collect data: within {REACH:g} m of the start, the largest free ball "
                f"has a radius of {max(area.radius, 0):.2f} m, and {self._pilot.least_radius:.2f} m is "
                "needed. Start in a more open place, or give a saved data set with --data"
            )
        self._inputs: list[Floats] = []
        self._outputs: list[Floats] = []

    @property
    def done(self) -> bool:
        """Whether the data are taken and the vehicle hovers at the start again, or anywhere after `stop`."""
        return self._pilot.done

    @property
    def data(self) -> DataSet:
        """What was recorded. Raises PoorData if it cannot be flown on."""
        kind, deepc = self._settings.vehicle.command, self._settings.deepc
        inputs = np.reshape(self._inputs, (-1, len(INPUT_NAMES[kind])))
        data = DataSet(kind, deepc.period, inputs, np.reshape(self._outputs, (-1, OUTPUT_COUNT[kind])))
        data.check(deepc)
        return data

    def stop(self) -> None:
        """Give up the collection. Further steps lead to a hover within the limits, and then it is `done`."""
        self._pilot.stop()

    def step(self, measured_state: Floats) -> Floats:
        """The input, (m,), for this tick's state, (12,). Once done, it holds the start.

        Raises PoorData when the vehicle cannot hold its place, after trying to bring it back.
        """
        measured_state = self._correction.state(measured_state)
        command = self._pilot.command(measured_state)
        if self._pilot.recording:
            self._inputs.append(command)
            self._outputs.append(measured_state[: OUTPUT_COUNT[self._settings.vehicle.command]].copy())
        return self._correction.inverse.inputs(command)


def collect(
    plant: Plant, settings: Settings, start: Floats, airspace: Airspace, correction: Correction | None = None
) -> DataSet:
    """Fly a whole collection on a simulated vehicle that hovers at `start`."""
    collector = Collector(settings, start, airspace, correction)
    aim = (correction or Correction()).inverse.angles(plant.gimbal)
    while not collector.done:
        plant.advance(Command(collector.step(plant.measure()[0]), aim), settings.deepc.period)
    return collector.data
