"""What lies beyond the stand-in autopilot's radio: a ground station, and the pilot's transmitter."""

from pymavlink.dialects.v20 import ardupilotmega as mavlink

STATION, COMPANION = (255, 190), 191


class StandInStation:
    """Attributes:
    texts: (time, severity, text) of each whole status text.
    answers: (command, result) of each acknowledgement that was addressed to the station.
    channels: the radio's pulses in µs; empty for no radio.
    """

    def __init__(self, autopilot):
        self._autopilot, self._out = autopilot, mavlink.MAVLink(autopilot, *STATION)
        self.texts, self.answers, self.channels = [], [], [1500] * 8
        self._chunks = {}

    def press(self, command, parameter, component=COMPANION):
        self._out.command_long_send(self._autopilot.system, component, command, 0, parameter, *[0] * 6)

    def shows(self, words):
        return any(words in text for *_, text in self.texts)

    def hear(self, message):
        if (
            message.get_type() == "COMMAND_ACK"
            and (message.target_system, message.target_component) == STATION
        ):
            self.answers.append((message.command, message.result))
        elif message.get_type() == "STATUSTEXT":
            chunks = [*self._chunks.pop(message.id, []), message.text]
            if message.chunk_seq != len(chunks) - 1:
                return "a chunk of text is out of order"
            if message.id and len(message.text) == 50:
                self._chunks[message.id] = chunks
            else:
                self.texts.append((self._autopilot.plant.time, message.severity, "".join(chunks)))
        return None

    def send_radio(self):
        pulses = [*self.channels, *[65535] * (18 - len(self.channels))]
        self._autopilot.out.rc_channels_send(0, len(self.channels), *pulses, 255)
