"""Pose P1 for one tick from the forecast, the last plan and the guidance, and solve it."""

from functools import cached_property

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.planning.candidates import Candidates, Cuts
from deepc_inspection.planning.corridor import BUFFER_M, Corridor
from deepc_inspection.planning.guidance.guide import Course, Guide
from deepc_inspection.planning.limits import vehicle_rows
from deepc_inspection.planning.motion import Forecast, MotionBuilder
from deepc_inspection.planning.offer import Shot, make_offer
from deepc_inspection.planning.problem import Halfspaces, Motion, Picture, Problem, Solution, Solver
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
        self._slew = visibility.camera.slew_ticks(visibility.camera.angles, settings.deepc.period)
        default_limit = 0.4 * settings.deepc.period if settings.solver.name == "search" else 10.0
        self._time_limit = settings.solver.time_limit or default_limit

    def solve(
        self, now: Situation, course: Course, wanted: Bools, rewards: Floats
    ) -> tuple[Problem, Solution, list[Shot]]:
        """The problem, its checked solution, and that solution's pictures in the ledger's numbers."""
        settings, pool, camera = self._settings, self._guide.viewpoints, self._visibility.camera
        forecast, margins, cost = now.forecast, now.margins, settings.cost
        ticks = np.arange(len(now.positions))
        ahead = ticks - (self._lead - 1)
        wishes = np.where(ahead[:, None] > 0, self._in_the_clear(course, now.positions), now.positions)
        stride = margins.speed * settings.deepc.period
        picture_worth = (
            cost.guidance * cost.reward * (float(rewards.mean()) if rewards.any() else 1.0) * pool.overlap
        )
        strength, decay, stops = PULL, PULL_DECAY, course.stops
        if self._guide.legs.crowded:
            strength, decay = CROWDED_PULL, CROWDED_PULL_DECAY
            stops = stops[:1] + tuple(stop for stop in stops[1:] if stop.ticks <= ahead[-1] - BRAKING_TICKS)
        shares = np.where(ahead > 0, np.maximum(decay ** (ahead - 1.0), 0.01), HOLD_SHARE)
        pull = strength * picture_worth / stride**2 * shares

        incumbent = forecast.decision(now.inputs)
        headings = self._headings(forecast, incumbent, wishes, margins.speed)
        vehicle = vehicle_rows(forecast.inputs, forecast.outputs, settings, margins.speed, headings)
        low, high = self._airspace.box
        inset = np.minimum(margins.clearance, 0.45 * (high - low))
        motions = MotionBuilder(
            forecast, settings, vehicle, np.array([low + inset, high - inset]), wishes, pull
        )
        corridor = Corridor(self._airspace, now.positions, wishes, margins.clearance, stride)

        offer = make_offer(self._visibility, pool, margins, now.settled, stops, wishes[self._lead :], wanted)
        candidates = Candidates(
            self._visibility, pool.facets[offer.targets], offer, self._cuts, forecast.origin
        )
        value = np.outer(cost.reward * rewards[offer.targets], cost.discount**ticks)
        patience = URGENCY_PATIENCE if self._guide.remaining > LAST_TICKS else 1
        value += np.outer(picture_worth * offer.urgency, cost.discount ** (patience * ticks))
        usable = camera.slew_ticks(now.gimbal, settings.deepc.period) <= ticks[:, None]
        usable[0] = (camera.angles == now.gimbal).all(axis=1)
        numbers = {target: index for index, target in enumerate(offer.targets.tolist())}

        def as_pictures(shots: list[Shot]) -> tuple[Picture, ...]:
            pictures = (
                Picture(
                    tick, orientation, tuple(sorted(numbers[t] for t in targets.tolist() if t in numbers))
                )
                for tick, _, orientation, targets in shots
            )
            return tuple(picture for picture in pictures if picture.targets)

        hints = [Shot(self._lead - 1 + round(stop.ticks), *stop[1:]) for stop in stops]
        guesses = as_pictures(now.shots), as_pictures(hints)
        reach, hull = forecast.reach(settings), self._hull(forecast.origin, margins.clearance)

        def pose(motion: Motion) -> Problem:
            views = candidates.views(value, usable, self._slew)
            return Problem(motion, views, forecast.origin, reach, *guesses, hull)

        problem, solution = solve_checked(
            pose, motions, corridor, candidates, incumbent, self._solver, self._time_limit, margins.view_at(0)
        )
        path = problem.motion.positions.at(solution.x) + forecast.origin
        shots = [
            Shot(tick, path[tick], phi, offer.targets[list(seen)]) for tick, phi, seen in solution.pictures
        ]
        return problem, solution, shots

    def _in_the_clear(self, course: Course, positions: Floats) -> Floats:
        """Where the course is at each tick, or short of that where the last plan cannot fly straight to it.

        A pull through a wall would hold the plan's end on the wrong side of it.
        """
        times = np.maximum(np.arange(len(positions)) - (self._lead - 1), 0.0)
        wishes, airspace, free = course.at(times), self._airspace, np.s_[self._lead :]
        graze = -GRAZE_SHARE * airspace.clearance
        blocked = self._lead + np.flatnonzero(~airspace.segments_clear(positions[free], wishes[free], graze))
        if len(blocked):
            nearer = course.at(times[blocked, None] * np.linspace(0.9, 0.1, 9))
            clear = airspace.segments_clear(
                np.repeat(positions[blocked], 9, axis=0), nearer.reshape(-1, 3), graze
            )
            for tick, options, usable in zip(blocked, nearer, clear.reshape(-1, 9), strict=True):
                wishes[tick] = options[usable.argmax()] if usable.any() else positions[tick - 1]
        return wishes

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
