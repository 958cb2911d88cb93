"""When the vehicle has stopped, and how the mission ended."""

from typing import Literal

from deepc_inspection.planning.ledger import Ledger

Outcome = Literal["complete", "out_of_steps", "gave_up"]

# A vehicle that gusts keep from ever hovering counts as stopped after this many horizons of trying.
SETTLING_HORIZONS = 3


class Settling:
    def __init__(self, horizon: int) -> None:
        self._patience, self._ticks = SETTLING_HORIZONS * horizon, 0

    def has_stopped(self, stopping: bool, at_rest: bool) -> bool:
        """Call once a tick."""
        self._ticks = self._ticks + 1 if stopping else 0
        return stopping and (at_rest or self._ticks > self._patience)


def outcome_of(ledger: Ledger, out_of_steps: bool) -> Outcome:
    if all(target.status != "pending" for target in ledger.rows):
        return "complete"
    return "out_of_steps" if out_of_steps else "gave_up"
