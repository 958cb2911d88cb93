"""The camera, its gimbal, and what counts as seen."""

import math
from typing import Literal

from pydantic import model_validator

from deepc_inspection.settings.section import Section, setting


class CameraSettings(Section):
    width: float = setting(5.5, "W: the picture's width at full range", "m", gt=0)
    height: float = setting(5.5, "The picture's height at full range", "m", gt=0)
    range: float = setting(6.5, "H: the greatest depth along the camera's axis", "m", gt=0)
    horizontal_fov: float | None = setting(None, "Field of view, instead of width", "deg", gt=0, lt=180)
    vertical_fov: float | None = setting(None, "Field of view, instead of height", "deg", gt=0, lt=180)

    @property
    def footprint(self) -> tuple[float, float]:
        """Width and height of the picture at full range, in metres."""

        def side(length: float, angle: float | None) -> float:
            return length if angle is None else 2 * self.range * math.tan(math.radians(angle) / 2)

        return side(self.width, self.horizontal_fov), side(self.height, self.vertical_fov)

    @model_validator(mode="after")
    def _size_is_given_once(self) -> "CameraSettings":
        for length, angle in (("width", "horizontal_fov"), ("height", "vertical_fov")):
            changed = getattr(self, length) != CameraSettings.model_fields[length].default
            if changed and getattr(self, angle) is not None:
                raise ValueError(f"camera.{length} and camera.{angle} set the same thing: give one of them")
        return self


class GimbalSettings(Section):
    yaw_steps: int = setting(8, "|Θz|: headings, evenly round the circle", ge=1, le=36)
    pitch_steps: int = setting(8, "|Θy|: pitches, evenly over the pitch range", ge=1, le=18)
    pitch_min: float = setting(-90.0, "Lowest pitch; -90 looks straight down", "deg", ge=-90, le=90)
    pitch_max: float = setting(90.0, "Highest pitch; 90 looks straight up", "deg", ge=-90, le=90)
    max_rate: float | None = setting(
        None, "Slew rate of each axis. Default: none for the linear plant, else 150", "deg/s", gt=0
    )

    @model_validator(mode="after")
    def _has_range(self) -> "GimbalSettings":
        if self.pitch_min > self.pitch_max:
            raise ValueError(f"pitch_min ({self.pitch_min}) is above pitch_max ({self.pitch_max})")
        return self


class VisibilitySettings(Section):
    mode: Literal["none", "bfe", "cone", "ray"] = setting(
        "ray",
        "none: in the pyramid; bfe: and facing the camera's axis; cone: and facing every ray of the pyramid; "
        "ray: incidence and line of sight",
    )
    max_incidence: float = setting(70.0, "In ray mode: the most oblique view", "deg", gt=0, le=90)
    points: Literal["centroid", "vertices"] = setting("centroid", "What of a facet must be in view")
