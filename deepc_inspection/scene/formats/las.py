"""LAS and LAZ, through laspy."""

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import laspy
import numpy as np
import pyproj
from pyproj.database import get_units_map
from pyproj.exceptions import CRSError

from deepc_inspection.scene.formats.model import Model, check_complete, check_points

# GeoTIFF's keys, and the value of the first that stands for Earth-centred coordinates.
MODEL_TYPE, GEOGRAPHIC, PROJECTED, LINEAR_UNIT, VERTICAL, VERTICAL_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
PROJECTED_MODEL, GEOCENTRIC_MODEL = 1, 3
CHUNK = 1_000_000


def read(content: bytes, path: Path) -> Model:
    """The coordinate system comes from a WKT record, else from the GeoTIFF keys."""
    with laspy.open(io.BytesIO(content)) as file:
        header = file.header
        check_points(header.point_count)
        if not header.are_points_compressed:
            held = (len(content) - header.offset_to_point_data) // header.point_format.size
            check_complete(max(held, 0), header.point_count, "points")
        points, classes = [np.zeros((0, 3))], [np.zeros(0, dtype=np.uint8)]
        for chunk in file.chunk_iterator(CHUNK):
            points.append(np.column_stack([chunk.x, chunk.y, chunk.z]))
            classes.append(np.array(chunk.classification, dtype=np.uint8))
    records = [*header.vlrs, *(header.evlrs or ())]
    keys = {key.id: key.value_offset for each in records for key in getattr(each, "geo_keys", ())}
    declared = _from_keys(keys)
    for record in records:
        if isinstance(record, laspy.vlrs.known.WktCoordinateSystemVlr) and record.string.strip("\0 "):
            declared = {"height_unit": declared["height_unit"]} | _from_wkt(record.string.strip("\0 "))
    return Model(np.vstack(points), classes=np.concatenate(classes), **declared)


def _from_wkt(text: str) -> dict[str, Any]:
    with suppress(CRSError):
        crs = pyproj.CRS.from_user_input(text)
        if crs.is_projected or crs.is_geographic or crs.is_geocentric:
            return {"crs": text} | ({"height_unit": None} if len(crs.axis_info) > 2 else {})
    # A local grid, or a record too loose for pyproj, still tells its units: horizontal first, vertical last.
    lengths = re.findall(
        r'UNIT\["[^"]*(?:met|foot|feet)[^"]*",\s*([\d.]+)', re.sub(r"ELLIPSOID\[.*?\]", "", text), re.I
    )
    return {"unit": float(lengths[0]), "height_unit": float(lengths[-1])} if lengths else {}


def _from_keys(keys: dict[int, int]) -> dict[str, Any]:
    """A unit's own key counts before that of the system, which writers use with other units than its own."""

    def system(key: int) -> Any:
        with suppress(CRSError):
            return pyproj.CRS.from_epsg(keys[key]) if key in keys else None
        return None

    units = {int(unit.code): unit.conv_factor for unit in get_units_map("EPSG", "linear").values()}
    projected = PROJECTED in keys or keys.get(MODEL_TYPE) == PROJECTED_MODEL
    crs, vertical = system(PROJECTED if projected else GEOGRAPHIC), system(VERTICAL)
    if keys.get(MODEL_TYPE) == GEOCENTRIC_MODEL and not (crs and crs.is_geocentric):
        crs = pyproj.CRS.from_epsg(4978)
    height_unit = vertical.axis_info[0].unit_conversion_factor if vertical and vertical.is_vertical else None
    return {
        "crs": crs.to_wkt() if crs and (crs.is_projected or crs.is_geographic or crs.is_geocentric) else None,
        "unit": None if crs and crs.is_geographic else units.get(keys.get(LINEAR_UNIT, 0)),
        "height_unit": units.get(keys.get(VERTICAL_UNIT, 0), height_unit),
    }
