"""The camera, its gimbal, and what counts as seen."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from deepc_inspection.settings.section import Point, Section, setting

FURTHEST_M = 1000  # the roadmap and the viewpoints fill the space that a camera reaches
# The gimbal must still be tracking, and not yet turning away, when a late shutter opens.
EXPOSURE_LEAD_S = 0.1
# The width that the paper's camera is rendered from, and the longest side that a renderer takes.
PIXELS_WITHOUT_ANY, MOST_RENDERED_PIXELS = 2400, 8192

Side = Annotated[int, Field(ge=16, le=100_000)]


class CameraSettings(Section):
    width: float = setting(5.5, "W: the picture's width at full range", "m", ge=0.01, le=10 * FURTHEST_M)
    height: float = setting(5.5, "The picture's height at full range", "m", ge=0.01, le=10 * FURTHEST_M)
    range: float = setting(
        6.5,
        "H: the greatest depth along the camera's axis. With quality.gsd, it follows from that",
        "m",
        gt=0,
        le=FURTHEST_M,
    )
    horizontal_fov: float | None = setting(None, "Field of view, instead of width", "deg", ge=0.1, le=170)
    vertical_fov: float | None = setting(None, "Field of view, instead of height", "deg", ge=0.1, le=170)
    max_distance: float | None = setting(
        None, "The greatest distance in a straight line", "m", gt=0, le=FURTHEST_M
    )
    pixels: tuple[Side, Side] | None = setting(
        None, "Width and height of a real camera's picture. Its pixels are square", "px"
    )
    exposure: float = setting(0.0, "The shutter's open time", "s", ge=0, le=0.1)
    interval: float = setting(0.0, "The least time between two pictures", "s", ge=0, le=60)
    latency: float = setting(0.0, "From the trigger to the middle of the exposure", "s", ge=0, le=1.8)
    offset: Point = setting((0.0, 0.0, 0.0), "From the vehicle's origin: forward, left and up", "m")

    render_scale: float = setting(
        0.25, "The size of Gazebo's pictures, as a share of camera.pixels", gt=0, le=1
    )

    @property
    def rendered_pixels(self) -> tuple[int, int]:
        """Width and height."""
        across, up = self.footprint
        width = min(
            (self.pixels[0] if self.pixels else PIXELS_WITHOUT_ANY) * self.render_scale,
            MOST_RENDERED_PIXELS * min(across / up, 1),
        )
        return max(round(width), 16), max(round(width * up / across), 16)

    @property
    def real(self) -> bool:
        """Whether pictures must be planned and triggered. The paper's camera takes one on every tick."""
        return bool(self.pixels or self.exposure or self.interval or self.latency)

    @property
    def lead(self) -> float:
        """Seconds by which an exposure comes before its tick."""
        return EXPOSURE_LEAD_S * self.real

    @property
    def focal_length(self) -> float:
        """In pixels; 0 for a camera that has none."""
        return self.pixels[0] * self.range / self.footprint[0] if self.pixels else 0.0

    @property
    def footprint(self) -> tuple[float, float]:
        """Width and height of the picture at full range, in metres."""

        def side(length: float, angle: float | None) -> float:
            return length if angle is None else 2 * self.range * math.tan(math.radians(angle) / 2)

        width = side(self.width, self.horizontal_fov)
        return width, width * self.pixels[1] / self.pixels[0] if self.pixels else side(
            self.height, self.vertical_fov
        )

    @field_validator("pixels", mode="before")
    @classmethod
    def _as_on_a_data_sheet(cls, given: Any) -> Any:
        return re.split(r"\s*[x×,; ]\s*", given.lower().strip("()[] ")) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _size_is_given_once(self) -> "CameraSettings":
        for length, angle in (("width", "horizontal_fov"), ("height", "vertical_fov")):
            changed = getattr(self, length) != CameraSettings.model_fields[length].default
            if changed and getattr(self, angle) is not None:
                raise ValueError(f"camera.{length} and camera.{angle} set the same thing: give one of them")
        if self.pixels and self.horizontal_fov is None:
            raise ValueError("camera.pixels needs camera.horizontal_fov")
        if self.pixels and (
            self.vertical_fov or self.height != CameraSettings.model_fields["height"].default
        ):
            raise ValueError(
                "camera.pixels fixes the picture's shape: leave out camera.height and camera.vertical_fov"
            )
        if math.hypot(*self.offset) > 2:
            raise ValueError(f"camera.offset is {list(self.offset)}, but must be at most 2 m long")
        return self


class QualitySettings(Section):
    gsd: float | None = setting(
        None,
        "The most surface that one pixel may span, in the worst direction. It sets camera.range",
        "m",
        gt=0,
        le=1,
    )
    blur: float | None = setting(
        None, "The most that a target's image may move during the exposure", "px", gt=0, le=1000
    )
    views: int = setting(1, "Usable pictures of each target. A 3D model needs 3 or more", ge=1, le=20)
    parallax: float = setting(
        10.0, "With several views: the least angle between some two, seen from the target", "deg", ge=0, le=90
    )


class GimbalSettings(Section):
    yaw_steps: int = setting(
        8, "|Θz|: headings, evenly round the circle. More with a real camera or a slow gimbal", ge=1, le=36
    )
    pitch_steps: int = setting(8, "|Θy|: pitches, evenly over the pitch range", ge=1, le=18)
    pitch_min: float = setting(-90.0, "Lowest pitch; -90 looks straight down", "deg", ge=-90, le=90)
    pitch_max: float = setting(90.0, "Highest pitch; 90 looks straight up", "deg", ge=-90, le=90)
    max_rate: float | None = setting(
        None, "Slew rate of each axis. Default: none for the linear plant, else 150", "deg/s", ge=1
    )
    yaw_min: float | None = setting(
        None,
        "The right-hand stop, anticlockwise from the nose. Default: it turns without end",
        "deg",
        ge=-360,
        le=360,
    )
    yaw_max: float | None = setting(
        None, "The left-hand stop. With both 0 there is no yaw axis", "deg", ge=-360, le=360
    )
    lag: float = setting(0.0, "The time constant of its servo. 0.08 with a real camera", "s", ge=0, le=1)

    @model_validator(mode="after")
    def _has_range(self) -> "GimbalSettings":
        if self.pitch_min > self.pitch_max:
            raise ValueError(f"pitch_min ({self.pitch_min}) is above pitch_max ({self.pitch_max})")
        if (self.yaw_min is None) != (self.yaw_max is None):
            raise ValueError("gimbal.yaw_min and gimbal.yaw_max go together: give both or neither")
        if (self.yaw_min or 0) > (self.yaw_max or 0):
            raise ValueError(f"yaw_min ({self.yaw_min}) is above yaw_max ({self.yaw_max})")
        return self


class VisibilitySettings(Section):
    mode: Literal["none", "bfe", "cone", "ray"] = setting(
        "ray",
        "none: in the pyramid; bfe: and facing the camera's axis; cone: and facing every ray of the pyramid; "
        "ray: incidence and line of sight",
    )
    max_incidence: float = setting(70.0, "In ray mode: the most oblique view", "deg", gt=0, le=90)
    points: Literal["centroid", "vertices"] = setting("centroid", "What of a facet must be in view")
