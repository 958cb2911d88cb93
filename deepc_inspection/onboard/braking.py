"""Where a plan may be left for a plain stop, should the measurements fail."""

import numpy as np

from deepc_inspection.arrays import Bools
from deepc_inspection.p1.situation import Situation
from deepc_inspection.planning.plan import Plan

AT_REST_M = 0.15  # the longest last leg of a stop that counts as finished
# A blind vehicle drifts, so it stops with this much more room wherever the plan offers it.
DRIFT_M = 0.5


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
    may_brake[-1] = True  # the plan's own hover
    room = np.where(may_brake, np.minimum(airspace.room(paths[:, -1]), plan.margin + DRIFT_M), -np.inf)
    return may_brake & (room >= np.maximum.accumulate(room[::-1])[::-1] - 0.05)
