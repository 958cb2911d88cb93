"""MAVLink 2 messages over a serial port or UDP."""

import re
from pathlib import Path
from typing import Any

from deepc_inspection.errors import BadInput, MissingExtra

try:
    from pymavlink import mavutil
    from pymavlink.dialects.v20 import ardupilotmega as mavlink  # common lacks ArduPilot's reports
except ImportError as error:
    raise MissingExtra('MAVLink needs pymavlink: run pip install ".[mavlink]" in the clone') from error

Message = Any

DEFAULT_URL = "udpin:127.0.0.1:14540"
AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
MAX_READS = 500  # a call: a flood of telemetry must not hold up the setpoints


class Channel:
    """Never waits for input. We speak as the onboard computer of vehicle `system`.

    Args:
        url: `udpin:HOST:PORT` to listen, `udpout:HOST:PORT` to call, or a serial device.
        baud: for a serial device.

    Attributes:
        out: pymavlink's encoder, with a `<message>_send` method for each message.
    """

    def __init__(self, url: str, baud: int, system: int) -> None:
        self.system = system
        self._port = _open(url, baud)
        # Our own codec, as mavutil's follows an environment variable and may be MAVLink 1.
        self.out = mavlink.MAVLink(self._port, system, COMPONENT)
        self.out.robust_parsing = True

    def receive(self) -> list[Message]:
        """What has arrived from our vehicle's components, and commands to us from anyone; oldest first."""
        messages: list[Message] = []
        for _ in range(MAX_READS):
            try:
                received = self._port.recv(4096)
            except OSError:  # unplugged: the next write tries to open the port again
                break
            if not received:
                break
            messages += self.out.parse_buffer(received) or []
        return [m for m in messages if m.get_srcSystem() == self.system or self.commands_us(m)]

    def commands_us(self, message: Message) -> bool:
        if message.get_type() not in ("COMMAND_LONG", "COMMAND_INT"):
            return False
        return (message.target_system, message.target_component) == (self.system, COMPONENT)

    def command(self, component: int, command: int, *parameters: float) -> None:
        """Send a COMMAND_LONG. Parameters left out are zero."""
        padding = [0.0] * (7 - len(parameters))
        self.out.command_long_send(self.system, component, command, 0, *parameters, *padding)

    def request(self, component: int, message: int, *parameters: float) -> None:
        """Ask for one message."""
        self.command(component, mavlink.MAV_CMD_REQUEST_MESSAGE, message, *parameters)

    @property
    def wire(self) -> tuple[int, list[tuple[str, int]] | None]:
        """The port's file descriptor and, for UDP, whom it writes to."""
        port = self._port
        if not isinstance(port, mavutil.mavudp):
            return port.fd, None
        return port.fd, list(port.clients) if port.udp_server else [port.destination_addr]

    def close(self) -> None:
        self._port.close()


def _open(url: str, baud: int) -> Any:
    # Not mavlink_connection: it would replay a mistyped path as a log, or even execute it.
    udp = re.fullmatch(r"udp(in|out):([^:]+:(\d+))", url)
    try:
        if udp and 0 < int(udp[3]) < 65536:
            return mavutil.mavudp(udp[2], input=udp[1] == "in")
        if Path(url).is_char_device():
            return mavutil.mavserial(url, baud, autoreconnect=True)
    except ImportError as error:
        raise MissingExtra(
            'a serial port needs pyserial: run pip install ".[mavlink]" in the clone'
        ) from error
    except (OSError, ValueError) as error:
        raise BadInput(f"cannot open url {url}: {error}") from error
    raise BadInput(
        f"url is {url!r}, but must be udpin:HOST:PORT, udpout:HOST:PORT or a serial device that exists"
    )
