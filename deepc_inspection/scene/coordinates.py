"""From a file's own unit, axes and coordinate system to the mesh's coordinates: level metres, z up."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import BUILT_IN
from deepc_inspection.scene.formats import read_model
from deepc_inspection.scene.formats.model import Model
from deepc_inspection.scene.georeference import Georeference, to_wgs84
from deepc_inspection.scene.structure import METRES
from deepc_inspection.scene.topology import subset
from deepc_inspection.settings.site import FrameSettings, StructureSettings

# By up axis: the rotation that turns it to z.
UPRIGHT = {"x": [[0, -1, 0], [0, 0, -1], [1, 0, 0]], "y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]]}
# A projection that is this true to scale, as UTM and national grids are, keeps its coordinates.
TRUE_SCALE = 0.005
DEGREE_M = 111_000.0
FARTHEST_ORIGIN_M = 10_000.0  # There the level already leans by 0.1°.


def open_model(name: str) -> Model:
    """A file or a built-in structure. A mesh keeps only the vertices that its facets use."""
    if name in BUILT_IN:
        mesh = BUILT_IN[name]()
        model = Model(mesh.vertices, mesh.faces)
    else:
        model = read_model(Path(name))
    if model.faces is None:
        return model
    mesh = subset(Mesh(model.vertices, model.faces))
    return replace(model, vertices=mesh.vertices, faces=mesh.faces)


def parse_crs(text: str, source: str) -> Any:
    """A pyproj system that can hold a site."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise BadInput(
            f"{source} {text[:80]!r} is no known coordinate system. Give one such as EPSG:32632"
        ) from None
    if not (crs.is_projected or crs.is_geographic or crs.is_geocentric):
        raise BadInput(f"{source} {crs.name} gives no place on Earth. Give one such as EPSG:32632")
    return crs


