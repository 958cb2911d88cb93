"""Pose P1 for one tick from the forecast, the last plan and the guidance, and solve it."""

from functools import cached_property

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.guidance.guide import Course, Guide, Stop
from deepc_inspection.p1.problem import Halfspaces, Motion, Problem, Solution, Solver
from deepc_inspection.planning.candidates import Candidates, Cuts
from deepc_inspection.planning.corridor import BUFFER_M, Corridor
from deepc_inspection.planning.limits import vehicle_rows
from deepc_inspection.planning.motion import Forecast, MotionBuilder
from deepc_inspection.planning.offer import Offer, Shot, make_offer
from deepc_inspection.planning.refine import solve_checked
from deepc_inspection.planning.situation import Situation
from deepc_inspection.settings import Settings
from deepc_inspection.signals import VELOCITY

# Being a whole stride off the course costs this many pictures' rewards at the first tick that can be
# steered, and less at each later one, which later plans can still put right.
PULL, PULL_DECAY = 12.0, 0.65
# Crowded pictures leave so little room that a tick off the course is seldom made up. And the last stops
# within the horizon are not offered: the plan's hover would bend the course before it to reach them.
CROWDED_PULL, CROWDED_PULL_DECAY, BRAKING_TICKS = 300.0, 0.2, 2
# Ticks that can hardly be steered any more are held to the last plan, with this share of that weight.
HOLD_SHARE = 0.05
# Before the tour's last ticks, urgency fades this slowly beside a reward: one picture sooner is no gain.
URGENCY_PATIENCE, LAST_TICKS = 0.2, 4
# Grazing an obstacle by this share of the clearance is no matter: the cells let the plan slide round it.
GRAZE_SHARE = 0.5


