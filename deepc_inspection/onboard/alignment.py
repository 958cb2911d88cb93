"""Where the mesh stands in the vehicle's local frame now."""

import math

from deepc_inspection.arrays import Floats
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.reports import Reports
from deepc_inspection.onboard.site import Site
from deepc_inspection.settings import Settings
from deepc_inspection.settings.autopilot import DEFAULT_LIMITS
from deepc_inspection.vehicles.projection import LocalFrame

BY_HAND = "or place the mesh by hand with frame.offset"


class Alignment:
    """By `settings.frame`, unless there is a `site`: then from the origin that the autopilot reports.
    A `frame.offset` serves a site too, as long as no origin has come.

    Set the attributes as they become known, and call `update`.

    Attributes:
        origin: the autopilot's latitude, longitude and height above mean sea level.
        home: (3,), where the vehicle took off, in its local frame.
        geoid: as in `PositionQuality`. The first one holds, so that the mesh does not creep.
        missing: why the mesh cannot be placed yet.
        trusted: the heights were checked at a start, and the mesh has not moved since.
    """

    def __init__(self, settings: Settings, reports: Reports) -> None:
        self._settings, self._reports = settings, reports
        self.placement = Placement(settings.frame)
        self.site: Site | None = None
        self.origin: tuple[float, float, float] | None = None
        self.home: Floats | None = None
        self.geoid, self.missing, self.trusted = math.nan, "", False
        self._frame: LocalFrame | None = None

    @property
    def ground_z(self) -> float | None:
        """Of the take-off, in the mesh's frame."""
        return None if self.home is None else float(self.placement.points_to_mesh(self.home)[2])

    def update(self) -> bool:
        """Whether the mesh has moved."""
        by_hand = self.origin is None and self._frame is None and any(self._settings.frame.offset)
        if self.site is None or self._reports.simulated or by_hand:
            self.missing = ""
            return False
        firmware = self._reports.limits.get("autopilot.firmware", self._settings.autopilot.firmware)
        if self.origin is None:
            self.missing = f"the autopilot has not told its origin: wait for a GNSS fix, {BY_HAND}"
        elif firmware not in DEFAULT_LIMITS:
            self.missing = f"set autopilot.firmware, since each has its own map projection, {BY_HAND}"
        elif self.site.earth.heights == "ellipsoid" and math.isnan(self.geoid):
            self.missing = (
                f"the file's heights are ellipsoidal, and the receiver tells no geoid: {BY_HAND[3:]}"
            )
        else:
            self.missing, frame = "", LocalFrame(firmware, self.origin)
            if frame != self._frame:
                self._frame, self.placement = frame, self.site.placement(frame, self.geoid)
                self.trusted = False
                return True
        return False

    def doubt_height(self, position: Floats) -> str:
        """Why a vehicle at `position`, (3,) in the mesh's frame, must not start."""
        if self.site is None or self._frame is None or self.trusted:
            return ""
        home = None if self.home is None else self.placement.points_to_mesh(self.home)
        return self.site.doubt_height(home, position, self._settings.autopilot.height_tolerance, self.geoid)
