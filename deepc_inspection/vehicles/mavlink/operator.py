"""The operator's start, pause and return: from a ground station's button, or a switch on the radio."""

from dataclasses import dataclass

from deepc_inspection.vehicles.mavlink.channel import Channel, Message, mavlink

# By command and its first parameter.
ACTIONS = {
    (mavlink.MAV_CMD_DO_PAUSE_CONTINUE, 0): "pause",
    (mavlink.MAV_CMD_DO_PAUSE_CONTINUE, 1): "start",
    (mavlink.MAV_CMD_USER_1, 1): "start",
    (mavlink.MAV_CMD_USER_1, 2): "pause",
    (mavlink.MAV_CMD_USER_1, 3): "return",
}
SWITCH = {"pause": range(800, 1300), "start": range(1400, 1601), "return": range(1701, 2201)}  # µs
SETTLED = 0.5  # seconds in one position: from one end to the other, a switch passes the middle
RADIO_TIMEOUT = 1.5


@dataclass(frozen=True)
class Request:
    """`action` is start, pause or return. `command` is the ground station's, or None for the switch."""

    action: str
    command: Message = None


class OperatorRequests:
    """Args: switch_channel: the radio's channel, from 1; 0 for none."""

    def __init__(self, channel: Channel, switch_channel: int) -> None:
        self._channel, self._switch_channel = channel, switch_channel
        self._requests: list[Request] = []
        self._position: str | None = None
        self._settled: str | None = None
        self._moved_at = self._heard_at = 0.0

    def take_requests(self) -> list[Request]:
        """Those made since the last call. Each needs an `answer`."""
        requests, self._requests = self._requests, []
        return requests

    def answer(self, request: Request, granted: bool) -> None:
        if request.command:
            self._acknowledge(
                request.command, mavlink.MAV_RESULT_ACCEPTED if granted else mavlink.MAV_RESULT_FAILED
            )

    def read_command(self, command: Message) -> None:
        if action := ACTIONS.get((command.command, command.param1)):
            self._requests.append(Request(action, command))
        else:
            known = any(number == command.command for number, _ in ACTIONS)
            self._acknowledge(command, mavlink.MAV_RESULT_DENIED if known else mavlink.MAV_RESULT_UNSUPPORTED)

    def read_radio(self, channels: Message, now: float) -> None:
        """Only a change counts: never where the switch stands at first, or when the radio comes back."""
        present = 0 < self._switch_channel <= channels.chancount
        pulse = getattr(channels, f"chan{self._switch_channel}_raw") if present else 0
        lost = not SWITCH["pause"].start <= pulse < SWITCH["return"].stop
        if lost or abs(now - self._heard_at) > RADIO_TIMEOUT:
            self._position = self._settled = None
        self._heard_at = now
        position = next((action for action, pulses in SWITCH.items() if pulse in pulses), None)
        if position != self._position:
            self._position, self._moved_at = position, now
        if position and position != self._settled and now - self._moved_at >= SETTLED:
            if self._settled:
                self._requests.append(Request(position))
            self._settled = position

    def _acknowledge(self, command: Message, result: int) -> None:
        sender = command.get_srcSystem(), command.get_srcComponent()
        self._channel.out.command_ack_send(command.command, result, 0, 0, *sender)
