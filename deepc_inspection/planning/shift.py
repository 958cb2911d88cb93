"""The last plan, moved on by a tick."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.tally import Tally
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.p1.problem import Picture, Pictures, keep_targets
from deepc_inspection.p1.situation import LastPlan
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.targets import Targets
from deepc_inspection.pose import Pose
from deepc_inspection.prediction.forecast import Forecast
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.signals import Sample


def shift_plan(
    plan: Plan | None,
    pictures: Pictures,
    sample: Sample,
    forecast: Forecast,
    tolerance: float,
    gimbal: Floats,
) -> LastPlan:
    """What `plan` has from the tick after `sample` on; a hover if there is none.

    More than `tolerance` metres off the plan, it may lie behind a wall: then only its inputs are kept.
    """
    inputs = np.zeros_like(forecast.inputs.free)
    horizon, positions = len(inputs), np.tile(forecast.origin, (len(inputs), 1))
    if plan is None or (shift := sample.step + 1 - plan.step) < 0:
        return LastPlan(inputs, positions, gimbal, (), ())
    inputs[: max(horizon - shift, 0)] = plan.inputs[shift:]
    planned = plan.positions[np.minimum(np.arange(horizon) + shift, horizon - 1)]
    if np.linalg.norm(planned[0] - forecast.origin) >= tolerance:
        return LastPlan(inputs, positions, gimbal, (), ())
    positions[1:] = planned[1:]
    later = tuple(
        picture._replace(tick=picture.tick - shift) for picture in pictures if picture.tick >= shift
    )
    return LastPlan(inputs, positions, gimbal, later, ())


def cut_short_of_obstacles(last: LastPlan, airspace: Airspace) -> LastPlan:
    """End the plan before anything that was found since it was made. P1's free space grows from it."""
    if (
        not airspace.sensed
        or (clear := airspace.segments_clear(last.positions[:-1], last.positions[1:], 0)).all()
    ):
        return last
    stop, inputs, positions = max(int(clear.argmin()) - 1, 0), last.inputs.copy(), last.positions.copy()
    inputs[stop:], positions[stop:] = 0, positions[stop]
    pictures = tuple(picture for picture in last.pictures if picture.tick <= stop)
    return last._replace(inputs=inputs, positions=positions, pictures=pictures)


def settle_pictures(
    last: LastPlan, targets: Targets, outlook: Tally, margins: Margins, lead: int
) -> LastPlan:
    """Keep what is still wanted of each picture. Those before `lead` are settled, with all that they show.

    The settled ones are added to `outlook`.
    """

    def still_wanted(picture: Picture) -> list[int]:
        left = targets.ledger.open & ~outlook.done
        angles, kept = targets.visibility.camera.angles[picture.orientation], []
        if picture.tick >= lead:
            kept = [target for target in picture.targets if left[target]]
        elif picture.tick > 0 or (last.ready == 0 and (angles == last.gimbal).all()):
            kept = targets.shown(
                Pose(last.positions[picture.tick], angles), left, margins.view_at(picture.tick)
            ).tolist()
            targets.expect(outlook, np.array(kept, dtype=int), last.positions[picture.tick], margins.credit)
        return kept

    pictures = keep_targets(last.pictures, still_wanted)
    return last._replace(
        pictures=pictures, settled=tuple(picture for picture in pictures if picture.tick < lead)
    )
