"""What an autopilot and its camera report beside the vehicle's motion, whichever way they are connected."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Capture:
    """A camera's answer to a trigger.

    Attributes:
        result: `captured` proves a picture, `triggered` only that the shutter's line was pulsed.
        time: seconds on our clock: the exposure if captured, the pulse if triggered. None if not told.
        index: the camera's own count.
        file: the picture's name on the camera.
        reason: why it failed.
    """

    result: Literal["captured", "triggered", "failed"]
    time: float | None = None
    index: int | None = None
    file: str = ""
    reason: str = ""


@dataclass(frozen=True)
class PositionQuality:
    """How well the autopilot knows where it is.

    Attributes:
        fault: why the position cannot be flown on.
        horizontal, vertical: metres, one sigma. Zero where nothing tells, as under motion capture.
        source: what the position rests on, in words.
        geoid: metres from the WGS 84 ellipsoid up to sea level, by the receiver. NaN if not told.
    """

    fault: str = ""
    horizontal: float = 0.0
    vertical: float = 0.0
    source: str = ""
    geoid: float = math.nan


@dataclass(frozen=True)
class Battery:
    """The weakest flight battery. NaN is unknown.

    Attributes:
        remaining: the share of a full charge.
        seconds_left: until it is empty.
        warning: the autopilot's own, such as "low".
    """

    remaining: float = math.nan
    seconds_left: float = math.nan
    warning: str = ""
