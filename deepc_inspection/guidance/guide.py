"""The guidance as the planner sees it: targets go in, and each tick a cost-to-go comes out."""

from typing import Literal, NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.guidance.candidates import Wanted, choose_candidates
from deepc_inspection.guidance.course import Course
from deepc_inspection.guidance.first_tour import first_tour
from deepc_inspection.guidance.legs import NOW, Legs
from deepc_inspection.guidance.packing import Packing
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.route import Route
from deepc_inspection.guidance.sampler import Sampler
from deepc_inspection.guidance.stalls import Stalls
from deepc_inspection.guidance.tour import Goal, Tour
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.handling import Handling
from deepc_inspection.p1.problem import Pictures
from deepc_inspection.p1.situation import CostToGo, LastPlan
from deepc_inspection.pose import turn_between
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.settings import Settings

# Being a whole stride off the course costs this many pictures' rewards at the first tick that can be
# steered, and less at each later one, which later plans can still put right.
PULL, PULL_DECAY = 4.0, 0.65
# Leaving the next picture behind costs a return trip. Each later one can more easily wait for the next plan.
URGENCY, URGENCY_DECAY = 20.0, 0.4
# What a picture keeps of its urgency for each tick by which it is put off. The first tick is free, unless
# the picture is crowded: P1 would then put off its outline alone, and lose the targets inside.
OVERDUE = 0.85


class Task(NamedTuple):
    """What the mission asks of the guidance in one tick.

    Attributes:
        wanted, rewards: (I,), the targets that still need a picture, and what each pays.
        goal: how many pictures each needs, and how many targets may be left out.
        ticks_left: for inspecting.
        order: to inspect, to go back to the start, or to hover.
    """

    wanted: Bools
    rewards: Floats
    goal: Goal
    ticks_left: float
    order: Literal["inspect", "return", "hold"]


