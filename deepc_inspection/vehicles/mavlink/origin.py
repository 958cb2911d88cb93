"""Where on Earth the autopilot's local frame lies, and where in it the vehicle took off."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings.autopilot import Firmware
from deepc_inspection.vehicles.mavlink.channel import AUTOPILOT, Channel, Message, mavlink
from deepc_inspection.vehicles.mavlink.frames import NED_ENU
from deepc_inspection.vehicles.projection import LocalFrame


class Origin:
    """The origin is not home: home moves on arming, the origin when the estimator starts again.

    Attributes:
        frame: the local frame, once the autopilot has told its origin.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._home: Message = None
        self.frame: LocalFrame | None = None

    @property
    def home(self) -> Floats | None:
        """(3,), in the local ENU frame."""
        if (home := self._home) is None:
            return None
        if self.frame is None:
            return NED_ENU @ [home.x, home.y, home.z]
        return self.frame.to_local(np.array(_place(home)))

    def ask(self) -> None:
        """Each is sent unasked only when it changes, and that one message may be lost."""
        self._channel.request(AUTOPILOT, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        self._channel.request(AUTOPILOT, mavlink.MAVLINK_MSG_ID_HOME_POSITION)

    def read(self, message: Message, firmware: Firmware) -> None:
        if message.get_type() == "HOME_POSITION":
            self._home = message
        elif message.get_type() == "GPS_GLOBAL_ORIGIN" and (message.latitude or message.longitude):
            self.frame = LocalFrame(firmware, _place(message))


def _place(message: Message) -> tuple[float, float, float]:
    return message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1000
