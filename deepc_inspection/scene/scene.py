"""Everything that the planner knows of the world."""

from dataclasses import dataclass
from functools import cached_property

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.geometry.airspace import Airspace, convex_hull
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.settings import Settings
from deepc_inspection.settings.planner import LimitSettings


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
    """

    structure: Mesh
    facets: Ints
    rewards: Floats
    floor: float
    obstacles: Mesh | None = None
    no_fly: Mesh | None = None
    points: Floats | None = None

    @cached_property
    def solid(self) -> Surface:
        """What blocks sight. Its first facets are the structure's."""
        return Surface(Mesh.join([self.structure, self.obstacles] if self.obstacles else [self.structure]))

    def visibility(self, settings: Settings) -> Visibility:
        """What a camera with these settings can see."""
        return Visibility(self.structure, self.solid, settings)

    def airspace(self, limits: LimitSettings) -> Airspace:
        """Where a vehicle with these limits may fly. Built once: a scan's tree and a hull are dear."""
        if limits not in self._airspaces:
            self._airspaces[limits] = self._build_airspace(limits)
        return self._airspaces[limits]

    @cached_property
    def _airspaces(self) -> dict[LimitSettings, Airspace]:
        return {}

    def _build_airspace(self, limits: LimitSettings) -> Airspace:
        surfaces = [self.solid]
        if limits.collision == "hull":
            surfaces.append(Surface(convex_hull(self.structure)))
        if self.no_fly:
            surfaces.append(Surface(self.no_fly))
        return Airspace(surfaces, self.points, self.floor, limits)
