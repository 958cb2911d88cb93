"""The one planner. The command line, the ROS node and the replay all call its `step`."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.pose import Pose
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.errors import PoorData
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.p1.checked import solve_checked
from deepc_inspection.p1.handling import Handling
from deepc_inspection.p1.problem import Pictures, Problem, Solution
from deepc_inspection.p1.situation import CostToGo, LastPlan, Situation
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.p1.terms import terms
from deepc_inspection.planning.aim import Aim
from deepc_inspection.planning.ending import Outcome, Settling, outcome_of
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.preflight import beyond_any_vehicle
from deepc_inspection.planning.retreat import Retreat
from deepc_inspection.planning.shift import settle_pictures, shift_plan
from deepc_inspection.planning.targets import Targets
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.forecast import Forecast
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import OUTPUT_COUNT, Sample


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
        held: whether the last sample was that hover.
        outcome: None until the last sample was the hover that ends the mission.
        situation, problem: the last P1, and what it was posed from.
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
        self._settings, self._kind, start = settings, kind_of(settings), np.array(start, dtype=float)
        self._first_step, self._last_step = first_step, first_step + settings.mission.max_steps
        self._solver, self._airspace = make_solver(settings), scene.airspace(settings.limits)
        self._predictor, handling = _learn(data, settings)
        self._lead, self._margins = handling.lead, Margins.measured(self._predictor, settings)
        self._guide = Guide(
            scene.visibility(settings), self._airspace, settings, start, self._margins, handling
        )
        exact = self._margins.view < Margins.of(1e-3, 0, settings).view
        second_look = None if exact else partial(beyond_any_vehicle, scene, settings, start)
        self._targets = Targets(scene, self._guide, earlier, second_look)
        ledger = self._ledger = self._targets.ledger
        self._guide.prepare(
            ledger.open, ledger.rewards, self._ticks_left(first_step), settings.solver.tour_effort
        )
        self._aim, self._retreat = (
            Aim(self._guide.viewpoints, ledger, settings),
            Retreat(self._airspace, settings),
        )
        self._ending, self._braking = Settling(settings.deepc.horizon), Settling(settings.deepc.horizon)

        self.holding = self.held = self._was_holding = False
        self.outcome: Outcome | None = None
        self.situation: Situation | None = None
        self.problem: Problem | None = None
        self._plan, self._trouble = last_plan, ""
        self._pictures: Pictures = ()
        self._cuts: dict[str, dict] = {}

    def step(self, sample: Sample) -> Plan:
        """From the sample of tick t, plan ticks t + 1 … t + N. There is a whole tick to do it in."""
        began = time.perf_counter()
        captured = self.observe(sample)
        self._targets.find_views()
        plan = self._flee(sample) if self._trouble else self._solve(sample)
        return replace(plan, captured=captured, solve_s=time.perf_counter() - began)

    def _solve(self, sample: Sample) -> Plan:
        forecast = self._predictor.forecast()
        last = self._shift_last_plan(sample, forecast)
        ahead = self._look_past_horizon(sample, last)
        now = self.situation = self._situation(forecast, last, ahead)
        self.problem, solution = solve_checked(terms(now), now, self._solver)
        self._plan = self._to_plan(sample, now, solution)
        self._judge_ending(sample, done=self._guide.is_home(last, self._margins))
        return self._plan

    def observe(self, sample: Sample) -> tuple[int, ...]:
        """Learn from a sample and credit its picture, without planning. Gives the facets first seen."""
        self._predictor.observe(
            sample.command.input, sample.state[: OUTPUT_COUNT[self._settings.vehicle.command]]
        )
        self._margins = Margins.measured(self._predictor, self._settings)
        self._trouble = self._retreat.observe(sample, self._margins)
        counts = sample.has_picture and self._first_step <= sample.step <= self._last_step
        seen = self._credit(Pose(sample.position, sample.gimbal), sample.step) if counts else ()
        if sample.step >= self._last_step:
            self._targets.close_all("mission.max_steps ran out")
        return seen

    @property
    def targets(self) -> list[Target]:
        """The scene's targets in order, then those added in flight."""
        return list(self._ledger.rows)

    def add_targets(self, facets: Sequence[int] | Ints, rewards: Sequence[float] | Floats) -> None:
        """Add targets in flight. The next ticks find their views. A facet that is a target stays as it is."""
        self._targets.add(facets, rewards)

    def forget_history(self) -> None:
        """Drop the recent samples and the last plan, after the estimator or the clock has jumped."""
        self._predictor.forget_history()
        self._drop_plan()

    def _credit(self, pose: Pose, step: int) -> tuple[int, ...]:
        """Set Ξ from a measured pose."""
        seen = self._targets.shown(pose, self._ledger.unseen, self._margins.credit)
        for number in seen.tolist():
            self._ledger.credit(number, step)
            self._guide.stalls.progressed(inspected=True)
        self._aim.record(pose)
        return tuple(self._ledger.facets[seen].tolist())

    def _shift_last_plan(self, sample: Sample, forecast: Forecast) -> LastPlan:
        tolerance = self._settings.limits.clearance + self._margins.clearance
        last = shift_plan(self._plan, self._pictures, sample, forecast, tolerance)
        return settle_pictures(last, self._targets, self._margins, self._lead)

    def _look_past_horizon(self, sample: Sample, last: LastPlan) -> CostToGo:
        ledger, ticks_left = self._ledger, self._ticks_left(sample.step + 1)
        ahead = self._guide.cost_to_go(
            sample.position, last, self._margins, ledger.open, ledger.rewards, ticks_left, self.holding
        )
        for number in self._guide.failed:
            ledger.close(number, "pending", "given up: no attempt got a sure view of it")
        return ahead

    def _situation(self, forecast: Forecast, last: LastPlan, ahead: CostToGo) -> Situation:
        # Full speed is wanted along the last plan where that is fast, and elsewhere along the reference.
        flown = (
            last.inputs
            if self._kind.sets_velocity
            else forecast.velocities.at(forecast.decision(last.inputs))
        )
        fast = np.linalg.norm(flown, axis=1, keepdims=True) > 0.8 * self._margins.speed
        directions = np.where(fast, flown, np.diff(ahead.reference, axis=0, append=ahead.reference[-1:]))
        chosen = ahead.candidates.targets
        return Situation(
            self._settings,
            forecast,
            self._margins.speed,
            directions,
            self._margins,
            self._airspace,
            self._targets.visibility,
            last,
            ahead,
            self._ledger.facets[chosen],
            self._ledger.rewards[chosen],
            self._cuts,
        )

    def _to_plan(self, sample: Sample, now: Situation, solution: Solution) -> Plan:
        self._pictures = now.ahead.candidates.restore(solution.pictures)
        self._guide.note(self._pictures)
        positions = now.forecast.positions.at(solution.x) + now.forecast.origin
        return Plan(
            step=sample.step + 1,
            inputs=now.forecast.inputs.at(solution.x),
            positions=positions,
            gimbal=self._aim.schedule(now.last.gimbal, positions, self._pictures, now.ahead.expected),
            objective=solution.objective,
            fallback=solution.note,
            margin=now.margins.clearance,
        )

    def _flee(self, sample: Sample) -> Plan:
        self._drop_plan()
        if self._retreat.too_windy or self._retreat.overdue:
            self._targets.close_all(f"given up: {self._trouble}")
        plan = self._retreat.plan(sample, self._trouble, self._margins.clearance)
        self._judge_ending(sample, done=not plan.inputs.any() or self._retreat.overdue)
        return plan

    def _judge_ending(self, sample: Sample, done: bool) -> None:
        at_rest = self._kind.is_hover(sample, self._margins.credit)
        # The first plan to stop follows a command that was planned to go on.
        self.held = self._braking.has_stopped(self.holding and self._was_holding, at_rest)
        self._was_holding = self.holding
        over = self._ending.has_stopped(
            done and not self._ledger.open.any() and not self._targets.waiting, at_rest
        )
        self.outcome = outcome_of(self._ledger, sample.step >= self._last_step) if over else None

    def _drop_plan(self) -> None:
        self._plan, self._pictures, self.situation, self.problem = None, (), None, None
        self._guide.reset()

    def _ticks_left(self, step: int) -> float:
        """From the position that is committed when `step` is planned, to the last tick that counts."""
        return self._last_step - (step + self._lead - 1)


def _learn(data: DataSet, settings: Settings) -> tuple[Predictor, Handling]:
    predictor, most = Predictor(data, settings.deepc), kind_of(settings).most_error
    if (drift := predictor.position_error[:8].max()) > most:
        raise PoorData(
            f"these data predict positions only to {drift:.2g} m, and thrust and torques held for a whole "
            f"tick need {most} m or better: fly through an autopilot, with vehicle.command=velocity"
        )
    predictor.observe(data.inputs[-1], data.outputs[-1])
    handling = Handling.probe(predictor.forecast(), settings)
    predictor.forget_history()
    return predictor, handling
