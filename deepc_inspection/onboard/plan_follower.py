"""Takes a sample each tick and has a command ready at every instant, whatever the solver does."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.mission.run import Tick
from deepc_inspection.onboard.answer import Solved
from deepc_inspection.onboard.camera_work import CameraWork
from deepc_inspection.onboard.journal import Reading
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.tick_clock import TickClock
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.settings import Settings
from deepc_inspection.signals import INPUT_NAMES, POSITION, TRACK_NAMES, YAW, Command

OVERDUE = SECOND // 25  # how long a tick's command waits for the tick's odometry


class PlanFollower:
    """Follows the newest plan that came in time. Every plan ends in a hover, so following it is safe.

    Attributes:
        steering: ticks are being taken. If not, the follower is coasting to a stop, or holds.
        camera: triggers the pictures, and hears of them.
        step: the last tick's number.
        late: whether it flew an older plan, for want of a new one.
        late_ticks: how many ticks did.
    """

    def __init__(self, settings: Settings, watchdog: Watchdog, take_picture: Callable[[int], None]) -> None:
        self.camera = CameraWork(settings, watchdog, take_picture)
        self._watchdog, self._period = watchdog, settings.deepc.period
        self._tick_clock = TickClock(self._period)
        self._no_input = np.zeros(len(INPUT_NAMES[settings.vehicle.command]))
        self.steering = self.late = False
        self.step, self.late_ticks, self._first_step = -2, 0, 0
        self._time = -2 * self._period
        self._command: Command | None = None
        self._solved: Solved | None = None
        self._stop: list[Floats] = []
        self._track: list[Floats] = []
        self._last_stamp: int | None = None
        self._last_elapsed: int | None = None

    def number_from(self, first_step: int, first_time: float) -> None:
        """The first tick will be the hover before `first_step`."""
        self.step, self._time = first_step - 2, first_time - 2 * self._period
        self._first_step = first_step

    def engage(self) -> None:
        """Take ticks, beginning with a hover."""
        self.release()
        self.steering, self._command = True, None  # the pilot may have turned the vehicle meanwhile
        self._tick_clock.restart()

    def release(self) -> None:
        """Drop the plan and hold."""
        if self._command:
            self._command = self.command.hover()
        self.steering, self._solved, self._stop, self._track = False, None, [], []
        self._last_stamp, self.late = None, False
        self.camera.forget()

    def coast(self) -> None:
        """Stop without measurements: follow the plan by the clock until it leaves room to brake."""
        if not self.steering:
            return
        stop = []
        if self._command and self._solved:
            plan, may_brake, stop = self._solved.plan, self._solved.may_brake, [self._command.input]
            for step in range(self.step + 1, plan.step + len(plan.inputs)):
                if step > self.step + self._ticks_since_last() and may_brake[step - plan.step]:
                    break
                stop.append(plan.command(step).input)
        self.release()
        self._stop = stop

    @property
    def command(self) -> Command:
        """As it is to be sent now."""
        command = self._command or Command(self._no_input, self._watchdog.gimbal)
        if self.coasting:
            return replace(command, input=self._stop[self._ticks_since_last()])
        if self._solved and (overdue := self._ticks_since_last(OVERDUE)) > 0:
            # The plan is safe only on its own timing.
            command = replace(command, input=self._solved.plan.command(self.step + overdue).input)
        return self.camera.setpoint(command) if self.steering else command

    @property
    def coasting(self) -> bool:
        return self._ticks_since_last() < len(self._stop)

    @property
    def out_of_plan(self) -> bool:
        """Whether the hover at the end of the plan has been reached, or there is no plan."""
        return self._solved is None or self.step >= self._solved.plan.step + len(self._solved.plan.inputs)

    def is_due(self, stamp: int) -> bool:
        """Note the newest odometry, which has this stamp, and say whether it is a tick."""
        if self._last_stamp is not None:
            now = self._time + (stamp - self._last_stamp) / SECOND
            if now > (self._track[-1][0] if self._track else self._time):
                self._track.append(self._track_row(now))
        return self._tick_clock.is_due(stamp)

    def tick(self, stamp: int) -> Reading:
        """Sample the vehicle, and switch to this tick's command."""
        watchdog, last_stamp = self._watchdog, self._last_stamp
        self._tick_clock.take(stamp)
        if last_stamp is None:
            passed = max(self._ticks_since_last(), 1) * self._period
            self._track = [self._track_row(self._time + passed)]
            after_break, self.step = self._last_elapsed is not None, self.step + 1
        else:
            passed = (stamp - last_stamp) / SECOND
            after_break = not self._tick_clock.on_time
            self.step += max(round(passed / self._period), 1)
        self._time += passed
        self._last_stamp, self._last_elapsed = stamp, watchdog.elapsed

        before = self._command or Command(self._no_input, watchdog.gimbal)
        self.late = last_stamp is not None and (self._solved is None or self._solved.plan.step < self.step)
        self.late_ticks += self.late
        if self._solved:
            self._command = self._solved.plan.command(self.step)
        else:
            self._command = Command(self._no_input, watchdog.gimbal)
        track, self._track = np.reshape(self._track, (-1, len(TRACK_NAMES))), []
        tick = Tick(self.step, self._time, watchdog.state, watchdog.gimbal, self._command)
        if after_break:
            self.camera.forget()
        exposures = self.camera.begin(tick, stamp, self.step >= self._first_step, before)
        awaited = self.camera.awaited
        return Reading(tick, stamp, track, after_break, self.late, exposures, awaited, watchdog.accuracy)

    def offer(self, solved: Solved) -> bool:
        """Take a plan, unless its first tick has passed: then it assumes an input that was not flown."""
        in_time = self._last_stamp is not None and solved.plan.step == self.step + 1
        if in_time:
            self._solved = solved
        return in_time

    def _track_row(self, time: float) -> Floats:
        state = self._watchdog.state
        return np.r_[time, state[POSITION], self._watchdog.gimbal, state[YAW]]

    def _ticks_since_last(self, grace: int = 0) -> int:
        if self._last_elapsed is None:
            return 0
        return (self._watchdog.elapsed - self._last_elapsed - grace) // self._tick_clock.period
