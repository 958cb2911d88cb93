"""Which odometry messages are ticks."""

from deepc_inspection.onboard.readings import SECOND

EARLY_S = 0.02  # about half the spacing of ordinary odometry, so that the nearest message is taken


class TickClock:
    """Ticks fall on whole multiples of the period in ROS time, so that all nodes agree on them.

    A tick's sample is one message as it came. The input changes and the picture is taken on its arrival,
    which pairs both with the right output.

    Attributes:
        period: nanoseconds.
        on_time: whether the last tick came one period after the one before.
    """

    def __init__(self, period: float) -> None:
        self.period = round(period * SECOND)
        self.on_time = True
        self._early = min(round(EARLY_S * SECOND), self.period // 4)
        self._next: int | None = None

    def restart(self) -> None:
        self._next = None

    def is_due(self, stamp: int) -> bool:
        if self._next is None:
            self._next = -(-stamp // self.period) * self.period
        return stamp >= self._next - self._early

    def take(self, stamp: int) -> None:
        """Use the message that `is_due` as the tick."""
        self.on_time = self._next is not None and stamp - self._next <= self.period // 4
        self._next = ((stamp + self._early) // self.period + 1) * self.period
