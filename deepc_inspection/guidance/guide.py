"""The guidance as the planner sees it: targets go in, and each tick a cost-to-go comes out."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.camera.pose import turn_between
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.guidance.candidates import Wanted, choose_candidates
from deepc_inspection.guidance.course import Course
from deepc_inspection.guidance.first_tour import first_tour
from deepc_inspection.guidance.legs import Legs
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.route import Route
from deepc_inspection.guidance.sampler import Sampler
from deepc_inspection.guidance.stalls import Stalls
from deepc_inspection.guidance.tour import Tour
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.handling import Handling
from deepc_inspection.p1.problem import Pictures
from deepc_inspection.p1.situation import CostToGo, LastPlan
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.settings import Settings

# Being a whole stride off the course costs this many pictures' rewards at the first tick that can be
# steered, and less at each later one, which later plans can still put right.
PULL, PULL_DECAY = 12.0, 0.65
# Leaving the next picture behind costs a return trip. Each later one can more easily wait for the next plan.
URGENCY, URGENCY_DECAY = 20.0, 0.4


class Guide:
    """Targets are numbered in the order they were added. Add them to `viewpoints`, find their views
    with `sampler`, then call `prepare`.

    Attributes:
        failed: the targets that the last `cost_to_go` gave up.
    """

    def __init__(
        self,
        visibility: Visibility,
        airspace: Airspace,
        settings: Settings,
        start: Floats,
        margins: Margins,
        handling: Handling,
    ) -> None:
        self._settings, self._airspace, self._lead = settings, airspace, handling.lead
        self._rng = np.random.default_rng([settings.mission.seed, 1])
        roadmap = Roadmap(airspace, start, visibility.camera.reach, margins.clearance + 0.04)
        self.viewpoints = Viewpoints(visibility, roadmap, margins.view + 0.005)
        self.sampler = Sampler(self.viewpoints, self._rng)
        self._legs = Legs(self.viewpoints, settings, margins.speed, handling.agility)
        self._home = start if settings.mission.return_to_start else None
        self.stalls = Stalls(settings.deepc.horizon)
        self._hold_at: Floats | None = None
        self._due: set[int] = set()
        self._slipped: list[int] = []
        self.failed: list[int] = []

    def prepare(self, wanted: Bools, rewards: Floats, ticks_left: float, effort: float) -> float:
        """Make the first tour, from a hover at the start. Gives the ticks that it should take."""
        self._legs.refresh()
        tour = Tour(self._legs, self._rng)
        tour.want(wanted.copy())
        self._route = Route(first_tour(tour, self.sampler, rewards, ticks_left, effort))
        return self._route.remaining

    def reset(self) -> None:
        """The vehicle may be somewhere else now."""
        self._hold_at = None
        self.stalls.progressed()

    def is_home(self, last: LastPlan, margins: Margins) -> bool:
        """Whether the mission may end where the vehicle is."""
        if self._home is None or self.stalls.lost:
            return True
        return bool(
            np.linalg.norm(last.positions[self._lead - 1] - self._home) <= 1e-3 + 2 * margins.clearance
        )

    def cost_to_go(
        self,
        position: Floats,
        last: LastPlan,
        margins: Margins,
        open_targets: Bools,
        rewards: Floats,
        ticks_left: float,
        hold: bool,
    ) -> CostToGo:
        """For a vehicle that was measured at `position`. With `hold` it asks for a hover."""
        wanted, self.failed = open_targets.copy(), []
        wanted[[target for picture in last.settled for target in picture.targets]] = False
        homeward = self._home is not None and not self.stalls.lost and not hold
        if hold or not (wanted.any() or (homeward and not self.is_home(last, margins))):
            self.stalls.progressed()
            self._hold_at = last.positions[self._lead] if self._hold_at is None else self._hold_at
            course = Course.stay(self._home if homeward and self._home is not None else self._hold_at)
        else:
            self._hold_at = None
            course = self._follow_tour(position, last, margins, wanted, rewards, ticks_left)
        # A picture on the side could hold a struggling plan's tail where it is, for ever one tick away.
        return self._price(course, last, margins, wanted & (not hold and not self.stalls.struggling), rewards)

    def note(self, pictures: Pictures) -> None:
        """Take P1's answer. The course will wait for a picture that was due, and is not in it."""
        self._slipped = sorted(self._due.difference(*(picture.targets for picture in pictures)))

    def _follow_tour(
        self,
        position: Floats,
        last: LastPlan,
        margins: Margins,
        wanted: Bools,
        rewards: Floats,
        ticks_left: float,
    ) -> Course:
        route, stalls, deepc = self._route, self.stalls, self._settings.deepc
        angles = self.viewpoints.visibility.camera.angles
        aim = angles[last.settled[-1].orientation] if last.settled else last.gimbal
        committed = np.vstack([position, last.positions])[self._lead - 1 : self._lead + 1]
        nearest = int(np.abs(turn_between(aim, angles)).sum(axis=1).argmin())
        if self._legs.refresh():
            stalls.progressed()  # the tour is about to grow
        self._legs.begin_at(committed, nearest, margins.speed * deepc.period)
        route.update(wanted, rewards, ticks_left, stalls.struggling)
        if stalls.stalled(route.remaining):
            self.failed = stalls.hopeless(route.ban_first(), wanted)
            wanted[self.failed] = False
            route.update(wanted, rewards, ticks_left, stalls.struggling)
        halt_for = np.zeros_like(wanted)
        halt_for[self._slipped] = True
        course = route.course(deepc.horizon - self._lead + 0.5, halt_for)
        if stalls.tangled:
            return Course.stay(course.corners[0])
        return course.first_straight() if stalls.struggling else course

    def _price(
        self, course: Course, last: LastPlan, margins: Margins, others: Bools, rewards: Floats
    ) -> CostToGo:
        cost, deepc, lead = self._settings.cost, self._settings.deepc, self._lead
        ticks, reference = np.arange(deepc.horizon), self._reference(course, last.positions)
        # The plan's final hover would bend the course before it, to reach a picture in its last two ticks.
        soon = course.until(max(deepc.horizon - lead - 2, 1))
        course = soon if soon.pictures else course.until(min(course.due, default=0))
        wanted = [
            Wanted(
                picture, last.positions[picture.tick], margins.view_at(picture.tick), URGENCY / URGENCY_DECAY
            )
            for picture in last.settled
        ]
        for rank, (picture, place) in enumerate(zip(course.pictures, course.at(course.due), strict=True)):
            wanted.append(Wanted(picture, place, margins.view, URGENCY * URGENCY_DECAY**rank))
        candidates, urgency = choose_candidates(
            self.viewpoints, wanted, reference[lead:], others, margins.view
        )
        self._due = {target for picture in soon.pictures for target in picture.targets} & set(
            candidates.targets.tolist()
        )

        typical = self.viewpoints.overlap * (rewards.mean() if rewards.any() else 1.0)
        worth = cost.guidance * cost.reward * typical  # of a picture
        # Ticks that can hardly be steered any more are held to the last plan, lightly.
        shares = np.where(ticks >= lead, np.maximum(PULL_DECAY ** np.maximum(ticks - lead, 0), 0.01), 0.05)
        # Until the tour's last ticks, urgency fades slowly beside a reward: one picture sooner is no gain.
        fading = cost.discount ** (ticks * (0.2 if self._route.remaining > 4 else 1))
        expected = tuple(picture._replace(tick=picture.tick + lead - 1) for picture in course.pictures)
        weights = PULL * worth * shares / (margins.speed * deepc.period) ** 2
        return CostToGo(reference, weights, candidates, np.outer(worth * urgency, fading), expected)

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
