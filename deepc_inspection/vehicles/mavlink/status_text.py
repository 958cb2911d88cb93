"""Phase, progress and faults as text on the ground station, sent seldom: the radio link is thin."""

import math
import re

from deepc_inspection.vehicles.mavlink.channel import Channel, mavlink

SEVERITIES = (mavlink.MAV_SEVERITY_NOTICE, mavlink.MAV_SEVERITY_WARNING, mavlink.MAV_SEVERITY_ERROR)
PREFIX = "Inspection: "
CHUNK, MOST_CHUNKS = 50, 4  # bytes in one STATUSTEXT, and how many make one text
PERIOD, PROGRESS_PERIOD = 1.0, 10.0  # seconds between two texts; and between two that differ only in numbers


class StatusText:
    """Each source has one newest text, which is sent when it has changed. The gravest goes first."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._waiting: dict[str, tuple[int, str]] = {}
        self._sent: dict[str, tuple[float, str]] = {}
        self._sent_at = -math.inf
        self._id = 0

    def say(self, source: str, level: int, text: str) -> None:
        """`level` is 0 for news, 1 for a warning, 2 for a fault. Sources repeat what still holds."""
        # A fault that passes before its turn is still told, since it may have stopped the mission.
        waiting_level, waiting = self._waiting.get(source, (0, ""))
        if waiting_level < 2 or level == 2 or not self._is_new(source, waiting):
            self._waiting[source] = level, text

    def answer(self, level: int, text: str) -> None:
        """An operator who has asked waits for it, so it goes at once."""
        self._send(SEVERITIES[level], PREFIX + text)

    def poll(self, now: float) -> None:
        if 0 <= now - self._sent_at < PERIOD:
            return
        due = [
            (level, source)
            for source, (level, text) in self._waiting.items()
            if self._is_due(source, text, now)
        ]
        if due:
            source = max(due)[1]
            level, text = self._waiting.pop(source)
            self._sent_at, self._sent[source] = now, (now, text)
            self._send(SEVERITIES[min(level, 2)], PREFIX + text)

    def _is_due(self, source: str, text: str, now: float) -> bool:
        sent_at, sent = self._sent.get(source, (-math.inf, ""))
        return self._is_new(source, text) or (text != sent and abs(now - sent_at) >= PROGRESS_PERIOD)

    def _is_new(self, source: str, text: str) -> bool:
        """Whether it differs from the source's last text in more than its numbers."""
        return re.sub(r"[\d.]+", "", text) != re.sub(r"[\d.]+", "", self._sent.get(source, (0, ""))[1])

    def _send(self, severity: int, text: str) -> None:
        # Plain ASCII, as a chunk's end could split a longer character.
        data = text.replace("°", " deg").encode("ascii", "replace")[: CHUNK * MOST_CHUNKS - 1]
        if len(data) <= CHUNK:
            self._channel.out.statustext_send(severity, data)
            return
        self._id = self._id % 0xFFFF + 1
        # A chunk that is not full ends the text, so the last one may be empty.
        for number, start in enumerate(range(0, len(data) + 1, CHUNK)):
            self._channel.out.statustext_send(severity, data[start : start + CHUNK], self._id, number)
