"""Solve the recorded ticks again, on the recorded samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deepc_inspection.bags.recording import Recording
from deepc_inspection.mission.life_cycle import without_deadline
from deepc_inspection.onboard.navigator import consult
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.planner import Planner
from deepc_inspection.pose import turn_between
from deepc_inspection.settings import Settings

# In the inputs' own units, and radians. The QP solver stops within 1e-6, of a cost that is nearly flat.
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Comparison:
    """The two plans that were made from one sample, judged by their first commands."""

    recorded: Plan
    replayed: Plan

    @property
    def step(self) -> int:
        """The tick that the command is for."""
        return self.recorded.step

    @property
    def input_difference(self) -> float:
        return float(np.abs(self.recorded.inputs[0] - self.replayed.inputs[0]).max())

    @property
    def gimbal_difference(self) -> float:
        turn = turn_between(self.recorded.command(self.step).gimbal, self.replayed.command(self.step).gimbal)
        return float(np.abs(turn).max())

    @property
    def difference(self) -> float:
        return max(self.input_difference, self.gimbal_difference)

    @property
    def cause(self) -> str:
        """The likeliest reason for a difference."""
        then, now = self.recorded, self.replayed
        if then.fallback != now.fallback:
            return f"then: {then.fallback}" if then.fallback else f"now: {now.fallback}"
        if np.abs(then.positions[0] - now.positions[0]).max() > TOLERANCE:
            return "the prediction differs"
        if abs(then.objective - now.objective) <= 1e-4 * (1 + abs(then.objective)):
            return "a tie: both plans cost the same"
        return "a cheaper plan was found" if now.objective < then.objective else "a dearer plan was found"


def replay(recording: Recording, settings: Settings, own_guidance: bool = False) -> Iterator[Comparison]:
    """Open loop: whatever the planner answers now, its next sample is the one that was recorded.

    So are the last plan and the cost-to-go, where the bag has them and `own_guidance` is not asked for.
    Then each tick stands alone, and a difference does not spread.
    """
    briefing, progress = recording.briefing, recording.briefing.progress
    briefing.data.check_matches(settings)
    planner = Planner(
        recording.scene,
        briefing.data,
        without_deadline(settings),
        progress.start,
        briefing.earlier,
        first_step=progress.next_step,
        accuracy=briefing.accuracy,
        pictures=progress.pictures,
    )
    for entry in recording.entries:
        replayed = consult(planner, replace(entry, guidance=None) if own_guidance else entry)
        if recorded := entry.readings[-1].tick.plan:
            yield Comparison(recorded, replayed)
