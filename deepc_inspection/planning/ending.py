"""When the vehicle has stopped, and how the mission ended."""

import math
from typing import Literal

from deepc_inspection.settings import Settings

Outcome = Literal["complete", "out_of_steps", "gave_up", "low_battery", "returned"]

CUT_SHORT: dict[Outcome, str] = {
    "out_of_steps": "mission.max_steps ran out",
    "low_battery": "left for the next sortie: the battery ran low",
    "returned": "left for the next sortie: the operator called the vehicle back",
}

# A vehicle that gusts keep from ever hovering counts as stopped after this many horizons of trying.
SETTLING_HORIZONS = 3


class Settling:
    def __init__(self, horizon: int) -> None:
        self._patience, self._ticks = SETTLING_HORIZONS * horizon, 0

    def has_stopped(self, stopping: bool, at_rest: bool) -> bool:
        """Call once a tick."""
        self._ticks = self._ticks + 1 if stopping else 0
        return stopping and (at_rest or self._ticks > self._patience)


def usable_s(settings: Settings) -> float:
    """The flight time from a full battery down to the reserve."""
    return (settings.battery.endurance or math.inf) * (1 - settings.battery.reserve)
