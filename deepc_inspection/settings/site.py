"""The structure, its targets, and where it stands."""

from pathlib import Path
from typing import Literal

from pydantic import field_validator

from deepc_inspection.settings.section import Box, Point, Section, check_on_earth, setting


class StructureSettings(Section):
    mesh: str = setting("dome", "A mesh or point-cloud file, or a built-in structure: dome or bridge")
    units: Literal["m", "cm", "mm", "in", "ft"] | None = setting(
        None, "The file's unit. Default: the one it declares, else metres"
    )
    up: Literal["z", "y"] | None = setting(None, "The file's up axis. Default: the one it declares, else z")
    keep_winding: bool = setting(
        False, "Trust the file on which side of each facet is inspected, as in a pit"
    )
    crs: str | None = setting(
        None, "The file's coordinate system, such as EPSG:32632. Default: the one it declares, if any"
    )
    ground: Literal["auto", "scanned", "none"] = setting(
        "auto", "Whether the file holds its terrain. The clearance holds from scanned ground"
    )
    obstacles: tuple[Path | Box, ...] = setting(
        (), "Mesh files or boxes that block flight and sight, and are not inspected"
    )
    no_fly: tuple[Path | Box, ...] = setting((), "Closed mesh files or boxes that block flight only")


class TargetSettings(Section):
    select: str = setting("random:15", "random:N, all, or a CSV file")
    region: Box | None = setting(None, "Keep only the targets inside this box", "m")
    coverage: float | None = setting(
        None, "With all: the share of the visible area that is enough. Default: every target", gt=0, le=1
    )
    patch_size: float | None = setting(
        None,
        "With all: the size of surface that one target stands for. Default: from the camera",
        "m",
        gt=0,
        le=10_000,
    )


class FrameSettings(Section):
    offset: Point = setting((0.0, 0.0, 0.0), "The mesh's origin in the vehicle's local ENU frame", "m")
    yaw: float = setting(0.0, "From east to the mesh's x axis, anticlockwise", "deg")
    origin: Point | None = setting(
        None, "The mesh's origin: WGS 84 latitude, longitude, and height above mean sea level", "deg, deg, m"
    )

    @field_validator("offset")
    @classmethod
    def _is_near(cls, offset: Point) -> Point:
        return check_on_earth(offset)

    @field_validator("origin")
    @classmethod
    def _is_a_place(cls, origin: Point | None) -> Point | None:
        if origin and (abs(origin[0]) > 90 or abs(origin[1]) > 180 or abs(origin[2]) > 10_000):
            raise ValueError(
                f"{list(origin)} must be a latitude within ±90°, a longitude within ±180° and a height "
                "within ±10,000 m"
            )
        return origin
