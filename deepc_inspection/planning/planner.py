"""The one planner. The command line, the ROS node and the replay all call its `step`."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.tally import Tally
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.errors import PoorData
from deepc_inspection.findings import Findings
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.guidance.legs import ends_at_start
from deepc_inspection.p1.checked import deadline_of, solve_checked
from deepc_inspection.p1.handling import Handling
from deepc_inspection.p1.problem import Pictures, Problem, Solution
from deepc_inspection.p1.situation import CostToGo, LastPlan, Situation
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.p1.terms import terms
from deepc_inspection.planning.aim import schedule
from deepc_inspection.planning.ending import CUT_SHORT, Outcome, Settling, usable_s
from deepc_inspection.planning.found_site import LEAST_ERROR_M, FoundSite
from deepc_inspection.planning.gaps import Gaps
from deepc_inspection.planning.guidance import Guidance
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.preflight import SecondLook
from deepc_inspection.planning.retreat import Retreat
from deepc_inspection.planning.shift import cut_short_of_obstacles, settle_pictures, shift_plan
from deepc_inspection.planning.targets import EarlierPictures, Targets
from deepc_inspection.planning.triggered import Triggered
from deepc_inspection.prediction.accuracy import Errors
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.forecast import Forecast
from deepc_inspection.prediction.margins import SLOW_M_S, Margins
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import OUTPUT_COUNT, POSITION, VELOCITY, Exposure, Sample

# Viewpoints leave room for this much more error than the data show, since flight adds gusts and speed.
GROWTH = 1.4
NEWS_TICKS = 2  # the guidance is revised for obstacles at most this often
TROUBLE_HORIZONS = 2  # for which the vehicle holds before it gives the mission up


class Planner:
    """Chooses motion, gimbal angles and targets each tick. It knows the vehicle only from `data`.

    Making one takes from half a second to many seconds: it finds the views and a first tour.

    Args:
        start: (3,), where the mission began, and where `mission.return_to_start` returns to.
        earlier: rows of saved progress. Their inspections stand.
        first_step: the first tick to plan. `mission.max_steps` counts from it.
        last_plan: the plan that the vehicle is flying, when taking over in mid-flight.
        accuracy: as in `Sample`, before the first one.
        pictures: of earlier sorties. They count towards `quality.views` and `targets.coverage`.

    Attributes:
        holding: set it to brake to a hover and stay there; clear it to go on.
        returning: set it to fly back to the start and end there.
        held: whether the last sample was that hover.
        outcome: None until the last sample was the hover that ends the mission.
        plan: the last one, with its commands in the mesh's frame.
        problem, situation, guidance: the last P1, and what it was posed from.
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
        accuracy: float = 0.0,
        pictures: EarlierPictures | None = None,
    ) -> None:
        self._settings, self._kind, start = settings, kind_of(settings), np.array(start, dtype=float)
        self._first_step, self._last_step = first_step, first_step + settings.mission.max_steps
        self._solver, self._site = make_solver(settings), FoundSite(scene.nothing_sensed())
        self._airspace = scene.airspace(settings.limits).with_sensed(self._site.sensed)
        accuracy = math.hypot(accuracy, LEAST_ERROR_M) if settings.lidar.range else accuracy
        self._predictor, handling = _learn(data, settings)
        self._lead, self._margins = handling.lead, self._measure_margins(accuracy)
        self._cruise, slow = self._margins.speed, self._measure_margins(accuracy, SLOW_M_S)
        errors = self._predictor.errors()._replace(accuracy=accuracy)
        expected = Margins.of(errors._replace(position=GROWTH * errors.position), settings)
        self._guide = Guide(
            scene.visibility(settings, self._site.sensed),
            self._airspace,
            settings,
            start,
            expected,
            slow,
            handling,
        )
        exact = self._margins.view < Margins.of(Errors(1e-3), settings).view
        second_look = None if exact else SecondLook(scene, settings, start)
        self._targets = Targets(scene, self._guide, settings, earlier, second_look)
        ledger = self._ledger = self._targets.ledger
        if pictures:
            self._targets.credit_earlier(pictures, self._margins.credit)
        task = self._targets.task(ledger.tally, self._ticks_left(first_step))
        self._guide.prepare(task, settings.solver.tour_effort)
        self._gaps, self._retreat = (
            Gaps(self._guide.viewpoints, ledger, settings),
            Retreat(self._airspace, settings),
        )
        self._triggered = Triggered(self._targets, settings)
        self._ending, self._braking = Settling(settings.deepc.horizon), Settling(settings.deepc.horizon)

        self.holding = self.returning = self.held = self._was_holding = False
        self.outcome: Outcome | None = None
        self._cut_short: Outcome | None = None
        self._observed_step, self._troubled, self._news_age = first_step, 0, NEWS_TICKS
        self.situation: Situation | None = None
        self.problem: Problem | None = None
        self.guidance: Guidance | None = None
        self.plan, self._trouble = last_plan, ""
        self._pictures: Pictures = ()
        self._cuts: dict[str, dict] = {}

    def step(
        self, sample: Sample, findings: Findings | None = None, recorded: Guidance | None = None
    ) -> Plan:
        """From the sample of tick t, plan ticks t + 1 … t + N. There is a whole tick to do it in.

        With a lidar's `findings`, the sample and the plan's commands are in the vehicle's own estimate.
        A replay gives the `recorded` guidance, which then takes the place of the planner's own.
        """
        began = time.perf_counter()
        sample = self._site.to_mesh(sample, findings, self.plan)
        captured = self._take_in(sample)
        self._watch_the_time(sample)
        self._watch_the_site()
        self._targets.find_views()
        plan = self._flee(sample) if self._trouble else self._solve(sample, recorded)
        return replace(self._site.to_vehicle(plan), captured=captured, solve_s=time.perf_counter() - began)

    def _solve(self, sample: Sample, recorded: Guidance | None) -> Plan:
        forecast = self._predictor.forecast()
        forecast = replace(forecast, origin=forecast.origin + self._site.steps)
        last, outlook = self._shift_last_plan(sample, forecast)
        self.guidance = recorded or Guidance(
            last, self._look_past_horizon(sample, last, outlook), self._guide.go_slowly
        )
        last, ahead, self._guide.go_slowly = self.guidance
        deadline = deadline_of(self._settings)
        now = self.situation = self._situation(forecast, last, ahead)
        self.problem, solution = solve_checked(terms(now), now, self._solver, deadline)
        bolder = self._guide.last_chance(
            ahead, last, ahead.candidates.restore(solution.pictures), self._margins
        )
        if bolder and time.perf_counter() < deadline:
            now = self.situation = replace(now, ahead=bolder)
            self.problem, solution = solve_checked(terms(now), now, self._solver, deadline)
        self.plan = self._to_plan(sample, now, solution)
        self._judge_ending(sample, done=not self._goes_home or self._guide.is_home(last, self._margins))
        return self.plan

    def observe(self, sample: Sample, findings: Findings | None = None) -> tuple[int, ...]:
        """Learn from a sample and credit its picture, without planning. Gives the facets first seen."""
        return self._take_in(self._site.to_mesh(sample, findings, self.plan))

    def _take_in(self, sample: Sample) -> tuple[int, ...]:
        if self._site.jumped:
            self.forget_history()
        outputs = sample.state[: OUTPUT_COUNT[self._settings.vehicle.command]].copy()
        outputs[POSITION] -= self._site.steps
        self._predictor.observe(sample.command.input, outputs)
        self._margins = self._measure_margins(sample.accuracy)
        self._cruise, self._trouble = self._margins.speed, self._retreat.observe(sample, self._margins)
        if self._guide.go_slowly and self._kind.sets_velocity:
            # The speed comes down no faster than the vehicle can brake.
            speed = max(np.linalg.norm(sample.state[VELOCITY]), np.linalg.norm(sample.command.input))
            self._margins = self._measure_margins(sample.accuracy, max(SLOW_M_S, float(speed) - 0.8))
        if self.holding:  # a pause does not spend mission.max_steps
            self._last_step += max(sample.step - self._observed_step, 0)
        self._observed_step = sample.step
        counted = [each for each in sample.exposures if self._first_step <= each.step <= self._last_step]
        captured = tuple(facet for exposure in counted for facet in self._credit(exposure))
        self._triggered.observe(sample)
        return captured

    @property
    def targets(self) -> list[Target]:
        """The scene's targets in order, then those added in flight."""
        return self._targets.rows

    def add_targets(self, facets: Sequence[int] | Ints, rewards: Sequence[float] | Floats) -> None:
        """Add targets in flight. The next ticks find their views. A facet that is a target stays as it is."""
        self._targets.add(facets, rewards)

    def forget_history(self) -> None:
        """Drop the recent samples and the last plan, after the estimator or the clock has jumped."""
        self._predictor.forget_history()
        self._drop_plan()

    def _measure_margins(self, accuracy: float, top_speed: float | None = None) -> Margins:
        errors = self._predictor.errors(slow=top_speed == SLOW_M_S)._replace(accuracy=accuracy)
        return Margins.of(errors, self._settings, top_speed)

    def _credit(self, exposure: Exposure) -> list[int]:
        seen = self._targets.credit(exposure, self._margins.credit)
        if len(seen):
            self._guide.stalls.progressed(inspected=True)
        self._gaps.record(exposure.pose)
        facets = self._ledger.facets[seen[~self._ledger.unseen[seen]]]
        return facets[facets < len(self._targets.visibility.structure.faces)].tolist()

    def _watch_the_time(self, sample: Sample) -> None:
        """Stop inspecting when the steps or the battery run out, or the operator calls the vehicle back."""
        period = self._settings.deepc.period
        battery_s = usable_s(self._settings) - (sample.step - self._first_step) * period
        battery_s = battery_s if sample.battery_s is None else min(battery_s, sample.battery_s)
        if battery_s < np.inf and battery_s <= self._guide.ticks_home()[0] * period:
            self._cut_short, self.returning = self._cut_short or "low_battery", True
        elif self.returning:
            self._cut_short = self._cut_short or "returned"
        elif sample.step >= self._last_step:
            self._cut_short = "out_of_steps"
        if self._cut_short:
            self._targets.close_all(CUT_SHORT[self._cut_short])

    def _watch_the_site(self) -> None:
        """Tell the guidance of obstacles, and give up if the lidar's trouble lasts."""
        self._news_age += 1
        if self._news_age >= NEWS_TICKS and (news := self._site.take_news()):
            self._news_age = 0
            self._guide.revise(*news)
            self._targets.revise(cells_gone=len(news[1]))
        self._troubled = self._troubled + 1 if self._site.trouble else 0
        if self._troubled > TROUBLE_HORIZONS * self._settings.deepc.horizon:
            self._targets.close_all(f"given up: {self._site.trouble}")

    @property
    def _goes_home(self) -> bool:
        return (self.returning or ends_at_start(self._settings)) and not self._site.trouble

    def _shift_last_plan(self, sample: Sample, forecast: Forecast) -> tuple[LastPlan, Tally]:
        tolerance = self._settings.limits.clearance + self._margins.clearance
        gimbal = sample.command.after(self._settings.deepc.period).gimbal
        last = shift_plan(self.plan, self._pictures, sample, forecast, tolerance, gimbal)
        last = cut_short_of_obstacles(last, self._airspace)
        self._triggered.expect_commanded(sample, forecast, self._margins)
        last = last._replace(ready=self._triggered.ready(sample))
        outlook = self._triggered.outlook(self._margins)
        last = settle_pictures(last, self._targets, outlook, self._margins, self._lead)
        self._triggered.expect_settled(sample, last)
        return last, outlook

    def _look_past_horizon(self, sample: Sample, last: LastPlan, outlook: Tally) -> CostToGo:
        ticks_left = self._ticks_left(sample.step + 1)
        order: Any = (
            "hold" if self.holding or self._site.trouble else "return" if self.returning else "inspect"
        )
        task = self._targets.task(outlook, ticks_left, order)
        ahead = self._guide.cost_to_go(sample.position, last, self._margins, self._cruise, task)
        for number in self._guide.failed:
            self._ledger.close(number, "pending", "given up: no attempt got a sure view of it")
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
            **schedule(now, solution.x, self._pictures, self._ledger.facets, self._gaps)._asdict(),
            period=self._settings.deepc.period,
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
        self.outcome = (
            None if not over else "complete" if self._targets.complete else self._cut_short or "gave_up"
        )

    def _drop_plan(self) -> None:
        self.plan, self._pictures, self.situation, self.problem, self.guidance = None, (), None, None, None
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
