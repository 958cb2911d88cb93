"""E57 laser scans, through pye57. The standard fixes metres, and z up."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pyproj

from deepc_inspection.scene.formats.model import Model, check_complete, check_points, optional_library


def read(content: bytes, path: Path) -> Model:
    """Every scan in the file, each moved by its pose. Points that are marked invalid are left out."""
    if not content.startswith(b"ASTM-E57"):
        raise ValueError("it does not begin with ASTM-E57")
    check_complete(len(content), max(48, int.from_bytes(content[16:24], "little")), "bytes")
    with optional_library("pye57", "E57").E57(str(path)) as file:
        counts = [file.get_header(scan).point_count for scan in range(file.scan_count)]
        check_points(sum(counts))
        scans = [file.read_scan(scan, ignore_missing_fields=True) for scan in np.flatnonzero(counts).tolist()]
        named = file.root["coordinateMetadata"].value() if file.root.isDefined("coordinateMetadata") else ""
    clouds = [np.column_stack([scan[f"cartesian{axis}"] for axis in "XYZ"]) for scan in scans]
    crs = None
    with suppress(pyproj.exceptions.CRSError):  # Many writers put a remark there.
        system = pyproj.CRS.from_user_input(named) if ":" in named or "[" in named else None
        crs = named if system and (system.is_projected or system.is_geocentric) else None
    return Model(np.vstack([np.zeros((0, 3)), *clouds]), unit=1.0, height_unit=1.0, crs=crs)
