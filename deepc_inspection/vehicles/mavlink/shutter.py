"""Triggering pictures, and counting those that the camera did not confirm."""

from collections import deque

from deepc_inspection.vehicles.mavlink.channel import Channel, Message, mavlink

CAPTURE = mavlink.MAV_CMD_IMAGE_START_CAPTURE
ANSWER_TIMEOUT = 2.0  # seconds


class Shutter:
    """Addresses a MAVLink camera if one has announced itself, else the autopilot.

    A trigger is never repeated: by then the camera would look elsewhere.

    Attributes:
        triggered: how many pictures were asked for.
        failed: the numbers, from 1, of those that were refused or not answered.
        failed_in_a_row: how many since the last one that was confirmed.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._component = mavlink.MAV_COMP_ID_AUTOPILOT1
        self._unanswered: deque[tuple[int, float]] = deque()
        self.triggered = 0
        self.failed: list[int] = []
        self.failed_in_a_row = 0

    def trigger(self, now: float) -> None:
        self.triggered += 1
        self._unanswered.append((self.triggered, now))
        every_camera, interval, count = 0, 0, 1
        self._channel.command(self._component, CAPTURE, every_camera, interval, count, self.triggered)

    def expire(self, now: float) -> None:
        while self._unanswered and abs(now - self._unanswered[0][1]) > ANSWER_TIMEOUT:
            self._settle(taken=False)

    def read_heartbeat(self, heartbeat: Message) -> None:
        if heartbeat.type == mavlink.MAV_TYPE_CAMERA:
            self._component = heartbeat.get_srcComponent()

    def read_answer(self, answer: Message) -> None:
        if answer.command == CAPTURE and answer.result != mavlink.MAV_RESULT_IN_PROGRESS and self._unanswered:
            self._settle(taken=answer.result == mavlink.MAV_RESULT_ACCEPTED)

    def _settle(self, taken: bool) -> None:
        number, _ = self._unanswered.popleft()
        self.failed_in_a_row = 0 if taken else self.failed_in_a_row + 1
        if not taken:
            self.failed.append(number)
