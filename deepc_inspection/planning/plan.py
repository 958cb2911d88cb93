"""What the planner decides in one tick."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.signals import Command


@dataclass(frozen=True)
class Plan:
    """N ticks of safe flight that end in a hover.

    Attributes:
        step: the tick of row τ = 0, one after the sample that it was planned from.
        inputs: u, (N, m).
        positions: p, (N, 3), predicted.
        gimbal: (N, 2), the camera's (θz, θy) at each tick.
        captured: the facets that the sample was the first to show.
        objective: P1's cost.
        solve_s: wall time of the whole planning step.
        fallback: why this is not the solver's own plan; empty when it is.
        margin: metres added to the clearance for prediction error.
    """

    step: int
    inputs: Floats
    positions: Floats
    gimbal: Floats
    captured: tuple[int, ...] = ()
    objective: float = 0.0
    solve_s: float = 0.0
    fallback: str = ""
    margin: float = 0.0

    def command(self, step: int) -> Command:
        """The command for tick `step`. Past the plan's end it is a hover."""
        row, last = step - self.step, len(self.inputs) - 1
        if row < 0:
            raise ValueError(f"a plan that starts at step {self.step} has no command for step {step}")
        applied = self.inputs[row] if row <= last else np.zeros_like(self.inputs[0])
        return Command(applied, self.gimbal[min(row + 1, last)])
