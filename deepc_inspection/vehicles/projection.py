"""Between latitude and longitude and an autopilot's local frame, by that autopilot's own formula.

Both take the Earth for a sphere, so a local metre is up to 0.7% off a true one. A position that the
autopilot reports means a place on Earth only through the formula that made it.
"""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.settings.autopilot import Firmware

PX4_RADIUS = 6_371_000.0
ARDUPILOT_METRES_PER_DEGREE = 111_318.84502145034


@dataclass(frozen=True)
class LocalFrame:
    """East, north and up about `origin`: latitude and longitude in degrees, metres above mean sea level."""

    firmware: Firmware
    origin: tuple[float, float, float]

    def to_local(self, places: Floats) -> Floats:
        """(..., 3) east, north and up for (..., 3) latitude, longitude and height."""
        latitude, longitude, height = np.moveaxis(np.asarray(places, float), -1, 0)
        eastward = (longitude - self.origin[1] + 180) % 360 - 180
        if self.firmware == "ardupilot":
            middle = np.radians(latitude + self.origin[0]) / 2
            east = ARDUPILOT_METRES_PER_DEGREE * eastward * np.cos(middle)
            north = ARDUPILOT_METRES_PER_DEGREE * (latitude - self.origin[0])
        else:  # azimuthal equidistant
            here, there, turn = np.radians(self.origin[0]), np.radians(latitude), np.radians(eastward)
            east = np.cos(there) * np.sin(turn)
            north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(turn)
            up = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(turn)
            stretch = PX4_RADIUS / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
            east, north = stretch * east, stretch * north
        return np.stack([east, north, height - self.origin[2]], axis=-1)
