"""LAS and LAZ, through laspy."""

import io
import re
from pathlib import Path

import laspy
import numpy as np

from deepc_inspection.scene.formats.model import Model, check_complete, check_points

# GeoTIFF's keys for the horizontal and the vertical unit, and EPSG's metre, foot and US survey foot.
UNIT_KEYS = (3076, 4099)
UNIT_CODES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}


def read(content: bytes, path: Path) -> Model:
    """The unit is that of the coordinate system's record, if there is one."""
    with laspy.open(io.BytesIO(content)) as file:
        header = file.header
        check_points(header.point_count)
        if not header.are_points_compressed:
            held = (len(content) - header.offset_to_point_data) // header.point_format.size
            check_complete(max(held, 0), header.point_count, "points")
        cloud = file.read()
    points = np.column_stack([cloud.x, cloud.y, cloud.z])
    units = _units([*header.vlrs, *(header.evlrs or ())])
    if not units:
        return Model(points)
    return Model(points * [1, 1, units[-1] / units[0]], unit=units[0])


def _units(records: list[object]) -> list[float]:
    """Metres to the unit: horizontal first, vertical last."""
    for record in records:
        system = getattr(record, "string", "")
        lengths = re.findall(
            r'UNIT\["[^"]*(?:met|foot|feet)[^"]*",\s*([\d.]+)', re.sub(r"ELLIPSOID\[.*?\]", "", system), re.I
        )
        if lengths:
            return [float(length) for length in lengths]
    codes = {key.id: key.value_offset for record in records for key in getattr(record, "geo_keys", ())}
    return [UNIT_CODES[codes[key]] for key in UNIT_KEYS if codes.get(key) in UNIT_CODES]
