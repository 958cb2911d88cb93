"""When a mission is over, and how it ended."""

from typing import Literal

import numpy as np

from deepc_inspection.planning.ledger import Ledger
from deepc_inspection.signals import TILT, VELOCITY, CommandKind, Sample

Outcome = Literal["complete", "out_of_steps", "gave_up"]

# A vehicle that gusts keep from hovering ends its mission after this many horizons of trying.
SETTLING_HORIZONS = 3
# An autopilot's hover in wind is never stiller than this, in m/s.
REAL_HOVER_SPEED = 0.1


def is_hover(sample: Sample, kind: CommandKind, noise: float) -> bool:
    """`noise` is how far off a measured speed may be."""
    speed = np.linalg.norm(sample.state[VELOCITY])
    if kind == "velocity":
        return bool(max(speed, np.linalg.norm(sample.command.input) / 2) < noise + REAL_HOVER_SPEED)
    turning = np.abs(np.r_[sample.state[TILT[0] : TILT[1] + 2], sample.command.input]).max()
    return bool(speed < 1e-3 + noise and turning < 1e-4 + noise)


class Ending:
    def __init__(self, ledger: Ledger, horizon: int, last_step: int) -> None:
        self._ledger, self._patience, self._last_step = ledger, SETTLING_HORIZONS * horizon, last_step
        self._settling = 0

    def judge(self, step: int, done: bool, at_rest: bool) -> Outcome | None:
        """Call once a tick. `done` means that there is nowhere left to fly to."""
        self._settling = self._settling + 1 if done else 0
        if not done or not (at_rest or self._settling > self._patience):
            return None
        if all(target.status != "pending" for target in self._ledger.rows):
            return "complete"
        return "out_of_steps" if step >= self._last_step else "gave_up"
