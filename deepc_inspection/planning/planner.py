"""The one planner. The command line, the ROS node and the replay all call its `step`."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.geometry.camera import Camera, turn_between
from deepc_inspection.geometry.visibility import Visibility
from deepc_inspection.planning.formulate import Formulation, Situation
from deepc_inspection.planning.guidance.guide import Course, Guide
from deepc_inspection.planning.ledger import Ledger, Target
from deepc_inspection.planning.margins import GRAVITY, Margins
from deepc_inspection.planning.motion import Forecast, Handling
from deepc_inspection.planning.offer import Shot
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.problem import Problem
from deepc_inspection.planning.seams import Seams
from deepc_inspection.planning.aim import gimbal_schedule
from deepc_inspection.planning.solvers import make_solver
from deepc_inspection.planning.watchdog import Watchdog
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import OUTPUT_COUNT, TILT, VELOCITY, Sample

Outcome = Literal["complete", "out_of_steps", "gave_up"]

# A vehicle that gusts keep from hovering ends its mission after this many horizons of trying.
SETTLING_HORIZONS = 3
GIVE_UP_HORIZONS = 5
EXACT_ENOUGH_M = 1e-3
UNTRUSTED = "the prediction errors are too large to fly on"


class Planner:
    """Chooses motion, gimbal angles and targets each tick. It knows the vehicle only from `data`.

    Making one takes from half a second to many seconds: it finds the views and a first tour.

    Args:
        start: (3,), where the mission began, and where `mission.return_to_start` returns to.
        earlier: rows of saved progress. Their inspections stand.
        first_step: the first tick to plan. `mission.max_steps` counts from it.
        last_plan: the plan that the vehicle is flying, when taking over in mid-flight.

    Attributes:
        holding: set it to brake to a hover and stay there; clear it to go on.
        at_rest: whether the last sample was a hover.
        outcome: None until the last sample was the hover that ends the mission.
        problem: the last P1.
    """

    def __init__(
        self,
        scene: Scene,
        data: DataSet,
        settings: Settings,
        start: Floats,
        earlier: Sequence[Target] = (),
        first_step: int = 0,
        last_plan: Plan | None = None,
    ) -> None:
        self._settings, self._start = settings, np.array(start, dtype=float)
        self._first_step, self._last_step = first_step, first_step + settings.mission.max_steps
        solver = make_solver(settings)
        self._predictor = Predictor(data, settings.deepc)
        drift = self._predictor.position_error[:8].max()
        if settings.vehicle.command == "wrench" and drift > EXACT_ENOUGH_M:
            raise PoorData(
                f"these data predict positions only to {drift:.2g} m, and thrust and torques held for a whole "
                f"tick need {EXACT_ENOUGH_M} m or better: fly through an autopilot, with vehicle.command=velocity"
            )
        self._predictor.observe(data.inputs[-1], data.outputs[-1])
        self._lead, agility = Handling.probe(Forecast.of(self._predictor), settings)
        self._predictor.forget_history()
        self._margins = Margins.measured(self._predictor, settings)
        self._airspace, self._visibility = scene.airspace(settings.limits), _visibility(scene, settings)
        self._guide = Guide(self._visibility, self._airspace, settings, self._start, self._margins, agility)
        self._formulation = Formulation(settings, self._airspace, self._visibility, self._guide, self._lead, solver)
        self._ledger, self._watchdog = Ledger(), Watchdog(settings.deepc.horizon)
        _enrol(_targets(scene, earlier), self._ledger, self._guide)
        self._guide.prepare(self._ledger.open.copy(), self._ledger.rewards, self._ticks_left(first_step))

        self._seams = Seams(self._visibility, self._guide.viewpoints) if self._guide.legs.crowded else None
        self.holding, self.at_rest = False, True
        self.outcome: Outcome | None = None
        self.problem: Problem | None = None
        self._plan = last_plan
        self._shots: list[Shot] = []
        self._slipped = np.zeros(0, dtype=int)
        self._hold_at: Floats | None = None
        self._settling = self._untrusted = 0

    @property
    def targets(self) -> list[Target]:
        """The scene's targets in order, then those added in flight."""
        return list(self._ledger.rows)

    def add_targets(self, facets: Sequence[int] | Ints, rewards: Sequence[float] | Floats) -> None:
        """Add targets in flight. A facet that is a target already stays as it is."""
        count = len(self._visibility.structure.faces)
        targets = [Target(int(facet), float(reward)) for facet, reward in zip(facets, rewards, strict=True)]
        for target in targets:
            if not 0 <= target.facet < count:
                raise BadInput(f"facet {target.facet} is out of range: the structure has {count} facets")
            if not 0 <= target.reward < np.inf:
                raise BadInput(f"the reward of facet {target.facet} is {target.reward}: it must be 0 or more")
        _enrol(targets, self._ledger, self._guide)
        self._watchdog.progressed()

    def forget_history(self) -> None:
        """Drop the recent samples and the last plan, after the estimator or the clock has jumped."""
        self._predictor.forget_history()
        self._plan, self._shots, self._hold_at = None, [], None
        self._watchdog.progressed()

    def observe(self, sample: Sample) -> tuple[int, ...]:
        """Learn from a sample and credit its picture, without planning. Returns the facets it first showed."""
        outputs = sample.state[: OUTPUT_COUNT[self._settings.vehicle.command]]
        self._predictor.observe(sample.command.input, outputs)
        self._margins = Margins.measured(self._predictor, self._settings)
        self.at_rest = self._is_hover(sample)
        if not sample.has_picture or not self._first_step <= sample.step <= self._last_step:
            return ()
        seen = self._shown(sample.position, sample.gimbal, self._ledger.unseen, self._margins.credit)
        for number in seen.tolist():
            self._ledger.credit(number, sample.step)
        if self._seams:
            self._seams.record(sample.position, sample.gimbal)
        if len(seen):
            self._watchdog.progressed(inspected=True)
        return tuple(self._ledger.facets[seen].tolist())

    def step(self, sample: Sample) -> Plan:
        """From the sample of tick t, plan ticks t + 1 … t + N. There is a whole tick to do it in."""
        began = time.perf_counter()
        captured = self.observe(sample)
        if not self._margins.trusted and self._settings.vehicle.command == "velocity":
            return replace(self._stand_still(sample), captured=captured, solve_s=time.perf_counter() - began)
        self._untrusted = 0
        now = self._situation(sample)
        course, wanted = self._course(sample, now)
        self.problem, solution, self._shots = self._formulation.solve(now, course, wanted, self._ledger.rewards)
        self._note_slips(course)
        motion = self.problem.motion
        positions = motion.positions.at(solution.x) + self.problem.origin
        self._plan = Plan(
            step=sample.step + 1,
            inputs=motion.inputs.at(solution.x),
            positions=positions,
            gimbal=self._aim(now.gimbal, course, positions),
            captured=captured,
            objective=solution.objective,
            fallback=solution.note,
            margin=now.margins.clearance,
            solve_s=time.perf_counter() - began,
        )
        return self._plan

    def _stand_still(self, sample: Sample) -> Plan:
        """With predictions that far off, the autopilot's own hover is safer than any plan. Learning goes on."""
        horizon = self._settings.deepc.horizon
        self._plan, self._shots, self._hold_at = None, [], None
        self._untrusted += 1
        if self._untrusted > GIVE_UP_HORIZONS * horizon:
            self._ledger.close_all(f"given up: {UNTRUSTED}")
        self._judge_end(sample, done=not self._ledger.open.any())
        rows = (np.tile(row, (horizon, 1)) for row in (np.zeros(3), sample.position, sample.command.gimbal))
        inputs, positions, gimbal = rows
        return Plan(sample.step + 1, inputs, positions, gimbal, fallback=UNTRUSTED, margin=self._margins.clearance)

    def _situation(self, sample: Sample) -> Situation:
        """The last plan, shifted to this tick, and which of its pictures can be counted on."""
        forecast, plan = Forecast.of(self._predictor), self._plan
        horizon = self._settings.deepc.horizon
        inputs = np.zeros_like(forecast.inputs.free)
        positions, shots = np.tile(forecast.origin, (horizon, 1)), []
        if plan is not None and (shift := sample.step + 1 - plan.step) >= 0:
            inputs[: max(horizon - shift, 0)] = plan.inputs[shift:]
            planned = plan.positions[np.minimum(np.arange(horizon) + shift, horizon - 1)]
            # Far off the plan, it may lie behind a wall: then start afresh from where the vehicle is.
            if np.linalg.norm(planned[0] - forecast.origin) < self._airspace.clearance + self._margins.clearance:
                positions[1:] = planned[1:]
                shots = [
                    Shot(tick - shift, positions[tick - shift], orientation, targets[self._ledger.open[targets]])
                    for tick, _, orientation, targets in self._shots
                    if tick >= shift
                ]
        settled = []
        for tick, position, orientation, _ in shots:
            angles = self._visibility.camera.angles[orientation]
            if tick < self._lead and (tick > 0 or (angles == sample.command.gimbal).all()):
                seen = self._shown(position, angles, self._ledger.open, self._margins.view_at(tick))
                settled.append(Shot(tick, position, orientation, seen))
        shots = [*settled, *(shot for shot in shots if shot.tick >= self._lead)]
        return Situation(forecast, self._margins, inputs, positions, sample.command.gimbal, _once(shots), _once(settled))

    def _course(self, sample: Sample, now: Situation) -> tuple[Course, Bools]:
        """Where to head for, and the targets that are left to the tour."""
        ledger, guide, camera = self._ledger, self._guide, self._visibility.camera
        if sample.step >= self._last_step:
            ledger.close_all("mission.max_steps ran out")
        wanted = ledger.open.copy()
        for shot in now.settled:
            wanted[shot.targets] = False
        going_home = self._settings.mission.return_to_start and not self._watchdog.lost
        committed = now.positions[self._lead - 1]
        if going_home and not ledger.open.any():
            going_home = np.linalg.norm(committed - self._start) > 1e-3 + 2 * now.margins.clearance
        self._judge_end(sample, done=not ledger.open.any() and not going_home)
        if self.holding or not (wanted.any() or going_home):
            self._watchdog.progressed()
            if self._hold_at is None:
                at_home = self._settings.mission.return_to_start and not self.holding and not self._watchdog.lost
                self._hold_at = self._start if at_home else now.positions[min(self._lead, len(now.positions) - 1)]
            return Course(self._hold_at[None], np.zeros(1)), np.zeros_like(wanted)
        self._hold_at = None
        before = now.positions[self._lead - 2] if self._lead > 1 else sample.position
        aim = camera.angles[now.settled[-1].orientation] if now.settled else now.gimbal
        orientation = int(np.abs(turn_between(aim, camera.angles)).sum(axis=1).argmin())
        ticks_left = self._ticks_left(sample.step + 1)
        guide.update(np.array([before, committed]), orientation, now.margins.speed, wanted, ledger.rewards, ticks_left, self._watchdog.struggling)
        if self._watchdog.stalled(guide.remaining):
            for number in self._watchdog.hopeless(guide.give_up_first_stop(), ledger.open):
                ledger.close(number, "pending", "given up: no attempt got a sure view of it")
            wanted &= ledger.open
            guide.update(np.array([before, committed]), orientation, now.margins.speed, wanted, ledger.rewards, ticks_left, self._watchdog.struggling)
        halt_for = np.zeros_like(wanted)
        halt_for[self._slipped] = True
        course = guide.course(len(now.positions) - self._lead + 0.5, halt_for)
        return course.first_straight() if self._watchdog.struggling else course, wanted

    def _note_slips(self, course: Course) -> None:
        """A stop that was well within the horizon and still got no picture: wait there rather than fly past."""
        planned = np.concatenate([np.zeros(0, dtype=int), *(shot.targets for shot in self._shots)])
        offered = self._ledger.facets
        assert self.problem is not None
        due = [stop.targets for stop in course.stops if stop.ticks <= max(self._settings.deepc.horizon - self._lead - 2, 1)]
        slipped = np.setdiff1d(np.concatenate([planned[:0], *due]), planned)
        self._slipped = slipped[np.isin(offered[slipped], self.problem.views.facets)]

    def _judge_end(self, sample: Sample, done: bool) -> None:
        self._settling = self._settling + 1 if done else 0
        self.outcome = None
        if done and (self.at_rest or self._settling > SETTLING_HORIZONS * self._settings.deepc.horizon):
            if all(target.status != "pending" for target in self._ledger.rows):
                self.outcome = "complete"
            else:
                self.outcome = "out_of_steps" if sample.step >= self._last_step else "gave_up"

    def _is_hover(self, sample: Sample) -> bool:
        speed = np.linalg.norm(sample.state[VELOCITY])
        still = 1e-3 + self._margins.credit
        if self._settings.vehicle.command == "velocity":
            return bool(max(speed, np.linalg.norm(sample.command.input) / 2) < still + 0.1)
        turning = np.abs(np.r_[sample.state[TILT[0] : TILT[1] + 2], sample.command.input]).max()
        return bool(speed < still and turning < 1e-4 + self._margins.credit)

    def _shown(self, position: Floats, angles: Floats, among: Bools, margin: float) -> Ints:
        """The ledger numbers, of those marked in `among`, that a picture shows."""
        near = self._guide.viewpoints.within_reach(position)
        near = near[among[near]]
        return near[self._visibility.sees(self._ledger.facets[near], position, angles, margin)]

    def _aim(self, committed: Floats, course: Course, positions: Floats) -> Floats:
        camera, deepc = self._visibility.camera, self._settings.deepc
        goals = [(shot.tick, shot.orientation) for shot in self._shots if shot.tick > 0]
        goals += [(deepc.horizon, stop.orientation) for stop in course.stops[-1:]]
        if self._seams and not self.holding and not (goals and goals[0][0] == 1):
            allowed = camera.slew_ticks(committed, deepc.period) <= 1
            for tick, orientation in goals[:1]:
                allowed &= camera.slew_ticks(camera.angles[orientation], deepc.period) < tick
            self._seams.record(positions[0], committed)
            if (spare := self._seams.best_orientation(positions[1], allowed)) is not None:
                goals.insert(0, (1, spare))
        return gimbal_schedule(camera, committed, goals, deepc.horizon, deepc.period)

    def _ticks_left(self, step: int) -> float:
        """From the position that is committed when `step` is planned, to the last tick that counts."""
        return self._last_step - (step + self._lead - 1)


