"""When an autopilot or a gimbal measured something, on our clock."""

from collections import deque

WINDOW = 5.0  # seconds: short enough to follow drift and steps of either clock


class SenderClock:
    """Maps a sender's own time to ours, by the quickest recent delivery. All times are seconds.

    A message that was held up on the way thus keeps its age, where its arrival would call it fresh.

    Attributes:
        restarts: how often the sender's time went further back than reordering can explain.
    """

    def __init__(self) -> None:
        self._deliveries: deque[tuple[float, float]] = deque()  # (arrival, offset), offsets rising
        self._last_sent = 0.0
        self.restarts = 0

    def stamp(self, sent: float, now: float) -> float:
        """Our time for a message that bears the time `sent` and has just arrived."""
        restarted = sent < self._last_sent - WINDOW
        self.restarts += restarted
        if restarted or sent == 0:  # some gimbals leave the time empty
            self._deliveries.clear()
        self._last_sent = sent
        while self._deliveries and self._deliveries[-1][1] >= now - sent:
            self._deliveries.pop()
        self._deliveries.append((now, now - sent))
        while self._deliveries[0][0] < now - WINDOW:
            self._deliveries.popleft()
        return sent + self._deliveries[0][1]

    def convert(self, sent: float, now: float) -> float | None:
        """Our time for an event that is reported after it. None if the sender's time is not known."""
        if not self._deliveries or abs(now - self._deliveries[-1][0]) > WINDOW:
            return None
        return min(sent + self._deliveries[0][1], now)
