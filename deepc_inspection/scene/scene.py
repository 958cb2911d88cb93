"""Everything that the planner knows of the world."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.geometry.airspace import Airspace, convex_hull
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.relief import Relief
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.floor import FLOOR_HEIGHT_M
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.scene.terrain import Terrain
from deepc_inspection.settings import Settings
from deepc_inspection.settings.planner import LimitSettings
from deepc_inspection.settings.section import Box


@dataclass(frozen=True, eq=False)
class Scene:
    """Metres, z up, in the mesh's own coordinates.

    Attributes:
        structure: the triangles as planned against, after scaling, repair and subdivision.
        facets: (I,), the targets, as distinct indices into `structure.faces`.
        rewards: r_i, (I,), none negative.
        floor: the lowest z that may be flown.
        obstacles: what else blocks flight and sight.
        no_fly: closed volumes that block flight only.
        points: (P, 3), the raw points of a scan. Clearance holds against them too.
        terrain: the scanned ground and the solid under roofs, if the file holds its ground.
        wires: (W, 2, 3), the ends of segments that block flight.
        georeference: where the site is on Earth, if that is known.
        floor_guessed: nothing in the file or the settings says where the ground is.
        floor_warning: for the user, if the model suggests that the guess is wrong.
        point_radius: if a dense scan was thinned, all of it lies within this distance of `points`.
    """

    structure: Mesh
    facets: Ints
    rewards: Floats
    floor: float
    obstacles: Mesh | None = None
    no_fly: Mesh | None = None
    points: Floats | None = None
    terrain: Terrain | None = None
    wires: Floats | None = None
    georeference: Georeference | None = None
    floor_guessed: bool = False
    floor_warning: str = ""
    point_radius: float = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}  # Trees cannot be pickled.

    @cached_property
    def solid(self) -> Surface:
        """What blocks sight. Its first facets are the structure's."""
        if self.terrain is None:
            return self._built
        return Surface(Mesh.join([self._built.mesh, self.terrain.mesh(inner=True)]))

    @cached_property
    def exposed(self) -> Bools:
        """(F,): the structure's facets, less those that face into the ground or the solid under a roof."""
        return (
            ~self.terrain.covers(self.structure) if self.terrain else np.ones(len(self.structure.faces), bool)
        )

    def surface(self, region: Box | None) -> Ints:
        """The facets whose area counts: the exposed ones, within the region if any are."""
        facets, centroids = np.flatnonzero(self.exposed), self.structure.centroids
        if region is None:
            return facets
        inside = np.asarray(((centroids >= region.min) & (centroids <= region.max)).all(axis=1))[facets]
        return facets[inside] if inside.any() else facets

    def above_take_off(self, ground_z: float) -> "Scene":
        """For a real vehicle that stood at this z: a guessed floor is raised to clear that ground."""
        if not self.floor_guessed or self.floor >= ground_z + FLOOR_HEIGHT_M:
            return self
        return replace(self, floor=float(ground_z + FLOOR_HEIGHT_M))

    def visibility(self, settings: Settings, sensed: Sensed | None = None) -> Visibility:
        """What a camera with these settings can see, past whatever `sensed` holds at the time."""
        return Visibility(self.structure, self.solid, settings, sensed)

    def nothing_sensed(self) -> Sensed:
        """An empty grid, whose cells have the same numbers in every process."""
        return Sensed(self.structure.bounds.mean(axis=0))

    def airspace(self, limits: LimitSettings) -> Airspace:
        """Where a vehicle with these limits may fly. Built once: a scan's tree and a hull are dear."""
        if limits not in self._airspaces:
            self._airspaces[limits] = self._build_airspace(limits)
        return self._airspaces[limits]

    @cached_property
    def _airspaces(self) -> dict[LimitSettings, Airspace]:
        return {}

    @cached_property
    def _built(self) -> Surface:
        return Surface(Mesh.join([self.structure, self.obstacles] if self.obstacles else [self.structure]))

    def _build_airspace(self, limits: LimitSettings) -> Airspace:
        surfaces, surroundings = [self._built], []
        if limits.collision == "hull":
            surfaces.append(Surface(convex_hull(self.structure)))
        if self.no_fly:
            surfaces.append(Surface(self.no_fly))
        if self.terrain:
            surroundings.append(Surface(self.terrain.mesh()))
        if self.wires is not None:
            surroundings.append(Surface(Mesh.of_segments(self.wires)))
        buried = self.terrain.holds if self.terrain else None
        return Airspace(surfaces, self.points, self.floor, limits, surroundings, buried, self.point_radius)

    def to_arrays(self) -> dict[str, Any]:
        """Everything, by name, for an .npz archive."""
        arrays = {name: value for name, value in self.__getstate__().items() if value is not None}
        for name in ("structure", "obstacles", "no_fly"):
            if mesh := arrays.pop(name, None):
                arrays |= {f"{name}_vertices": mesh.vertices, f"{name}_faces": mesh.faces.astype(np.int32)}
        if terrain := arrays.pop("terrain", None):
            for name, relief in asdict(terrain).items():
                arrays |= {f"{name}_{key}": value for key, value in (relief or {}).items()}
        if self.georeference:
            arrays["georeference"] = json.dumps(asdict(self.georeference))
        return arrays

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Any]) -> "Scene":
        """The inverse of `to_arrays`. What an earlier release did not store keeps its default."""
        given = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        given |= {name: value.item() for name, value in given.items() if not value.ndim}
        for name in ("structure", "obstacles", "no_fly"):
            if f"{name}_faces" in stored:
                given[name] = Mesh(stored[f"{name}_vertices"], stored[f"{name}_faces"].astype(np.int64))
        reliefs = [
            Relief(*(stored[f"{part.name}_{each.name}"] for each in fields(Relief)))
            for part in fields(Terrain)
            if f"{part.name}_x" in stored
        ]
        if "georeference" in given:
            place = json.loads(given["georeference"])
            given["georeference"] = Georeference(
                **place | {"origin": place["origin"] and tuple(place["origin"])}
            )
        given |= {"floor": float(stored["floor"]), "terrain": Terrain(*reliefs) if reliefs else None}
        return cls(**given)