class Guide:
    """Targets are numbered in the order they were added. Add them to `viewpoints`, find their views
    with `sampler`, then call `prepare`.

    Args:
        margins, slow: those of the usual flight, and of slow flight.

    Attributes:
        failed: the targets that the last `cost_to_go` gave up.
        go_slowly: the next picture needs the narrower margins of slow flight.
    """

    def __init__(
        self,
        visibility: Visibility,
        airspace: Airspace,
        settings: Settings,
        start: Floats,
        margins: Margins,
        slow: Margins,
        handling: Handling,
    ) -> None:
        self._settings, self._airspace, self._lead, self._home = settings, airspace, handling.lead, start
        self._rng = np.random.default_rng([settings.mission.seed, 1])
        roadmap = Roadmap(airspace, start, visibility.camera.reach, margins.clearance + 0.04)
        self.viewpoints = Viewpoints(visibility, roadmap, margins.view + 0.005, slow.view + 0.005)
        self.sampler = Sampler(self.viewpoints, self._rng, slow.clearance + 0.01)
        self._legs = Legs(self.viewpoints, settings, margins.speed, handling.agility)
        # A camera that fails must not keep the vehicle from flying home, so each order has its own count.
        self.stalls, self._homing = Stalls(settings.deepc.horizon), Stalls(settings.deepc.horizon)
        self._hold_at: Floats | None = None
        self._due: set[int] = set()
        self._due_next: set[int] = set()
        self._missed: set[int] = set()
        self._slipped: list[int] = []
        self.failed: list[int] = []
        self.go_slowly = False

    def prepare(self, task: Task, effort: float) -> float:
        """Make the first tour, from a hover at the start. Gives the ticks that it should take."""
        self._legs.refresh()
        tour = Tour(self._legs, self._rng)
        tour.want(task.wanted.copy(), task.goal)
        packing = Packing(self._legs, self._settings) if self.viewpoints.crowded and effort else None
        self._route = Route(
            first_tour(tour, self.sampler, packing, task.rewards, task.ticks_left, effort), packing
        )
        return self._route.remaining

    @property
    def visits(self) -> Ints:
        """The tour's viewpoints, in order."""
        return self._route.visits_and_times()[0]

    def reset(self) -> None:
        """The vehicle may be somewhere else now."""
        self._hold_at = None
        self.stalls.progressed()
        self._homing.progressed()

    def revise(self, found: Floats, gone: Floats) -> None:
        """Obstacles have come and gone at these points, (P, 3). A target may be left with no viewpoint."""
        self.viewpoints.roadmap.revise(np.vstack([found, gone]))
        if len(found):
            self.viewpoints.revise(found)
        self._route.revise()

    def is_home(self, last: LastPlan, margins: Margins) -> bool:
        """Whether the vehicle is at the start, or has given up getting anywhere."""
        away = np.linalg.norm(last.positions[self._lead - 1] - self._home)
        return self._homing.lost or bool(away <= 1e-3 + min(2 * margins.clearance, margins.clearance + 0.3))

    def ticks_home(self, viewpoints: Ints | None = None) -> Floats:
        """On the safe side: from deciding at these viewpoints, or else now, to a hover at the start."""
        legs = self._legs
        turning_round_and_stopping = 2 * legs.stride / legs.agility.min()
        flying = 1.15 * legs.ticks_home(np.array([NOW]) if viewpoints is None else viewpoints)
        # The last ticks are for a command to take effect, and for coming to rest in gusts.
        return flying + turning_round_and_stopping + max(self._lead + 5, 8)

    def sorties(self, ticks: float) -> int | None:
        """About how many sorties of so many ticks the tour takes. None if a viewpoint is too far for one."""
        visits, times = self._route.visits_and_times()
        count, lost = 1, float(self._lead)
        for time, out, home in zip(
            times, self._legs.ticks_home(visits), self.ticks_home(visits), strict=True
        ):
            if 2 * (out + self._lead) > ticks:
                return None
            if time + lost + home > ticks:
                count, lost = count + 1, out + self._lead - time
        return count

    def cost_to_go(
        self, position: Floats, last: LastPlan, margins: Margins, cruise: float, task: Task
    ) -> CostToGo:
        """For a vehicle that was measured at `position`, and whose usual speed is `cruise`."""
        wanted, self.failed = task.wanted & (task.order == "inspect"), []
        self._begin_tour(position, last, cruise)
        homeward = task.order == "return" or (task.order == "inspect" and self._legs.closed)
        stalls = self.stalls if wanted.any() else self._homing
        if wanted.any():
            self._homing.progressed(inspected=True)
            course, self._hold_at = self._follow_tour(wanted, task), None
        elif homeward and not self.is_home(last, margins):
            stalls.stalled(float(self.ticks_home()[0]))
            course, self._hold_at = self._route.course_home(), None
        else:
            self.stalls.progressed()
            stalls.progressed()
            self._hold_at = last.positions[self._lead] if self._hold_at is None else self._hold_at
            course = Course.stay(self._home if homeward and not stalls.lost else self._hold_at)
        course = _plainer(course, stalls)
        self.go_slowly = stalls.struggling or self._is_tight(course)
        # A picture on the side could hold a struggling plan's tail where it is, for ever one tick away.
        others = wanted & (not stalls.struggling) & ~task.goal.optional & (task.goal.owed.parallax == 0)
        return self._price(course, last, margins, others, task)

    def last_chance(
        self, ahead: CostToGo, last: LastPlan, pictures: Pictures, margins: Margins
    ) -> CostToGo | None:
        """If P1's `pictures` have dropped one that was next, the same cost-to-go with less margin for it.

        A picture that may be spoiled is still better than flying past it and turning round.
        """
        kept = _targets_by(pictures, self._lead + 1)
        dropped = np.isin(
            ahead.candidates.targets, list((_targets_by(last.pictures, self._lead) & set(ahead.due)) - kept)
        )
        if not dropped.any() or margins.view - margins.credit < 0.05:
            return None
        lesser = np.where(dropped, margins.view_at(0.5), ahead.candidates.margins)
        return ahead._replace(candidates=ahead.candidates._replace(margins=lesser))

    def note(self, pictures: Pictures) -> None:
        """Take P1's answer. The course will wait for a picture that was due, and is not in it.

        For one that was missed outright it waits until that is taken, or the plan would swing to and fro.
        """
        slipped = self._due - _targets_by(pictures)
        self._missed = (self._missed & self._due) | (slipped & self._due_next)
        self._slipped = sorted(slipped | self._missed)

    def _begin_tour(self, position: Floats, last: LastPlan, speed: float) -> None:
        angles = self.viewpoints.visibility.camera.angles
        aim = angles[last.settled[-1].orientation] if last.settled else last.gimbal
        committed = np.vstack([position, last.positions])[self._lead - 1 : self._lead + 1]
        nearest = int(np.abs(turn_between(aim, angles)).sum(axis=1).argmin())
        if self._legs.refresh():
            self.stalls.progressed()  # the tour is about to grow
        self._legs.begin_at(
            committed, nearest, speed * self._settings.deepc.period, last.ready - self._lead + 1
        )

    def _follow_tour(self, wanted: Bools, task: Task) -> Course:
        route, stalls = self._route, self.stalls
        route.update(wanted, task.goal, task.rewards, task.ticks_left, stalls.struggling)
        self.failed = route.hopeless.tolist()
        if stalls.stalled(route.remaining):
            self.failed += stalls.hopeless(route.ban_first(), wanted)
        if self.failed:
            wanted[self.failed] = False
            route.update(wanted, task.goal, task.rewards, task.ticks_left, stalls.struggling)
        halt_for = self.viewpoints.slow.copy()
        halt_for[self._slipped] = True
        return route.course(self._settings.deepc.horizon - self._lead + 0.5, halt_for)

    def _is_tight(self, course: Course) -> bool:
        """Whether the vehicle is near a picture that the usual margins leave no room for."""
        near = (
            course.pictures
            and np.linalg.norm(course.at(course.due[0]) - course.corners[0]) < 0.8 * self._legs.stride
        )
        return bool(near and self.viewpoints.slow[list(course.pictures[0].targets)].any())

    def _price(self, course: Course, last: LastPlan, margins: Margins, others: Bools, task: Task) -> CostToGo:
        rewards = task.rewards
        cost, deepc, lead = self._settings.cost, self._settings.deepc, self._lead
        ticks, reference = np.arange(deepc.horizon), self._reference(course, last.positions)
        # The plan's final hover would bend the course before it, to reach a picture in its last two ticks.
        soon = course.until(max(deepc.horizon - lead - 2, 1))
        course = soon if soon.pictures else course.until(min(course.due, default=0))
        expected = tuple(picture._replace(tick=picture.tick + lead - 1) for picture in course.pictures)
        wanted = [
            Wanted(
                picture, last.positions[picture.tick], margins.view_at(picture.tick), URGENCY / URGENCY_DECAY
            )
            for picture in last.settled
        ]
        imminent = _targets_by(last.pictures, lead)
        for rank, (picture, place) in enumerate(zip(expected, course.at(course.due), strict=True)):
            margin = margins.view_ahead if imminent.isdisjoint(picture.targets) else margins.view
            wanted.append(Wanted(picture, place, margin, URGENCY * URGENCY_DECAY**rank))
        candidates, urgency, due, outlines = choose_candidates(
            self.viewpoints, wanted, reference[lead:], others, margins.view, task.goal.owed
        )
        settled, expected = outlines[: len(last.settled)], outlines[len(last.settled) :]
        self._due = _targets_by(expected[: len(soon.pictures)])
        self._due_next = _targets_by(expected, lead)

        typical = self.viewpoints.overlap * (rewards.mean() if rewards.any() else 1.0)
        worth = cost.guidance * cost.reward * typical  # of a picture
        # Ticks that can hardly be steered any more are held to the last plan, lightly.
        shares = np.where(ticks >= lead, np.maximum(PULL_DECAY ** np.maximum(ticks - lead, 0), 0.01), 0.05)
        # Until the tour's last ticks, urgency fades slowly beside a reward: one picture sooner is no gain.
        fading = cost.discount ** (ticks * (0.2 if self._route.remaining > 4 else 1))
        weights = PULL * worth * shares / self._legs.stride**2
        # But a picture that is put off is paid for by a way back, which the horizon's end hides.
        free_ticks = 0 if self.viewpoints.crowded else 1
        overdue = OVERDUE ** np.maximum(ticks - due[:, None] - free_ticks, 0)
        return CostToGo(
            reference,
            weights,
            candidates,
            np.outer(worth * urgency, fading) * overdue,
            expected,
            settled,
            tuple(sorted(self._due)),
        )

    def _reference(self, course: Course, positions: Floats) -> Floats:
        """Where the course is at each tick, or short of that where the last plan cannot fly straight to it.

        A pull through a wall would hold the plan's end on the wrong side of it.
        """
        lead, airspace = self._lead, self._airspace
        times = np.maximum(np.arange(len(positions)) - (lead - 1), 0.0)
        reference, graze = (
            course.at(times),
            -airspace.clearance / 2,
        )  # the cells let the plan slide round a graze
        blocked = lead + np.flatnonzero(~airspace.segments_clear(positions[lead:], reference[lead:], graze))
        if len(blocked):
            nearer = course.at(times[blocked, None] * np.linspace(0.9, 0.1, 9))
            clear = airspace.segments_clear(
                np.repeat(positions[blocked], 9, axis=0), nearer.reshape(-1, 3), graze
            )
            # The last plan's tail is on the far side of something. Draw it back to before it left the course.
            fork = positions[max(blocked[0] - 2, lead - 1)]
            for tick, options, usable in zip(blocked, nearer, clear.reshape(-1, 9), strict=True):
                reference[tick] = options[usable.argmax()] if usable.any() else fork
        return np.vstack([positions[:lead], reference[lead:]])


def _plainer(course: Course, stalls: Stalls) -> Course:
    if stalls.tangled:
        return Course.stay(course.corners[0])
    return course.first_straight() if stalls.struggling else course


def _targets_by(pictures: Pictures, tick: float = np.inf) -> set[int]:
    return {target for picture in pictures if picture.tick <= tick for target in picture.targets}
