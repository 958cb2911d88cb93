"""Where to head for each tick: along the tour, home, or to a hover. Gives up what cannot be done."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.field_of_view import turn_between
from deepc_inspection.guidance.guide import Course, Guide
from deepc_inspection.planning.ledger import Ledger
from deepc_inspection.planning.offer import Shot
from deepc_inspection.planning.situation import Situation
from deepc_inspection.planning.watchdog import Watchdog


class Steering:
    """Keeps the guide up to date, and watches for stalls.

    Args:
        lead: the first τ whose position a new command can move.
        home: (3,), where to return to at the end; None to stay.
    """

    def __init__(self, guide: Guide, ledger: Ledger, horizon: int, lead: int, home: Floats | None) -> None:
        self._guide, self._ledger, self._home = guide, ledger, home
        self._horizon, self._lead = horizon, lead
        self.watchdog = Watchdog(horizon)
        self._hold_at: Floats | None = None
        self._slipped = np.zeros(0, dtype=int)

    def reset(self) -> None:
        """The vehicle may be somewhere else now."""
        self._hold_at = None
        self.watchdog.progressed()

    def done(self, now: Situation) -> bool:
        """Whether there is nowhere left to fly to."""
        if self._ledger.open.any():
            return False
        if self._home is None or self.watchdog.lost:
            return True
        away = np.linalg.norm(now.positions[self._lead - 1] - self._home)
        return bool(away <= 1e-3 + 2 * now.margins.clearance)

    def course(self, position: Floats, now: Situation, ticks_left: float, hold: bool) -> tuple[Course, Bools]:
        """The course from the measured `position` on, and the other targets that P1 may be offered."""
        wanted = self._ledger.open.copy()
        for shot in now.settled:
            wanted[shot.targets] = False
        homeward = self._home is not None and not self.watchdog.lost
        if hold or self.done(now) or not (wanted.any() or homeward):
            self.watchdog.progressed()
            if self._hold_at is None:
                self._hold_at = now.positions[min(self._lead, self._horizon - 1)]
            place = self._home if self._home is not None and homeward and not hold else self._hold_at
            return Course(place[None], np.zeros(1)), np.zeros_like(wanted)
        self._hold_at = None
        self._repair_tour(position, now, wanted, ticks_left)
        if self.watchdog.stalled(self._guide.remaining):
            for number in self.watchdog.hopeless(self._guide.give_up_first_stop(), self._ledger.open):
                self._ledger.close(number, "pending", "given up: no attempt got a sure view of it")
            wanted &= self._ledger.open
            self._repair_tour(position, now, wanted, ticks_left)
        halt_for = np.zeros_like(wanted)
        halt_for[self._slipped] = True
        course = self._guide.course(self._horizon - self._lead + 0.5, halt_for)
        if not self.watchdog.struggling:
            return course, wanted
        # A picture on the side could hold the plan's tail where it is, for ever one tick away.
        stay = Course(course.corners[:1], course.times[:1])
        return stay if self.watchdog.tangled else course.first_straight(), np.zeros_like(wanted)

    def note_slips(self, course: Course, shots: list[Shot], offered_facets: Ints) -> None:
        """A stop that was well within the horizon and still got no picture: wait there, do not fly past."""
        soon = max(self._horizon - self._lead - 2, 1)
        due = {target for stop in course.stops if stop.ticks <= soon for target in stop.targets.tolist()}
        slipped = np.array(sorted(due.difference(*(shot.targets.tolist() for shot in shots))), dtype=int)
        self._slipped = slipped[np.isin(self._ledger.facets[slipped], offered_facets)]

    def _repair_tour(self, position: Floats, now: Situation, wanted: Bools, ticks_left: float) -> None:
        angles = self._guide.viewpoints.visibility.camera.angles
        aim = angles[now.settled[-1].orientation] if now.settled else now.gimbal
        orientation = int(np.abs(turn_between(aim, angles)).sum(axis=1).argmin())
        committed = np.vstack([position, now.positions])[self._lead - 1 : self._lead + 1]
        self._guide.move_to(committed, orientation, now.margins.speed)
        self._guide.update(wanted, self._ledger.rewards, ticks_left, self.watchdog.struggling)
