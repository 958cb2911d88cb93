"""Solve the recorded ticks again, on the recorded samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deepc_inspection.bags.recording import Recording
from deepc_inspection.mission.life_cycle import without_deadline
from deepc_inspection.onboard.navigator import consult
from deepc_inspection.planning.plan import Plan
from deepc_inspection.planning.planner import Planner
from deepc_inspection.pose import turn_between
from deepc_inspection.settings import Settings

TOLERANCE = 1e-6  # in the inputs' own units, and radians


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
    def same(self) -> bool:
        return max(self.input_difference, self.gimbal_difference) <= TOLERANCE


def replay(recording: Recording, settings: Settings) -> Iterator[Comparison]:
    """Open loop: whatever the planner answers now, its next sample is the one that was recorded."""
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
    )
    for entry in recording.entries:
        replayed, recorded = consult(planner, entry), entry.readings[-1].tick.plan
        if recorded:
            yield Comparison(recorded, replayed)