class Formulation:
    def __init__(
        self, settings: Settings, airspace: Airspace, guide: Guide, lead: int, solver: Solver
    ) -> None:
        visibility = guide.viewpoints.visibility
        self._settings, self._airspace, self._visibility = settings, airspace, visibility
        self._guide, self._lead, self._solver = guide, lead, solver
        self._cuts: Cuts = {}
        self._ticks = np.arange(settings.deepc.horizon)
        self._slew = visibility.camera.slew_ticks(visibility.camera.angles, settings.deepc.period)
        default_limit = 0.4 * settings.deepc.period if settings.solver.name == "search" else 10.0
        self._time_limit = settings.solver.time_limit or default_limit

    def solve(
        self, now: Situation, course: Course, wanted: Bools, rewards: Floats
    ) -> tuple[Problem, Solution, list[Shot]]:
        """The problem, its checked solution, and that solution's pictures in the ledger's numbers."""
        pool, margins, origin = self._guide.viewpoints, now.margins, now.forecast.origin
        stride, incumbent = margins.speed * self._settings.deepc.period, now.forecast.decision(now.inputs)
        wishes = self._wishes(course, now.positions)
        motions = self._motions(now, incumbent, wishes, self._pull(rewards, stride))
        corridor = Corridor(self._airspace, now.positions, wishes, margins.clearance, stride)

        stops = self._offered_stops(course)
        offer = make_offer(pool, margins, now.settled, stops, wishes[self._lead :], wanted)
        candidates = Candidates(self._visibility, pool.facets[offer.targets], offer, self._cuts, origin)
        value, usable = self._value(offer, rewards), self._usable(now.gimbal)
        hints = [Shot(self._lead - 1 + round(stop.ticks), *stop[1:]) for stop in stops]
        guesses = offer.as_pictures(now.shots), offer.as_pictures(hints)
        reach, hull = now.forecast.reach(self._settings), self._hull(origin, margins.clearance)

        def pose(motion: Motion) -> Problem:
            return Problem(motion, candidates.views(value, usable, self._slew), origin, reach, *guesses, hull)

        problem, solution = solve_checked(
            pose, motions, corridor, candidates, incumbent, self._solver, self._time_limit, margins.view_at(0)
        )
        return (
            problem,
            solution,
            offer.as_shots(solution.pictures, problem.motion.positions.at(solution.x) + origin),
        )

    def _picture_worth(self, rewards: Floats) -> float:
        """The unit of the cost-to-go: what a typical picture pays."""
        cost, typical = self._settings.cost, float(rewards.mean()) if rewards.any() else 1.0
        return cost.guidance * cost.reward * typical * self._guide.viewpoints.overlap

    def _pull(self, rewards: Floats, stride: float) -> Floats:
        """(N,): the weight on each position's squared distance from the course."""
        strength, decay = (
            (CROWDED_PULL, CROWDED_PULL_DECAY) if self._guide.legs.crowded else (PULL, PULL_DECAY)
        )
        ahead = self._ticks - self._lead
        shares = np.where(ahead >= 0, np.maximum(decay ** ahead.astype(float), 0.01), HOLD_SHARE)
        return strength * self._picture_worth(rewards) / stride**2 * shares

    def _value(self, offer: Offer, rewards: Floats) -> Floats:
        """(I, N): the paper's w2·r_i, and the cost-to-go of leaving the target behind."""
        cost = self._settings.cost
        patience = URGENCY_PATIENCE if self._guide.remaining > LAST_TICKS else 1
        paid = np.outer(cost.reward * rewards[offer.targets], cost.discount**self._ticks)
        urgency = self._picture_worth(rewards) * offer.urgency
        return paid + np.outer(urgency, cost.discount ** (patience * self._ticks))

    def _offered_stops(self, course: Course) -> tuple[Stop, ...]:
        if not self._guide.legs.crowded:
            return course.stops
        last = len(self._ticks) - self._lead - BRAKING_TICKS
        return course.stops[:1] + tuple(stop for stop in course.stops[1:] if stop.ticks <= last)

    def _usable(self, committed: Floats) -> Bools:
        """(N, Φ): the orientations that the gimbal can have by each tick."""
        camera = self._visibility.camera
        usable = camera.slew_ticks(committed, self._settings.deepc.period) <= self._ticks[:, None]
        usable[0] = (camera.angles == committed).all(axis=1)
        return usable

    def _motions(self, now: Situation, incumbent: Floats, wishes: Floats, pull: Floats) -> MotionBuilder:
        forecast, speed = now.forecast, now.margins.speed
        headings = self._headings(forecast, incumbent, wishes, speed)
        vehicle = vehicle_rows(forecast.inputs, forecast.outputs, self._settings, speed, headings)
        low, high = self._airspace.box
        inset = np.minimum(now.margins.clearance, 0.45 * (high - low))
        box = np.array([low + inset, high - inset])
        return MotionBuilder(forecast, self._settings, vehicle, box, wishes, pull)

    def _wishes(self, course: Course, positions: Floats) -> Floats:
        """Where the course is at each tick, or short of that where the last plan cannot fly straight to it.

        A pull through a wall would hold the plan's end on the wrong side of it.
        """
        times = np.maximum(self._ticks - (self._lead - 1), 0.0)
        wishes, airspace, free = course.at(times), self._airspace, np.s_[self._lead :]
        graze = -GRAZE_SHARE * airspace.clearance
        blocked = self._lead + np.flatnonzero(~airspace.segments_clear(positions[free], wishes[free], graze))
        if len(blocked):
            nearer = course.at(times[blocked, None] * np.linspace(0.9, 0.1, 9))
            clear = airspace.segments_clear(
                np.repeat(positions[blocked], 9, axis=0), nearer.reshape(-1, 3), graze
            )
            # The last plan's tail is on the far side of something. Draw it back to before it left the course.
            fork = positions[max(blocked[0] - 2, self._lead - 1)]
            for tick, options, usable in zip(blocked, nearer, clear.reshape(-1, 9), strict=True):
                wishes[tick] = options[usable.argmax()] if usable.any() else fork
        return np.vstack([positions[: self._lead], wishes[free]])

    def _headings(self, forecast: Forecast, incumbent: Floats, wishes: Floats, speed: float) -> Floats:
        """Where the speed limit should be tightest to the ball: along the last plan if that is fast."""
        if self._settings.vehicle.command == "velocity":
            flown = forecast.inputs.at(incumbent)
        else:
            flown = forecast.outputs.at(incumbent)[:, VELOCITY]
        fast = np.linalg.norm(flown, axis=1, keepdims=True) > 0.8 * speed
        return np.where(fast, flown, np.diff(wishes, axis=0, append=wishes[-1:]))

    @cached_property
    def _hull_faces(self) -> tuple[Floats, Floats]:
        hull = self._airspace.surfaces[1].mesh
        real = np.flatnonzero(hull.areas > 1e-9)
        real = real[np.unique(hull.normals[real].round(6) + 0.0, axis=0, return_index=True)[1]]
        return hull.normals[real], hull.centroids[real]

    def _hull(self, origin: Floats, margin: float) -> Halfspaces | None:
        if self._settings.limits.collision != "hull":
            return None
        normals, points = self._hull_faces
        gap = self._airspace.clearance + margin + BUFFER_M
        return Halfspaces(normals, (normals * (points - origin)).sum(axis=1) + gap)