def preflight(scene: Scene, settings: Settings, start: Floats) -> tuple[list[Target], int]:
    """Without data or flight: the targets, with the unreachable ones marked, and an estimate of the steps."""
    limits, period = settings.limits, settings.deepc.period
    settings = settings.model_copy(update={"solver": settings.solver.model_copy(update={"tour_effort": 0.3})})
    agility = np.full(3, min(GRAVITY * limits.tilt, limits.acceleration or np.inf) * period**2)
    margins, ledger = Margins.of(0, 0, settings), Ledger()
    guide = Guide(_visibility(scene, settings), scene.airspace(limits), settings, start, margins, agility)
    _enrol(_targets(scene, ()), ledger, guide)
    guide.prepare(ledger.open, ledger.rewards, np.inf)
    return ledger.rows, round(guide.remaining) + (3 if ledger.open.any() else 0)


def _visibility(scene: Scene, settings: Settings) -> Visibility:
    return Visibility(scene.structure, scene.solid, Camera(settings.camera, settings.gimbal), settings.visibility)


def _targets(scene: Scene, earlier: Sequence[Target]) -> list[Target]:
    saved = {target.facet: target for target in earlier}
    given = zip(scene.facets.tolist(), scene.rewards.tolist(), strict=True)
    return [*(saved.get(facet, Target(facet, float(reward))) for facet, reward in given), *earlier]


def _enrol(targets: list[Target], ledger: Ledger, guide: Guide) -> None:
    new = ledger.add(targets)
    unreachable = guide.viewpoints.add_targets(ledger.facets[new], np.flatnonzero(ledger.open[new]))
    for number, reason in unreachable.items():
        ledger.close(number, "unreachable", reason)


def _once(shots: list[Shot]) -> list[Shot]:
    """The shots, with each target left only in the first that has it."""
    taken, kept = np.zeros(0, dtype=int), []
    for shot in shots:
        if len(fresh := shot.targets[~np.isin(shot.targets, taken)]):
            kept.append(shot._replace(targets=fresh))
            taken = np.r_[taken, fresh]
    return kept
