"""The planner node's conduct: when to move, when to hold, and when the sortie is over."""

from collections.abc import Callable
from itertools import count
from typing import Any, Protocol

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.answer import Failed, Loaded, Prepared, Solved
from deepc_inspection.onboard.journal import Entry, Reading
from deepc_inspection.onboard.plan_follower import PlanFollower
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Command

NOT_ACCEPTED = "the autopilot does not accept our commands: the pilot has the vehicle"


class Vehicle(Protocol):
    def send(self, stamp: int, command: Command) -> None:
        """Publish a command that answers the odometry with this stamp."""

    def take_picture(self, stamp: int) -> None: ...


class Sortie:
    """Call `react` after each new reading, `stream` at 20 Hz, and `answered` with what `ask` brings.

    The operator's calls return why they are refused, or nothing.

    Attributes:
        data_set: JSON, once the collector has handed over.
        fault: why the vehicle holds until the next start.
        obstacle: why a start would be refused now.
        outcome: how the sortie ended, once the vehicle has stopped.
        notes: the faults so far, a sentence each.
    """

    def __init__(
        self,
        settings: Settings,
        watchdog: Watchdog,
        vehicle: Vehicle,
        ask: Callable[..., None],
        autostart: bool,
    ) -> None:
        self.follower = PlanFollower(settings, watchdog)
        self._watchdog, self._vehicle, self._ask, self._autostart = watchdog, vehicle, ask, autostart
        self.data_set = self.fault = self.obstacle = self.outcome = ""
        self.notes: list[str] = []
        self._loaded = self._commanding = self._paused = self._stopped = self._busy = False
        self._first_step: int | None = None
        self._starts = self._answered_stamp = 0
        self._ending = ""
        self._unsent: list[Reading] = []
        self._solves = count()
        self._new_targets = np.zeros((0, 4))

    @property
    def phase(self) -> str:
        stopping = self.follower.coasting or (self.follower.steering and self._paused and not self._stopped)
        phases = (
            (self.outcome, self.outcome),
            (not self._loaded, "loading"),
            (stopping or self._ending, "stopping"),
            (self.fault, "holding"),
            (not self._starts, "waiting"),
            (self._paused, "paused"),
            (not self.data_set, "collecting"),
            (not self.follower.steering, "preparing"),
        )
        return next((name for applies, name in phases if applies), "inspecting")

    @property
    def permit(self) -> int:
        """The number of the start under which the collector may fly, or 0."""
        return self._starts if self.phase == "collecting" else 0

    def start(self) -> str:
        self.react()
        if self._ending:
            return "the mission is over"
        if self.obstacle:
            return self.obstacle
        self._begin()
        return ""

    def pause(self) -> str:
        if self._ending:
            return "the mission is over"
        self._paused, self._autostart = True, False
        return ""

    def end(self, outcome: str) -> str:
        """Stop in a hover, for good."""
        if self._ending:
            return "the mission is over"
        self._ending = outcome
        self.react()
        return ""

    def add_targets(self, rows: Floats) -> str:
        """`rows` is (k, 4): points in the mesh's frame and their rewards."""
        if self._ending:
            return "the mission is over"
        if not np.isfinite(rows).all() or (rows[:, 3] < 0).any():
            return "points must be finite and rewards not negative"
        self._new_targets = np.vstack([self._new_targets, rows])
        return ""

    def react(self) -> None:
        watchdog, follower = self._watchdog, self.follower
        trouble = watchdog.fault()
        if not watchdog.accepted and self._commanding:
            self._commanding = False
            follower.release()
            self._hold(NOT_ACCEPTED)
        elif trouble and self._commanding and not self.fault:
            self._hold(trouble)
        self.obstacle = (
            ("" if self._loaded else "the mesh is still being read")
            or trouble
            or ("" if watchdog.accepted else NOT_ACCEPTED)
            or ("the vehicle is still stopping" if follower.coasting else "")
        )
        if self._autostart and not self._starts and not self.obstacle and not self._ending:
            self._begin()
        if (
            self._ending
            and not follower.coasting
            and (self._stopped or not follower.steering or follower.out_of_plan)
        ):
            follower.release()
            self.outcome = self._ending
        if self.phase == "preparing":
            self._prepare()
        # A simulator's clock is left standing at the end: it has nothing more to show.
        if watchdog.stamp is not None and not (watchdog.lockstep and self.outcome):
            self._take_tick(watchdog.stamp)

    def stream(self) -> None:
        """Send the command in force. Until the handover the collector commands, and before a start nobody."""
        keeps_simulator_waiting = self._watchdog.lockstep and self.phase == "preparing"
        if self._commanding and self.data_set and not keeps_simulator_waiting:
            self._vehicle.send(self._answered_stamp, self.follower.command)

    def answered(self, answer: Any) -> None:
        self._busy = False
        if isinstance(answer, Loaded):
            self._loaded = True
        elif isinstance(answer, Prepared):
            self._first_step = answer.first_step
            self.follower.number_from(answer.first_step, answer.first_time)
        elif isinstance(answer, Solved):
            self._solved(answer)
        elif isinstance(answer, Failed):
            self._failed(answer)
        self.react()
        self._solve()

    def _begin(self) -> None:
        self._starts += self.phase not in ("preparing", "inspecting")
        self._commanding, self._paused, self._stopped, self.fault = True, False, False, ""

    def _hold(self, why: str) -> None:
        self.follower.coast()
        self.fault = why
        if not self.outcome:
            self.notes.append(f"Held after step {max(self.follower.step, 0)}: {why}.")

    def _prepare(self) -> None:
        if self._first_step is not None:
            self.follower.engage()
        elif not self._busy:
            self._busy = True
            self._ask("prepare", self.data_set, self._watchdog.state[POSITION])

    def _take_tick(self, stamp: int) -> None:
        watchdog = self._watchdog
        if not self.follower.steering or not self.follower.is_due(stamp):
            self._answered_stamp = stamp
            return
        if watchdog.lockstep and (self._busy or (watchdog.gimbal_stamp or 0) < stamp):
            return
        reading = self.follower.tick(stamp)
        if self._first_step is not None and reading.tick.step >= self._first_step:
            self._vehicle.take_picture(stamp)
        self._answered_stamp = stamp
        self.stream()
        self._unsent.append(reading)
        self._solve()

    def _solve(self) -> None:
        if self._unsent and not self._busy and not self.outcome:
            entry = Entry(next(self._solves), self._unsent, holding=self._paused or bool(self._ending))
            new_targets, self._new_targets = self._new_targets, self._new_targets[:0]
            self._busy, self._unsent = True, []
            self._ask("solve", entry, new_targets)

    def _solved(self, solved: Solved) -> None:
        if not self.follower.offer(solved) or solved.plan.step == self._first_step:
            return
        if solved.outcome and not len(self._new_targets):
            self._ending, self._stopped = self._ending or solved.outcome, True
        elif solved.entry.holding and (self._paused or self._ending):
            self._stopped |= solved.held

    def _failed(self, failure: Failed) -> None:
        preparing = self._loaded and self._first_step is None
        if failure.bad_input and (not self._loaded or (preparing and self._autostart)):
            raise BadInput(failure.message)
        self._hold(failure.message)
        if not (preparing and failure.bad_input):  # the pilot can move to a better place and start again
            self._ending, self._unsent = "failed", []
