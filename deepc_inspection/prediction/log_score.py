"""How well DeePC predicts a logged flight: fitted on its first part, scored on the rest."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import PoorData
from deepc_inspection.prediction.condensed import Layout
from deepc_inspection.prediction.excitation import Excitation, judge_excitation, samples_needed
from deepc_inspection.prediction.flight_log import FlightLog, Ticks
from deepc_inspection.prediction.hankel import windows
from deepc_inspection.prediction.selection import RIDGES, Candidate, choose_candidate, prediction_errors
from deepc_inspection.signals import POSITION

FITTED_SHARE = 0.7
PASTS = (1, 2, 3, 4, 6, 8)
# The least that a vehicle can have: a position and a velocity on each axis.
STATE_COUNT = 6
# The weights are chosen on at most this many samples, which keeps long logs quick.
MOST_FOR_CHOOSING = 2000
# m/s, one sigma. Velocity setpoints that vary less move the vehicle less than its estimate's noise does.
LEAST_VARIATION = 0.01


@dataclass(frozen=True)
class LogScore:
    """Errors are RMS distances in metres, (N,), one a horizon step.

    Attributes:
        constant_velocity_rms: the error of carrying on as in the last tick.
        fitted, scored: the count of ticks in each part.
        fit: the choice that did best within the fitted part.
    """

    rms: Floats
    constant_velocity_rms: Floats
    fitted: int
    scored: int
    excitation: Excitation
    fit: Candidate


def score_log(log: FlightLog, ticks: Ticks, horizon: int) -> LogScore:
    """Predict positions from positions and commands alone. Raises PoorData, naming the channel or count."""
    columns = POSITION if ticks.outputs.shape[1] > 3 else [0, 1, 2]
    positions, width = ticks.outputs[:, columns], ticks.inputs.shape[1]
    count, fitted = len(positions), int(FITTED_SHARE * len(positions))
    if log.kind == "velocity" and count > horizon:
        spreads = zip(log.inputs.names, ticks.inputs.std(axis=0), strict=True)
        if still := [
            f"{name} ({spread:.1g} m/s)" for name, spread in spreads if 0 < spread < LEAST_VARIATION
        ]:
            raise PoorData(
                f"the inputs are not exciting: there is hardly any change in {' and '.join(still)}. "
                "Fly to and fro on all three axes"
            )

    def ticks_needed(past: int) -> int:
        to_fit = samples_needed(width, past + horizon + STATE_COUNT) / FITTED_SHARE
        return math.ceil(max(to_fit, (past + horizon + 2) / (1 - FITTED_SHARE))) + 1

    pasts = [past for past in PASTS if ticks_needed(past) <= count]
    if not pasts:
        raise PoorData(
            f"the log is too short: it gives {count} samples at this period, and a horizon of {horizon} "
            f"needs at least {ticks_needed(PASTS[0])}"
        )
    judged = {
        past: judge_excitation(ticks.inputs[:fitted], past + horizon + STATE_COUNT, log.inputs.names)
        for past in pasts
    }
    judged[pasts[0]].require()
    for column in columns:
        if np.ptp(ticks.outputs[:fitted, column]) == 0:
            raise PoorData(f"the position {log.outputs.names[column]} is constant")

    setpoints = ((0, 0), (1, 1), (2, 2)) if are_position_setpoints(ticks.inputs, positions) else ()
    candidates = [
        Candidate(Layout(width, 3, past, (0, 1, 2), setpoints), depth, ridge)
        for past in pasts
        if not judged[past].faults
        for depth in sorted({1, horizon})
        for ridge in ((0.0, *RIDGES) if depth == 1 else RIDGES)
    ]
    samples = np.hstack([ticks.inputs, positions])
    chosen = choose_candidate(
        candidates, samples[:fitted][-MOST_FOR_CHOOSING:], horizon, judged_steps=horizon
    )[0]
    past = chosen.layout.past
    model = chosen.fit(windows(samples[:fitted], past + chosen.depth))

    # Two past samples at least, so that both predictions are scored on the same ticks.
    runs = windows(samples[fitted:], max(past, 2) + horizon)
    before, now, later = runs[-horizon - 2, width:], runs[-horizon - 1, width:], runs[-horizon:, width:]
    coasted = now + np.arange(1, horizon + 1)[:, None, None] * (now - before)
    errors = prediction_errors(model, runs[-horizon - past :])
    return LogScore(_rms(errors), _rms(coasted - later), fitted, count - fitted, judged[past], chosen)


def are_position_setpoints(inputs: Floats, positions: Floats) -> bool:
    """Whether the first three inputs stay nearer to the positions than those do to their own mean."""
    if inputs.shape[1] < 3:
        return False
    return bool(((inputs[:, :3] - positions) ** 2).mean() < positions.var(axis=0).mean())


def _rms(errors: Floats) -> Floats:
    return np.sqrt((errors**2).sum(axis=1).mean(axis=1))
