"""The planner node's side of the camera: it triggers, and turns what is confirmed into exposures."""

from collections.abc import Callable
from dataclasses import replace

from deepc_inspection.camera.operator import Operator
from deepc_inspection.mission.run import Tick
from deepc_inspection.onboard.confirmations import Confirmations
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.settings import Settings
from deepc_inspection.signals import YAW, Command, Exposure
from deepc_inspection.vehicles.reports import Capture


class CameraWork:
    """Works in ROS time. Only the exposures that it hands out are on the ticks' clock.

    Attributes:
        confirms: something reports the camera's captures, so that a trigger alone is no picture.
        unused: the reported pictures that answer no trigger or have no sure pose, and count for nothing.
    """

    def __init__(self, settings: Settings, watchdog: Watchdog, take_picture: Callable[[int], None]) -> None:
        self._camera, self._watchdog, self._take_picture = settings.camera, watchdog, take_picture
        self._operator, self._confirmations = Operator(settings), Confirmations(settings.camera.latency)
        self._operator.history = watchdog.history
        self._heard: dict[int, Capture] = {}  # by step, until their poses are known
        self.confirms = False
        self.unused: list[Capture] = []

    @property
    def awaited(self) -> tuple[int, ...]:
        return self._confirmations.awaited + self._operator.awaited

    @property
    def fault(self) -> str:
        return self._confirmations.fault

    def begin(self, tick: Tick, stamp: int, counts: bool, aimed_at: Command) -> tuple[Exposure, ...]:
        """Start on a tick, and give the pictures that are new. `aimed_at` is the last tick's command."""
        operator = self._operator
        operator.begin(tick.step, stamp / SECOND, tick.command)
        exposures = operator.exposures()
        for step in sorted(self._heard.keys() - set(operator.awaited)):
            capture = self._heard.pop(step)
            self.unused += [capture] * all(each.step != step for each in exposures)
        if counts and not self._camera.real:  # the ideal camera takes a picture on every tick
            self._take_picture(stamp)
            if self.confirms:
                self._confirmations.expect(tick.step, stamp / SECOND)
            elif self._watchdog.knows_pose(aimed_at.gimbal):
                (own,) = operator.exposures_by(tick.step, stamp / SECOND, tick.state, tick.gimbal)
                exposures += (replace(own, proof="none"),)
        return tuple(
            replace(each, pose=replace(each.pose, time=tick.time + (each.pose.time - stamp / SECOND)))
            for each in exposures
        )

    def react(self) -> None:
        """Trigger a real camera when it is time."""
        now = self._watchdog.now / SECOND
        self._confirmations.expire(now)
        if (step := self._operator.trigger_is_due(now)) is None:
            return
        self._take_picture(self._watchdog.now)
        if self.confirms:
            self._confirmations.expect(step, now)
        else:
            self._operator.report(step, now + self._camera.latency, proof="none")

    def setpoint(self, command: Command) -> Command:
        """The tick's command as it is to be sent now."""
        return self._operator.setpoint(command, self._watchdog.now / SECOND, self._watchdog.state[YAW])

    def hear(self, capture: Capture) -> None:
        self.confirms = True
        if matched := self._confirmations.match(capture):
            proof = "picture" if capture.result == "captured" else "trigger"
            self._operator.report(*matched, proof=proof, index=capture.index, file=capture.file)
            self._heard[matched[0]] = capture
        elif capture.result != "failed":
            self.unused.append(capture)

    def forget(self) -> None:
        """After a break, in which the clock or the estimate may have jumped, nothing is awaited."""
        self._confirmations.clear()
        self._operator.forget()