@dataclass(frozen=True, eq=False)
class Conversion:
    """Called with a file's points, (..., 3), it gives the mesh's coordinates.

    Attributes:
        unit, height_unit: metres to the file's units across and up. `unit` is 1 for degrees.
        up: the file's up axis.
        crs: the file's pyproj system, if it has one.
        georeference: that of the mesh's coordinates. If it has an origin and there is a `crs`, the
            points go by way of their places on Earth.
    """

    unit: float = 1.0
    height_unit: float = 1.0
    up: str = "z"
    crs: Any = None
    georeference: Georeference | None = None

    @classmethod
    def of(cls, model: Model, settings: StructureSettings, warnings: list[str]) -> "Conversion":
        """By the settings, else by what the file declares. `placed` completes it."""
        crs = parse_crs(model.crs, "its coordinate system") if model.crs else None
        unit, height_unit = model.unit, model.height_unit
        if settings.crs:
            declared, crs = crs, parse_crs(settings.crs, "structure.crs")
            if declared and not declared.to_2d().equals(crs.to_2d(), ignore_axis_order=True):
                warnings.append(f"structure.crs is {crs.name}, and overrides the file's {declared.name}")
                unit, height_unit = None, None
        if crs and crs.is_geographic and not _in_degrees(model.vertices):
            complaint = f"{crs.name} is in degrees, but the file's x and y are no longitudes and latitudes"
            if settings.crs:
                raise BadInput(f"structure.crs: {complaint}")
            warnings.append(f"the coordinate system {complaint}. It was ignored: set structure.crs")
            crs = None
        if crs:
            factors = [axis.unit_conversion_factor for axis in crs.axis_info]
            unit = 1.0 if crs.is_geographic else unit or factors[0]
            height_unit = height_unit or (
                factors[2] if len(factors) > 2 and not crs.is_geocentric else model.unit
            )
        unit = unit or 1.0
        height_unit = height_unit or unit
        if settings.units:
            given = METRES[settings.units]
            unit, height_unit = (
                (1.0, given) if crs and crs.is_geographic else (given, given * height_unit / unit)
            )
        return cls(unit, height_unit, settings.up or model.up, crs)

    @property
    def metres(self) -> Floats:
        """(3,): about how long a step along each of the file's axes is."""
        across = DEGREE_M if self.crs and self.crs.is_geographic else self.unit
        return np.abs(np.array([across, across, self.height_unit]) @ UPRIGHT.get(self.up, np.eye(3)))

    @property
    def reprojects(self) -> bool:
        """Whether the mesh's coordinates are east, north and up, in place of the file's."""
        return bool(self.crs and self.georeference and self.georeference.origin)

    def placed(self, points: Floats, frame: FrameSettings) -> "Conversion":
        """With the georeference for a site that has these points, (P, 3), in the file's coordinates."""
        if self.crs is None:
            return replace(self, georeference=frame.origin and Georeference(frame.origin, frame.yaw))
        heights = "ellipsoid" if len(self.crs.axis_info) == 3 and not self.crs.is_compound else "sea level"
        sample = self._scaled(points[:: len(points) // 100_000 + 1])
        places = self._places(sample)
        if not np.isfinite(places).all():
            if self.crs.is_projected and frame.origin is None:
                return replace(self, crs=None)  # Local coordinates under a projection's name.
            raise BadInput(f"the file's coordinates lie outside {self.crs.name}: set structure.crs")
        if self.crs.is_projected and frame.origin is None:
            on_map = Georeference(crs=self.crs.to_2d().to_wkt(), unit=self._crs_unit, heights=heights)
            axes = on_map.axes_at(sample.mean(axis=0))
            if np.linalg.det(axes) > 0 and np.abs(np.linalg.svd(axes)[1] - 1).max() < TRUE_SCALE:
                return replace(self, georeference=on_map)
        lat, lon, _ = self._places((sample.min(axis=0) + sample.max(axis=0))[None] / 2)[0].round(7).tolist()
        origin = frame.origin or (lat, lon, round(float(places[:, 2].min()), 3))
        local = Georeference(origin, frame.yaw, heights=heights)
        if (away := np.linalg.norm(local.to_mesh(places), axis=1).min()) > FARTHEST_ORIGIN_M and frame.origin:
            raise BadInput(
                f"frame.origin is {away / 1000:,.0f} km from the site, which is at latitude {lat}, longitude "
                f"{lon}; the limit is {FARTHEST_ORIGIN_M / 1000:g} km. Leave it out, or move it nearer"
            )
        return replace(self, georeference=local)

    def __call__(self, points: Floats) -> Floats:
        scaled = self._scaled(points.reshape(-1, 3))
        if self.reprojects and self.georeference:
            scaled = self.georeference.to_mesh(self._places(scaled))
        return scaled.reshape(points.shape)

    def notes(self) -> list[str]:
        """What the conversion does, in words."""
        notes = [f"scaled to metres by {self.unit:g}"] * (self.unit != 1)
        notes += [f"scaled heights to metres by {self.height_unit:g}"] * (
            abs(self.height_unit / self.unit - 1) > 1e-4
        )
        notes += [f"turned from {self.up} up to z up"] * (self.up != "z")
        if self.reprojects and (place := self.georeference):
            notes.append(
                f"converted from {self.crs.name} to metres east, north and up about frame.origin "
                f"{list(place.origin or ())}, with its height above the {place.heights}"
            )
        return notes

    @property
    def _crs_unit(self) -> float:
        return 1.0 if self.crs.is_geographic else float(self.crs.axis_info[0].unit_conversion_factor)

    def _scaled(self, points: Floats) -> Floats:
        upright = points @ np.transpose(UPRIGHT[self.up]) if self.up in UPRIGHT else points
        return upright * [self.unit, self.unit, self.height_unit]

    def _places(self, scaled: Floats) -> Floats:
        if self.crs.is_geocentric:
            lon, lat, height = to_wgs84(self.crs.to_wkt(), "EPSG:4979").transform(
                *(scaled / self._crs_unit).T
            )
            return np.column_stack([lat, lon, height])
        lon, lat = to_wgs84(self.crs.to_2d().to_wkt()).transform(*(scaled[:, :2] / self._crs_unit).T)
        return np.column_stack([lat, lon, scaled[:, 2]])


def _in_degrees(points: Floats) -> bool:
    sample = points[:: len(points) // 10_000 + 1]
    (x, y, _), spread = (
        np.abs(np.nanmedian(sample, axis=0)),
        np.ptp(np.nanpercentile(sample, [40, 60], axis=0), axis=0),
    )
    return bool(x <= 360 and y <= 90 and spread[:2].min() < 0.1)
