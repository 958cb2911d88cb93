"""A plant with all that it carries, in the frame that it believes in: what a flight is simulated with."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.pictures.card import Card
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Command
from deepc_inspection.vehicles.gazebo.plant import GazeboPlant
from deepc_inspection.vehicles.lidar import Lidar
from deepc_inspection.vehicles.plant import make_plant
from deepc_inspection.vehicles.reports import Capture
from deepc_inspection.vehicles.sensors import Measurement
from deepc_inspection.vehicles.shutter import Shutter
from deepc_inspection.vehicles.world import World


class SimulatedVehicle:
    """`state`, `gimbal` and the track are true. Measurements and commands are off as `settings.world` says.

    Args:
        scene: gives it, if the lidar or Gazebo needs one.
        state, gimbal: as for `make_plant`.

    Attributes:
        card: where a rendered picture goes. None if the plant renders none.
    """

    def __init__(
        self,
        settings: Settings,
        scene: Callable[[], Scene],
        start: Floats,
        state: Floats | None = None,
        gimbal: Floats | None = None,
    ) -> None:
        needs_world = settings.lidar.range or settings.vehicle.plant == "gazebo"
        self._world = World(scene(), settings) if needs_world else None
        self._plant = make_plant(settings, start, state, gimbal, self._world)
        self._gazebo = self._plant if isinstance(self._plant, GazeboPlant) else None
        self._shutter, self._lidar = (
            Shutter(settings.camera),
            Lidar(settings) if settings.lidar.range else None,
        )
        self.card = Card(settings.camera) if self._gazebo else None
        self._error = Correction(start, np.array(settings.world.offset), math.radians(settings.world.yaw))
        way = np.random.default_rng([settings.mission.seed, *b"drift"]).standard_normal(3)
        self._drift, self._drifts_from = settings.world.drift * way / np.linalg.norm(way), math.inf
        self._misplaced, self._pictures = settings.world.misplaced, 0

    @property
    def time(self) -> float:
        return self._plant.time

    @property
    def state(self) -> Floats:
        return self._plant.state

    @property
    def gimbal(self) -> Floats:
        return self._plant.gimbal

    @property
    def notes(self) -> list[str]:
        return self._gazebo.notes if self._gazebo else []

    @property
    def error(self) -> Correction:
        """From the truth to the vehicle's estimate."""
        return replace(
            self._error, shift=self._error.shift + self._drift * max(self.time - self._drifts_from, 0)
        )

    def begin_mission(self) -> None:
        """The estimate drifts from now on, and not while data are collected."""
        self._drifts_from = min(self._drifts_from, self.time)

    def measure(self) -> Measurement:
        state, gimbal, rates = measured = self._plant.measure()
        return (
            Measurement(self.error.state(state), self.error.angles(gimbal), rates)
            if self._misplaced
            else measured
        )

    def advance(self, command: Command, duration: float) -> Floats:
        """As `Plant.advance`."""
        return self._plant.advance(self.error.inverse.command(command), duration)

    def trigger(self, after: float = 0.0) -> Capture:
        """Press the shutter `after` so many seconds. The capture's time is on the plant's clock."""
        if (exposed := self._shutter.trigger(self.time + after)) is None:
            return Capture("failed", reason="it is busy with the last picture")
        file, self._pictures = "", self._pictures + 1
        if self._gazebo and self.card:
            file = self.card.next_file()
            self._gazebo.expose(exposed, partial(self.card.save, file, exposed))
        return Capture("captured", exposed, self._pictures - 1, file)

    def take_scans(self, again: bool = False) -> list[tuple[float, Floats]]:
        """The lidar's new scans: each one's time, and its returns, (P, 3), in the sensor's frame.

        With `again` there is one even if none is due, for a clock that stands still.
        """
        if not (self._lidar and self._world):
            return []
        if self._gazebo:
            exact = self._gazebo.take_scans() or [(self.time, self._gazebo.last_scan)] * again
        else:
            due = self._lidar.is_due(self.time) or again
            exact = [(self.time, self._lidar.cast(self._world.surface, self.state))] if due else []
        return [(time, self._lidar.spoil(points)) for time, points in exact]
