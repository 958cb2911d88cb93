"""What one tick starts from: DeePC's forecast, and the last plan shifted to now."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.planning.margins import Margins
from deepc_inspection.planning.motion import Forecast
from deepc_inspection.planning.offer import Shot
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.targets import Targets
from deepc_inspection.signals import Sample


@dataclass(frozen=True)
class Situation:
    """Positions are in the mesh's frame.

    Attributes:
        inputs, positions: (N, m) and (N, 3), the last plan shifted to this tick.
        gimbal: the angles already commanded for τ = 0.
        shots: the last plan's pictures of targets that are still open.
        settled: those of them that come too soon for the tour to change.
    """

    forecast: Forecast
    margins: Margins
    inputs: Floats
    positions: Floats
    gimbal: Floats
    shots: list[Shot]
    settled: list[Shot]


def shift_plan(
    plan: Plan | None, shots: list[Shot], step: int, forecast: Forecast, tolerance: float
) -> tuple[Floats, Floats, list[Shot]]:
    """The inputs, positions and pictures that `plan` has from `step` on; a hover if there is none.

    More than `tolerance` metres off the plan, it may lie behind a wall: then only its inputs are kept.
    """
    inputs = np.zeros_like(forecast.inputs.free)
    horizon = len(inputs)
    positions = np.tile(forecast.origin, (horizon, 1))
    if plan is None or (shift := step - plan.step) < 0:
        return inputs, positions, []
    inputs[: max(horizon - shift, 0)] = plan.inputs[shift:]
    planned = plan.positions[np.minimum(np.arange(horizon) + shift, horizon - 1)]
    if np.linalg.norm(planned[0] - forecast.origin) >= tolerance:
        return inputs, positions, []
    positions[1:] = planned[1:]
    later = (shot._replace(tick=shot.tick - shift) for shot in shots if shot.tick >= shift)
    return inputs, positions, [shot._replace(position=positions[shot.tick]) for shot in later]


def review_shots(
    shots: list[Shot], sample: Sample, targets: Targets, margins: Margins, lead: int
) -> tuple[list[Shot], list[Shot]]:
    """All pictures that are still wanted, and the settled ones: those before `lead`, with all they show."""
    is_open, settled, later = targets.ledger.open, [], []
    for shot in shots:
        angles = targets.visibility.camera.angles[shot.orientation]
        if shot.tick >= lead:
            later.append(shot._replace(targets=shot.targets[is_open[shot.targets]]))
        elif shot.tick > 0 or (angles == sample.command.gimbal).all():
            seen = targets.shown(shot.position, angles, is_open, margins.view_at(shot.tick))
            settled.append(shot._replace(targets=seen))
    return _once([*settled, *later]), _once(settled)


def _once(shots: list[Shot]) -> list[Shot]:
    """The shots, with each target left only in the first that has it."""
    taken, kept = np.zeros(0, dtype=int), []
    for shot in shots:
        if len(fresh := shot.targets[~np.isin(shot.targets, taken)]):
            kept.append(shot._replace(targets=fresh))
            taken = np.r_[taken, fresh]
    return kept
