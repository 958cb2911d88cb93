"""Which trigger each of the camera's reports answers, and whether the camera answers at all."""

from dataclasses import dataclass

from deepc_inspection.camera.history import KEPT_S
from deepc_inspection.vehicles.reports import Capture

AWAITED_S = 2.5  # after the exposure is due. Then its targets are flown to again; a later report still counts
CLOCKS_AGREE_S = 0.1  # an exposure may seem to come this much before its trigger
# A camera that loses one picture in three at random loses this many in a row once in 6,000.
MOST_LOST = 8


@dataclass
class Trigger:
    step: int
    time: float
    awaited: bool = True


class Confirmations:
    """Times are seconds on one clock.

    Attributes:
        lost: how many triggers in a row were refused or not answered.
        reason: the camera's own, for the last that it refused.
    """

    def __init__(self, latency: float) -> None:
        self._latency = latency
        self._open: list[Trigger] = []
        self.lost, self.reason = 0, ""

    @property
    def awaited(self) -> tuple[int, ...]:
        return tuple(trigger.step for trigger in self._open if trigger.awaited)

    @property
    def fault(self) -> str:
        if self.lost < MOST_LOST:
            return ""
        return f"the camera takes no pictures: {self.reason or f'it confirmed none of the last {self.lost}'}"

    def expect(self, step: int, time: float) -> None:
        self._open.append(Trigger(step, time))

    def clear(self) -> None:
        self._open, self.lost, self.reason = [], 0, ""

    def expire(self, now: float) -> None:
        for trigger in self._open:
            if now - trigger.time > self._latency + AWAITED_S:
                self._give_up(trigger)
        self._open = [trigger for trigger in self._open if abs(now - trigger.time) < KEPT_S]

    def match(self, capture: Capture) -> tuple[int, float] | None:
        """The step that a picture was triggered for, and its exposure's time. None if either is unsure."""
        if capture.result == "failed":
            self.reason = capture.reason
            for trigger in self._open[-1:]:  # it stays open: ArduPilot takes a refused picture later
                self._give_up(trigger)
            return None
        if capture.time is None:
            found = [trigger for trigger in self._open if trigger.awaited]
            found = found if len(found) == 1 else []
        else:
            found = [trigger for trigger in self._open if trigger.time <= capture.time + CLOCKS_AGREE_S]
        if not found:
            return None
        trigger = found[-1]
        self._open.remove(trigger)
        self.lost, self.reason = 0, ""
        if capture.time is None:
            return trigger.step, trigger.time + self._latency
        return trigger.step, capture.time + self._latency * (capture.result == "triggered")

    def _give_up(self, trigger: Trigger) -> None:
        self.lost += trigger.awaited
        trigger.awaited = False
