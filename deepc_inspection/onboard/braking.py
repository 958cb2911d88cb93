"""Where a plan may be left for a plain stop, should the measurements fail."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.p1.situation import Situation
from deepc_inspection.planning.plan import Plan
from deepc_inspection.settings.autopilot import MotionLimits

AT_REST_M = 0.15  # the longest last leg of a stop that counts as finished
# A blind vehicle drifts, so it stops with this much more room wherever the plan offers it.
DRIFT_M = 0.5
ONSET_S = (
    0.5  # until an autopilot that smooths its setpoints brakes in full: the delay, and its limit on jerk
)


def room_to_brake(plan: Plan, now: Situation | None) -> Bools:
    """(N,): whether zero velocity, from each row of the plan on, stops the vehicle clear of everything.

    DeePC predicts each stop. It is no straight line: a climb ends sooner than level flight does.
    """
    horizon = len(plan.inputs)
    if not (plan.inputs.any() and now and now.setpoints):  # zero thrust and torque stops nothing
        return np.full(horizon, not plan.inputs.any())
    forecast, airspace, flown = now.forecast, now.airspace, np.tri(horizon, k=-1)[:, :, None] * plan.inputs
    paths = np.array([forecast.positions.at(forecast.decision(inputs)) for inputs in flown]) + forecast.origin
    stop, leg = np.triu_indices(horizon - 1)  # the legs before a stop begins are the plan's own
    starts, ends = paths[stop, leg], paths[stop, leg + 1]
    clear = airspace.segments_clear(starts, ends, plan.margin) & (airspace.room_in_box(ends) >= plan.margin)
    may_brake = np.linalg.norm(paths[:, -1] - paths[:, -2], axis=1) < AT_REST_M
    may_brake[stop[~clear]] = False
    if np.isfinite((limits := now.settings.autopilot.motion).steps(1)).any():
        velocities = forecast.velocities.at(forecast.decision(plan.inputs))
        slow = _limited_stops(plan.positions, velocities, limits)
        ends = slow[:, 1:].reshape(-1, 3)
        clear = airspace.segments_clear(slow[:, :-1].reshape(-1, 3), ends, plan.margin)
        may_brake &= (clear & (airspace.room_in_box(ends) >= plan.margin)).reshape(horizon, -1).all(axis=1)
    may_brake[-1] = True  # the plan's own hover
    room = np.where(may_brake, np.minimum(airspace.room(paths[:, -1]), plan.margin + DRIFT_M), -np.inf)
    return may_brake & (room >= np.maximum.accumulate(room[::-1])[::-1] - 0.05)


def _limited_stops(positions: Floats, velocities: Floats, limits: MotionLimits) -> Floats:
    """(N, 5, 3): the stop from each row at the autopilot's limits, which a linear DeePC misses."""
    speeds = np.column_stack([*[np.hypot(*velocities[:, :2].T)] * 2, np.abs(velocities[:, 2])])
    braking = speeds / [limits.acceleration, limits.acceleration, limits.vertical_acceleration] + 1e-9
    times = np.linspace(0, braking.max(axis=1, keepdims=True), 4, axis=1).clip(max=braking[:, None])
    flown = velocities[:, None] * (ONSET_S + times - times**2 / (2 * braking[:, None]))
    return np.concatenate([positions[:, None], positions[:, None] + flown], axis=1)
