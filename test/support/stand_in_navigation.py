"""The stand-in autopilot's place on Earth, its GNSS receiver and its estimator."""

import math

import numpy as np

ZURICH = (47.3977419, 8.5455938, 488.0)
GEOID = 47.3  # metres from the ellipsoid up to sea level
DEAD_RECKONING = 5.0  # seconds for which an estimator calls its position good without a fix


def place_of(offset, site):
    """Latitude, longitude and height of a point east, north and up of a site, on WGS 84."""
    axis, squared = 6_378_137.0, 6.69437999014e-3
    latitude = site[0]
    for _ in range(2):
        middle = math.radians(site[0] + latitude) / 2
        across = axis / math.sqrt(1 - squared * math.sin(middle) ** 2)
        along = across**3 * (1 - squared) / axis**2
        latitude = site[0] + math.degrees(offset[1] / along)
    radius = across * math.cos(math.radians(latitude))
    return latitude, site[1] + math.degrees(offset[0] / radius), site[2] + offset[2]


def project(kind, origin, place):
    """East, north and up in the autopilot's local frame, which lies on a sphere."""
    lat0, lon0, lat, lon = np.radians([*origin[:2], *place[:2]])
    if kind == "ardupilot":
        east, north = np.degrees([(lon - lon0) * math.cos((lat + lat0) / 2), lat - lat0]) * 111_319.5
    else:  # the great circle's length, along its first bearing
        half = (
            math.sin((lat - lat0) / 2) ** 2 + math.cos(lat0) * math.cos(lat) * math.sin((lon - lon0) / 2) ** 2
        )
        bearing = math.atan2(
            math.sin(lon - lon0) * math.cos(lat),
            math.cos(lat0) * math.sin(lat) - math.sin(lat0) * math.cos(lat) * math.cos(lon - lon0),
        )
        east, north = (
            2 * 6_371_000 * math.asin(math.sqrt(half)) * np.array([math.sin(bearing), math.cos(bearing)])
        )
    return np.array([east, north, place[2] - origin[2]])


class StandInNavigation:
    """The plant's origin is at `offset` in the local frame. With a `site` it also has a true place on
    Earth, and positions pass through the autopilot's projection. Without one there is no origin.

    Attributes:
        fix: GPS_RAW_INT's fix_type; None for a vehicle with no receiver.
        accuracy: horizontal and vertical, in metres.
        flags, ratio: to report in place of the estimator's own.
        home: where it took off, east, north and up of the plant's origin.
    """

    def __init__(self, autopilot, offset, site):
        self.autopilot, self.site = autopilot, site
        self.fix, self.accuracy, self.flags, self.ratio = 6, (0.02, 0.03), None, 0.2
        self.home = np.zeros(3)
        self._fixed_at = 0.0
        self.move_origin(offset)

    def move_origin(self, offset):
        self.offset = np.array(offset, float)
        if self.site:
            latitude, longitude, height = place_of(-self.offset, self.site)
            self.origin = round(latitude, 7), round(longitude, 7), round(height, 3)

    def local(self, enu):
        """The local position of a point east, north and up of the plant's origin."""
        if self.site is None:
            return self.offset + enu
        return project(self.autopilot.kind, self.origin, place_of(enu, self.site))

    def send_origin(self):
        if self.site:
            self.autopilot.out.gps_global_origin_send(*_whole(self.origin))

    def send_home(self):
        east, north, up = self.local(self.home)
        place = _whole(place_of(self.home, self.site)) if self.site else (0, 0, 0)
        self.autopilot.out.home_position_send(*place, north, east, -up, [1, 0, 0, 0], 0, 0, 0)

    def send_fix(self):
        if self.fix is None and self.autopilot.kind != "px4":
            return
        fix, place = self.fix or 0, _whole(self.site or ZURICH)
        accuracy = [round(1000 * metres) * (fix >= 3) for metres in self.accuracy]
        above_ellipsoid = (place[2] + round(1000 * GEOID)) * (fix >= 3)
        self.autopilot.out.gps_raw_int_send(0, fix, *place, 70, 110, 0, 0, 14, above_ellipsoid, *accuracy)

    def send_estimator(self):
        now, out = self.autopilot.plant.time, self.autopilot.out
        if self.fix is None or self.fix >= 3:
            self._fixed_at = now
        flags = 47 | 16 * (self.fix is not None) if now - self._fixed_at < DEAD_RECKONING else 39 | 128
        flags = flags if self.flags is None else self.flags
        if self.autopilot.kind == "px4":
            out.estimator_status_send(0, flags, 0.1, self.ratio, 0.1, 0.1, 0, 0, *self.accuracy)
        else:
            out.ekf_status_report_send(flags, 0.1, self.ratio, 0.1, 0.1, 0)


def _whole(place):
    return round(place[0] * 1e7), round(place[1] * 1e7), round(place[2] * 1000)
