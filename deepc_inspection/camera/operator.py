"""Within a tick: move the setpoints on, trigger on time, and turn each picture into an `Exposure`."""

from dataclasses import replace
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.gimbal import Gimbal
from deepc_inspection.camera.history import WINDOW_S, History, camera_position
from deepc_inspection.pose import Pose, wrapped
from deepc_inspection.settings import Settings
from deepc_inspection.signals import VELOCITY, YAW, Command, Exposure


class Operator:
    """Works the camera for whoever flies the plan. Times are seconds on the ticks' clock.

    Call `begin` at each tick, then `setpoint` and `trigger_is_due` at 20 Hz or more. Feed `history`.
    """

    def __init__(self, settings: Settings) -> None:
        self.history, self._real = History(settings.camera.offset), settings.camera.real
        self._period, self._heading_rate = settings.deepc.period, Gimbal(settings).heading_rate
        self._trigger_after = self._period - settings.camera.lead - settings.camera.latency
        self._began, self._step, self._armed = 0.0, 0, False
        self._heading: tuple[float, float] | None = None  # the last setpoint's time and value
        self._reported: list[Exposure] = []

    def begin(self, step: int, time: float, command: Command) -> None:
        self._step, self._began, self._armed = step, time, command.picture

    def setpoint(self, command: Command, time: float, heading: float) -> Command:
        """The tick's `command` as it is to be sent now. `heading` is the measured one.

        The heading's setpoint never jumps, since an autopilot would chase a jump as fast as it can.
        """
        command = command.after(min(max(time - self._began, 0), 1.5 * self._period))
        if command.heading is None:
            self._heading = None
            return command
        then, last = self._heading if self._heading and abs(time - self._heading[0]) < 1 else (time, heading)
        most, left = self._heading_rate * max(time - then, 0), wrapped(command.heading - last)
        self._heading = time, last + float(np.clip(left, -most, most))
        behind = float(left - np.clip(left, -most, most))
        rate = np.clip(command.heading_rate + behind / 0.1, -self._heading_rate, self._heading_rate)
        return replace(command, heading=float(wrapped(self._heading[1])), heading_rate=float(rate))

    def trigger_is_due(self, time: float) -> int | None:
        """The step of the picture to trigger now, once. Half the time between calls early is on time."""
        if not self._armed or time - self._began < self._trigger_after - 0.025:
            return None
        self._armed = False
        return self._step + 1

    def report(self, step: int, time: float, **details: Any) -> None:
        """The picture for `step` was exposed at `time`. `details` are further fields of `Exposure`."""
        self._reported.append(Exposure(step, Pose(np.zeros(3), np.zeros(2), time=time), **details))

    def forget(self) -> None:
        """Drop the picture that is due, and those that are reported."""
        self._armed, self._reported = False, []

    @property
    def awaited(self) -> tuple[int, ...]:
        """The steps of reported pictures whose poses are not known yet."""
        return tuple(exposure.step for exposure in self._reported)

    def exposures_by(self, step: int, time: float, state: Floats, gimbal: Floats) -> tuple[Exposure, ...]:
        """The pictures that are new at this tick. The ideal camera's is the tick's own measurement."""
        if self._real:
            return self.exposures()
        position = camera_position(state, self.history.offset)
        return (Exposure(step, Pose(position, gimbal, state[VELOCITY], heading=state[YAW], time=time)),)

    def exposures(self) -> tuple[Exposure, ...]:
        """The reported pictures whose poses have been measured by now. One with no pose does not count."""
        ready = [
            each for each in self._reported if self.history.newest >= each.pose.time + WINDOW_S / 2 - 0.01
        ]
        self._reported = [each for each in self._reported if all(each is not other for other in ready)]
        poses = [self.history.pose_at(each.pose.time) for each in ready]
        return tuple(replace(each, pose=pose) for each, pose in zip(ready, poses, strict=True) if pose)
