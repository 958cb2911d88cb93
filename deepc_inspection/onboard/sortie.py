"""The planner node's conduct: when to move, when to hold, and when the sortie is over."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any, Protocol

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.alignment import Alignment
from deepc_inspection.onboard.answer import Failed, Hover, Loaded, Prepared, Solved
from deepc_inspection.onboard.journal import Entry, Reading
from deepc_inspection.onboard.limits import Limits
from deepc_inspection.onboard.lookout import Lookout
from deepc_inspection.onboard.plan_follower import PlanFollower
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.reports import Reports
from deepc_inspection.onboard.simulation import steers_within_ticks
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Command
from deepc_inspection.vehicles.reports import Capture

NOT_ACCEPTED = "the autopilot does not accept our commands: the pilot has the vehicle"
FLYING = ("preparing", "inspecting", "returning")


class Vehicle(Protocol):
    reports: Reports
    alignment: Alignment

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
        returning: the vehicle flies home, or will at the next start.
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
        lookout: Lookout | None = None,
    ) -> None:
        self._lookout = lookout
        self.follower = PlanFollower(settings, watchdog, vehicle.take_picture)
        self._limits, self.returning, self._called_back = Limits(settings), False, False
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
            (self.returning, "returning"),
        )
        return next((name for applies, name in phases if applies), "inspecting")

    @property
    def permit(self) -> int:
        """The number of the start under which the collector may fly, or 0."""
        return self._starts if self.phase == "collecting" else 0

    @property
    def battery_s(self) -> float | None:
        """The flight time that is left before the reserve, if anything tells."""
        gauge = self._vehicle.reports.battery
        return gauge.seconds_left(self._limits.settings.battery, self._watchdog.elapsed / SECOND)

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

    def go_home(self) -> str:
        """Fly back to the start, and end there. After a pause or a hold it is a start as well."""
        if not self._ending and not self._starts:
            return "the vehicle has not been started"
        if not self._ending and not self.data_set:  # the collection stays near the start
            return self.end("returned")
        refusal = "" if self.phase in FLYING else self.start()
        if not refusal:
            self.returning = self._called_back = True
        return refusal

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
        self._watch()
        if self._autostart and not self._starts and not self.obstacle and not self._ending:
            self._begin()
        if (
            self._ending
            and not follower.coasting
            and (self._stopped or not follower.steering or follower.out_of_plan)
        ):
            follower.release()
            if not self.outcome and (unused := follower.camera.unused):
                self.notes.append(_unused_note(unused))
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
            self._loaded, self._vehicle.alignment.site = True, answer.site
            if self._lookout:
                self._lookout.load(answer.scene)
        elif isinstance(answer, Prepared):
            self._first_step = answer.first_step
            self.follower.number_from(answer.first_step, answer.first_time)
        elif isinstance(answer, Solved):
            self._solved(answer)
        elif isinstance(answer, Failed):
            self._failed(answer)
        self.react()
        self._solve()

    def _watch(self) -> None:
        """Hold for what is wrong, and note what stands in the way of a start."""
        watchdog, follower, reports = self._watchdog, self.follower, self._vehicle.reports
        watchdog.follow(self._vehicle.alignment)
        self._limits.follow(
            reports.limits, fixed=self._first_step is not None or (self._busy and self._loaded)
        )
        if watchdog.accepted and not reports.simulated:
            reports.battery.take_off(watchdog.elapsed / SECOND)
        trouble = watchdog.fault() or self._limits.fault or follower.camera.fault
        if self._lookout:
            self._lookout.react()
            trouble = trouble or self._lookout.fault
        if not watchdog.accepted and self._commanding:
            self._commanding = False
            follower.release()
            self._hold(NOT_ACCEPTED)
        elif trouble and self._commanding and not self.fault:
            self._hold(trouble)
        if self.phase == "collecting" and self.battery_s == 0:
            self._ending = "low_battery"
        self.obstacle = (
            ("" if self._loaded else "the mesh is still being read")
            or trouble
            or self._vehicle.alignment.doubt_height(watchdog.state[POSITION])
            or ("" if watchdog.accepted else NOT_ACCEPTED)
            or ("the vehicle is still stopping" if follower.coasting else "")
            or ("the battery is down to its reserve" if not self._starts and self.battery_s == 0 else "")
        )

    def _begin(self) -> None:
        self._starts += self.phase not in FLYING
        self._vehicle.alignment.trusted = True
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
            watchdog, ground_z = self._watchdog, self._vehicle.alignment.ground_z
            correction = self._lookout.findings.correction if self._lookout else Correction()
            hover = Hover(correction.points(watchdog.state[POSITION]), watchdog.accuracy, ground_z)
            self._ask("prepare", self.data_set, hover, self._limits.settings)

    def _take_tick(self, stamp: int) -> None:
        watchdog, follower = self._watchdog, self.follower
        steers = steers_within_ticks(self._limits.settings)
        gimbal_is_behind = watchdog.lockstep and (watchdog.gimbal_stamp or 0) < stamp
        if steers and gimbal_is_behind:
            return
        if not follower.steering or not follower.is_due(stamp):
            follower.camera.react()
            is_new, self._answered_stamp = stamp != self._answered_stamp, stamp
            if steers and is_new:
                self.stream()
            return
        if gimbal_is_behind or (watchdog.lockstep and (self._busy or (self._lookout and self._lookout.busy))):
            return
        reading = follower.tick(stamp)
        reading.battery_s = self.battery_s
        if self._limits.settings.camera.real or not self._vehicle.reports.simulated:
            reading.tick = replace(reading.tick, exposures=reading.exposures)
        if self._lookout:
            findings = self._lookout.take(for_good=reading.tick.step >= (self._first_step or 0))
            reading.tick = replace(reading.tick, findings=findings)
        follower.camera.react()
        self._answered_stamp = stamp
        self.stream()
        self._unsent.append(reading)
        self._solve()

    def _solve(self) -> None:
        if self._unsent and not self._busy and not self.outcome:
            entry = Entry(next(self._solves), self._unsent, self._paused or bool(self._ending))
            entry.returning = self._called_back
            new_targets, self._new_targets = self._new_targets, self._new_targets[:0]
            self._busy, self._unsent = True, []
            self._ask("solve", entry, new_targets)

    def _solved(self, solved: Solved) -> None:
        self.returning |= solved.returning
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


def _unused_note(captures: list[Capture]) -> str:
    names = [
        capture.file or str(capture.index)
        for capture in captures
        if capture.file or capture.index is not None
    ]
    listed = f": {', '.join(names[:20])}{', …' * (len(names) > 20)}" if names else ""
    return f"Pictures with no sure pose or trigger are not in pictures.csv ({len(captures)}){listed}."
