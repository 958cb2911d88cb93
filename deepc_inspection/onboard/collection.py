"""The collector node's conduct: fly the excitation while it is permitted, then hand over."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.limits import narrowed
from deepc_inspection.onboard.site import Site
from deepc_inspection.onboard.sortie import NOT_ACCEPTED, Vehicle
from deepc_inspection.onboard.tick_clock import TickClock
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, POSITION, Command
from deepc_inspection.vehicles.collector import Collector


class Collection:
    """Call `react` after each new reading, and `stream` at 20 Hz.

    Samples must be consecutive, so a collection that was cut short begins again at the next start.

    Attributes:
        data: the data set, once it is taken. Nothing is commanded from then on.
        fault: why the last collection was cut short.
        ticks: how many the present collection has flown.
        correction: the lidar's. A collection keeps the one that it began with.
    """

    def __init__(self, settings: Settings, scene: Scene, watchdog: Watchdog, vehicle: Vehicle) -> None:
        self._settings, self._scene, self._watchdog, self._vehicle = settings, scene, watchdog, vehicle
        vehicle.alignment.site = Site.of(scene, settings, [])
        scene.airspace(settings.limits)  # a large one is built now, and not at the start
        self._tick_clock = TickClock(settings.deepc.period)
        self._no_input = np.zeros(len(INPUT_NAMES[settings.vehicle.command]))
        self._command: Command | None = None
        self._collector: Collector | None = None
        self._permit = self._permit_time = self._spent_permit = self._answered_stamp = 0
        self._stopping = False
        self.data: DataSet | None = None
        self.fault = ""
        self.ticks, self.correction, self._sensed = 0, Correction(), scene.nothing_sensed()

    @property
    def flying(self) -> bool:
        return self._collector is not None

    def permit(self, number: int) -> None:
        """The planner repeats the number of the operator's start for as long as it stands, else 0."""
        self._permit, self._permit_time = number, self._watchdog.elapsed
        self.react()

    def sense(self, obstacles: Floats) -> None:
        """Take all that the lidar has found, (P, 3) in the local frame. The next collection minds it."""
        points = self._vehicle.alignment.placement.corrected(self.correction).points_to_mesh(obstacles)
        self._sensed = self._scene.nothing_sensed()
        self._sensed.change(self._sensed.cells_of(points).tolist(), ())

    def react(self) -> None:
        watchdog = self._watchdog
        watchdog.follow(self._vehicle.alignment)
        trouble = watchdog.fault() or ("" if watchdog.accepted else NOT_ACCEPTED)
        planner_silent = not watchdog.lockstep and watchdog.elapsed - self._permit_time > 2 * watchdog.timeout
        permit = 0 if planner_silent else self._permit
        if self.flying and permit and not self._stopping:
            self._spent_permit = permit
        if trouble:
            self.hold(trouble)
        elif self._collector and not permit and not self._stopping:
            self._collector.stop()
            self._stopping, self.fault = True, "the planner is silent" if planner_silent else ""
        if not watchdog.accepted:
            self._command = None
        try:
            if not (trouble or self.flying or self.data) and permit not in (0, self._spent_permit):
                self._begin(permit)
            if watchdog.stamp is not None:
                self._follow(watchdog.stamp)
        except BadInput as error:  # no room, too much wind, or poor data
            if watchdog.lockstep:  # a simulation would only fail the same way again
                raise
            self.hold("")
            self.fault = str(error)

    def stream(self) -> None:
        if self._command:
            self._vehicle.send(self._answered_stamp, self._command)

    def hold(self, why: str) -> None:
        """Give the collection up at once. If the vehicle was being commanded, it is now told to hover."""
        if self._collector:
            self._collector, self.fault = None, why
        if self._command:
            self._command = Command(self._no_input, self._command.gimbal)

    def _begin(self, permit: int) -> None:
        self._spent_permit, self._stopping, self.fault, self.ticks = permit, False, "", 0
        ground_z, vehicle = self._vehicle.alignment.ground_z, self._vehicle
        scene = self._scene if ground_z is None else self._scene.above_take_off(ground_z)
        settings, airspace = (
            narrowed(self._settings, vehicle.reports.limits),
            scene.airspace(self._settings.limits).with_sensed(self._sensed),
        )
        self._collector = Collector(settings, self._watchdog.state[POSITION], airspace, self.correction)
        self._tick_clock.restart()

    def _follow(self, stamp: int) -> None:
        if self._collector and self._tick_clock.is_due(stamp):
            self._tick(self._collector, stamp)
        self._answered_stamp = stamp

    def _tick(self, collector: Collector, stamp: int) -> None:
        self._tick_clock.take(stamp)
        if not self._tick_clock.on_time:
            self.hold("a tick's odometry was lost or late")
        elif not collector.done:
            gimbal = self._command.gimbal if self._command else self._watchdog.gimbal
            self._command = Command(collector.step(self._watchdog.state), gimbal)
            self.ticks += 1
        elif self._stopping:
            self.hold(self.fault)
        else:
            self.hold("")
            self.stream()  # under the last stamp: this tick is the planner's to answer
            self._command, self.data = None, collector.data
        self._answered_stamp = stamp
        self.stream()
