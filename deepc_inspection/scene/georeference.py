"""Between the mesh's coordinates and places on Earth, through pyproj."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats


@dataclass(frozen=True)
class Georeference:
    """A place is WGS 84 latitude and longitude in degrees, and a height in metres.

    The mesh's coordinates are either metres east, north and up about `origin`, turned by `yaw`, or those
    of the map projection `crs`, scaled to metres, with z as the height.

    Attributes:
        origin: the place of the mesh's (0, 0, 0).
        yaw: degrees from east to the mesh's x axis, anticlockwise.
        crs: the projection, as WKT.
        unit: metres to the projection's unit.
        heights: what heights count from: "sea level", or "ellipsoid" if the file's do. No geoid is applied.
    """

    origin: tuple[float, float, float] | None = None
    yaw: float = 0.0
    crs: str | None = None
    unit: float = 1.0
    heights: str = "sea level"

    def to_earth(self, points: Floats) -> Floats:
        """The places, (Q, 3), of points in the mesh's coordinates, (Q, 3)."""
        points = np.asarray(points, dtype=float)
        if self.origin is None:
            lon, lat = to_wgs84(self.crs).transform(*(points[:, :2] / self.unit).T)
            return np.column_stack([lat, lon, points[:, 2]])
        lon, lat, height = _to_local(self.origin).transform(*(points @ self._turn.T).T, direction="INVERSE")
        return np.column_stack([lat, lon, height])

    def to_mesh(self, places: Floats) -> Floats:
        """The mesh's coordinates, (Q, 3), of places, (Q, 3)."""
        lat, lon, height = np.asarray(places, dtype=float).T
        if self.origin is None:
            x, y = to_wgs84(self.crs).transform(lon, lat, direction="INVERSE")
            return np.column_stack([x * self.unit, y * self.unit, height])
        return np.column_stack(_to_local(self.origin).transform(lon, lat, height)) @ self._turn

    def axes_at(self, point: Floats) -> Floats:
        """(2, 2): the columns are the metres east and north that a step of 1 along x, and along y, goes.

        A projection's north is not the true one, and its scale is not quite 1.
        """
        places = self.to_earth(point + np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]))
        return Georeference(tuple(places[0].tolist())).to_mesh(places[1:])[:, :2].T

    @property
    def _turn(self) -> Floats:
        cos, sin = np.cos(np.radians(self.yaw)), np.sin(np.radians(self.yaw))
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


@lru_cache
def to_wgs84(crs: str, target: str = "EPSG:4326") -> Any:
    """A transformer from `crs` to longitude and latitude. Files store east first, whatever a system says."""
    from pyproj import Transformer

    return Transformer.from_crs(crs, target, always_xy=True)


@lru_cache
def _to_local(origin: tuple[float, float, float]) -> Any:
    from pyproj import Transformer

    lat, lon, height = map(float, origin)
    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={lat} +lon_0={lon} +h_0={height}"
    )
