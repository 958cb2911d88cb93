"""The structure, its targets, and where it stands."""

from pathlib import Path
from typing import Literal

from deepc_inspection.settings.section import Box, Point, Section, setting


class StructureSettings(Section):
    mesh: str = setting("dome", "A mesh or point-cloud file, or a built-in structure: dome or bridge")
    units: Literal["m", "cm", "mm", "in", "ft"] | None = setting(
        None, "The file's unit. Default: the one it declares, else metres"
    )
    up: Literal["z", "y"] | None = setting(None, "The file's up axis. Default: the one it declares, else z")
    keep_winding: bool = setting(
        False, "Trust the file on which side of each facet is inspected, as in a pit"
    )
    obstacles: tuple[Path | Box, ...] = setting(
        (), "Mesh files or boxes that block flight and sight, and are not inspected"
    )
    no_fly: tuple[Path | Box, ...] = setting((), "Closed mesh files or boxes that block flight only")


class TargetSettings(Section):
    select: str = setting("random:15", "random:N, all, or a CSV file")
    region: Box | None = setting(None, "Keep only the targets inside this box", "m")
    patch_size: float | None = setting(
        None, "With all: the size of surface that one target stands for. Default: from the camera", "m", gt=0
    )


class FrameSettings(Section):
    offset: Point = setting((0.0, 0.0, 0.0), "The mesh's origin in the vehicle's local ENU frame", "m")
    yaw: float = setting(0.0, "From east to the mesh's x axis, anticlockwise", "deg")
