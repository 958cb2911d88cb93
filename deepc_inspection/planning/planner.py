"""The one planner. The command line, the ROS node and the replay all call its `step`."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.errors import PoorData
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.p1.problem import Problem
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.planning.aim import Aim
from deepc_inspection.planning.ending import Ending, Outcome, is_hover
from deepc_inspection.planning.formulate import Formulation
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.margins import Margins
from deepc_inspection.planning.motion import Forecast, Handling
from deepc_inspection.planning.offer import Shot
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.preflight import beyond_any_vehicle
from deepc_inspection.planning.retreat import Retreat
from deepc_inspection.planning.situation import Situation, review_shots, shift_plan
from deepc_inspection.planning.steering import Steering
from deepc_inspection.planning.targets import Targets
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import OUTPUT_COUNT, Sample

GIVE_UP_HORIZONS = 5
EXACT_ENOUGH_M = 1e-3
UNTRUSTED = "the prediction errors are too large to fly on"
TOO_WINDY = "the wind tilts the vehicle beyond limits.wind_tilt"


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
        self._settings, horizon, start = settings, settings.deepc.horizon, np.array(start, dtype=float)
        self._first_step, self._last_step = first_step, first_step + settings.mission.max_steps
        solver = make_solver(settings)
        self._predictor, (self._lead, agility) = _learn(data, settings)
        self._margins = Margins.measured(self._predictor, settings)
        airspace = scene.airspace(settings.limits)
        guide = Guide(scene.visibility(settings), airspace, settings, start, self._margins, agility)
        second_look = (
            partial(beyond_any_vehicle, scene, settings, start)
            if settings.vehicle.command == "velocity"
            else None
        )
        self._targets = Targets(scene, guide.viewpoints, earlier, second_look)
        ledger = self._ledger = self._targets.ledger
        guide.prepare(
            ledger.open.copy(), ledger.rewards, self._ticks_left(first_step), settings.solver.tour_effort
        )
        home = start if settings.mission.return_to_start else None
        self._steering = Steering(guide, ledger, horizon, self._lead, home)
        self._formulation = Formulation(settings, airspace, guide, self._lead, solver)
        self._aim = Aim(guide.viewpoints, ledger, settings)
        self._retreat = Retreat(airspace, settings)
        self._ending = Ending(ledger, horizon, self._last_step)

        self.holding, self.at_rest = False, True
        self.outcome: Outcome | None = None
        self.problem: Problem | None = None
        self._plan = last_plan
        self._shots: list[Shot] = []
        self._troubled_ticks = 0

    def step(self, sample: Sample) -> Plan:
        """From the sample of tick t, plan ticks t + 1 … t + N. There is a whole tick to do it in."""
        began = time.perf_counter()
        captured = self.observe(sample)
        if sample.step >= self._last_step:
            self._ledger.close_all("mission.max_steps ran out")
        trouble = self._trouble()
        self._troubled_ticks = self._troubled_ticks + 1 if trouble else 0
        plan = self._retreat_from(trouble, sample) if trouble else self._solve(sample)
        return replace(plan, captured=captured, solve_s=time.perf_counter() - began)

    def observe(self, sample: Sample) -> tuple[int, ...]:
        """Learn from a sample and credit its picture, without planning. Gives the facets first seen."""
        kind = self._settings.vehicle.command
        self._predictor.observe(sample.command.input, sample.state[: OUTPUT_COUNT[kind]])
        self._margins = Margins.measured(self._predictor, self._settings)
        self.at_rest = is_hover(sample, kind, self._margins.credit)
        if kind == "velocity":
            self._retreat.observe(sample)
        if not sample.has_picture or not self._first_step <= sample.step <= self._last_step:
            return ()
        seen = self._targets.shown(sample.position, sample.gimbal, self._ledger.unseen, self._margins.credit)
        for number in seen.tolist():
            self._ledger.credit(number, sample.step)
        self._aim.record(sample)
        if len(seen):
            self._steering.watchdog.progressed(inspected=True)
        return tuple(self._ledger.facets[seen].tolist())

    @property
    def targets(self) -> list[Target]:
        """The scene's targets in order, then those added in flight."""
        return list(self._ledger.rows)

    def add_targets(self, facets: Sequence[int] | Ints, rewards: Sequence[float] | Floats) -> None:
        """Add targets in flight. A facet that is a target already stays as it is."""
        self._targets.add(facets, rewards)
        self._steering.watchdog.progressed()

    def forget_history(self) -> None:
        """Drop the recent samples and the last plan, after the estimator or the clock has jumped."""
        self._predictor.forget_history()
        self._drop_plan()

    def _trouble(self) -> str:
        """Why P1 cannot be relied on. Without an autopilot there is nothing else to fly."""
        if self._settings.vehicle.command == "wrench":
            return ""
        return TOO_WINDY if self._retreat.too_windy else "" if self._margins.trusted else UNTRUSTED

    def _solve(self, sample: Sample) -> Plan:
        step, rewards = sample.step + 1, self._ledger.rewards
        now = self._situation(sample)
        self.outcome = self._ending.judge(sample.step, self._steering.done(now), self.at_rest)
        course, wanted = self._steering.course(sample.position, now, self._ticks_left(step), self.holding)
        problem, solution, self._shots = self._formulation.solve(now, course, wanted, rewards)
        self._steering.note_slips(course, self._shots, problem.views.facets)
        positions = problem.motion.positions.at(solution.x) + problem.origin
        self.problem = problem
        self._plan = Plan(
            step=step,
            inputs=problem.motion.inputs.at(solution.x),
            positions=positions,
            gimbal=self._aim.schedule(now.gimbal, positions, self._shots, course),
            objective=solution.objective,
            fallback=solution.note,
            margin=now.margins.clearance,
        )
        return self._plan

    def _retreat_from(self, trouble: str, sample: Sample) -> Plan:
        """Learning goes on meanwhile, so predictions may yet become good enough."""
        self._drop_plan()
        patience = GIVE_UP_HORIZONS * self._settings.deepc.horizon
        if self._retreat.too_windy or self._troubled_ticks > patience:
            self._ledger.close_all(f"given up: {trouble}")
        plan = self._retreat.plan(sample, trouble, self._margins.clearance)
        over = not self._ledger.open.any() and (not plan.inputs.any() or self._troubled_ticks > patience)
        self.outcome = self._ending.judge(sample.step, over, self.at_rest)
        return plan

    def _situation(self, sample: Sample) -> Situation:
        forecast, margins = Forecast.of(self._predictor), self._margins
        tolerance = self._settings.limits.clearance + margins.clearance
        inputs, positions, shots = shift_plan(self._plan, self._shots, sample.step + 1, forecast, tolerance)
        shots, settled = review_shots(shots, sample, self._targets, margins, self._lead)
        return Situation(forecast, margins, inputs, positions, sample.command.gimbal, shots, settled)

    def _drop_plan(self) -> None:
        self._plan, self._shots, self.problem = None, [], None
        self._steering.reset()

    def _ticks_left(self, step: int) -> float:
        """From the position that is committed when `step` is planned, to the last tick that counts."""
        return self._last_step - (step + self._lead - 1)


def _learn(data: DataSet, settings: Settings) -> tuple[Predictor, Handling]:
    predictor = Predictor(data, settings.deepc)
    drift = predictor.position_error[:8].max()
    if settings.vehicle.command == "wrench" and drift > EXACT_ENOUGH_M:
        raise PoorData(
            f"these data predict positions only to {drift:.2g} m, and thrust and torques held for a whole "
            f"tick need {EXACT_ENOUGH_M} m or better: fly through an autopilot, with vehicle.command=velocity"
        )
    predictor.observe(data.inputs[-1], data.outputs[-1])
    handling = Handling.probe(Forecast.of(predictor), settings)
    predictor.forget_history()
    return predictor, handling
