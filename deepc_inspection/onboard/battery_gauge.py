"""The flight time that is left before the battery's reserve."""

import math
from collections import deque

from deepc_inspection.settings.planner import BatterySettings
from deepc_inspection.vehicles.reports import Battery

DRAIN_OVER = 10  # the drain is measured over this many percent: a gauge moves in whole ones


class BatteryGauge:
    """The least of what the endurance, the autopilot's estimate and the measured drain allow.

    No single one can be trusted: ArduPilot calls a half-used plain battery full. Times are seconds.
    """

    def __init__(self) -> None:
        self._took_off: float | None = None
        self._report: tuple[float, Battery] | None = None
        self._steps: deque[tuple[float, int]] = deque(maxlen=DRAIN_OVER + 1)  # when each percent was reached
        self._lowest = math.inf

    def take_off(self, now: float) -> None:
        """The vehicle is known to fly. The drain on the ground says nothing of that in the air."""
        if self._took_off is None:
            self._took_off = now
            self._steps.clear()

    def read(self, battery: Battery, now: float) -> None:
        self._report = now, battery
        if math.isnan(battery.remaining):
            return
        percent = math.floor(100 * battery.remaining + 1e-6)
        if percent > self._lowest + DRAIN_OVER:  # another battery
            self._took_off, self._lowest = None, math.inf
            self._steps.clear()
        if percent < self._lowest < math.inf:
            self._steps.append((now, percent))
        self._lowest = min(self._lowest, percent)

    def seconds_left(self, settings: BatterySettings, now: float) -> float | None:
        """None if nothing tells."""
        endurance, reserve, estimates = settings.endurance or math.nan, settings.reserve, []
        if self._took_off is not None:
            estimates.append(endurance * (1 - reserve) - (now - self._took_off))
        if self._report:
            at, battery = self._report
            usable, share = battery.remaining - reserve, 1 - reserve
            if battery.warning or usable <= 0:
                return 0.0
            share = share if math.isnan(usable) else usable / battery.remaining
            told = [usable * endurance, battery.seconds_left * share, usable * self._seconds_a_charge()]
            estimates += [seconds - max(now - at, 0) for seconds in told]
        return min((max(seconds, 0.0) for seconds in estimates if not math.isnan(seconds)), default=None)

    def _seconds_a_charge(self) -> float:
        if len(self._steps) < 3:
            return math.nan
        (first, higher), (last, lower) = self._steps[0], self._steps[-1]
        return 100 * (last - first) / (higher - lower)
