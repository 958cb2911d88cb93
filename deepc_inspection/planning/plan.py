"""What the planner decides in one tick."""

from dataclasses import dataclass, replace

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
        rates: (N, 2), how fast the camera's setpoint moves in the tick before each, which lasts `period`.
        headings: (N, 2), the vehicle's heading at each tick and its rate, where one is planned.
        pictures: the rows for which a real camera is triggered.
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
    rates: Floats | None = None
    headings: Floats | None = None
    pictures: tuple[int, ...] = ()
    period: float = 0.0

    def command(self, step: int) -> Command:
        """The command for tick `step`. Past the plan's end it is a hover."""
        row, last = step - self.step, len(self.inputs) - 1
        if row < 0:
            raise ValueError(f"a plan that starts at step {self.step} has no command for step {step}")
        applied = self.inputs[row] if row <= last else np.zeros_like(self.inputs[0])
        goal = min(row + 1, last)
        rates = np.zeros(2) if self.rates is None else self.rates[goal]
        heading, heading_rate = (None, 0.0) if self.headings is None else self.headings[goal].tolist()
        command = Command(applied, self.gimbal[goal], rates, heading, heading_rate, goal in self.pictures)
        return command.after(-self.period) if row < last else replace(command.hover(), input=applied)
