"""What a survey shows to be solid beside its surface: the ground, and the unscanned space under roofs."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.relief import Relief

WALL_RISE_M = 0.5  # A cell of the infill that rises less is under a roof, which closes it.
PROBE_M = 1.0  # A facet with solid this near in front of it leaves no room for a camera.


@dataclass(frozen=True, eq=False)
class Terrain:
    """Metres, in the mesh's coordinates.

    Attributes:
        ground: continued beyond the scan at the height of its nearest edge.
        infill: the solid under roofs. Elsewhere it lies below the ground.
    """

    ground: Relief
    infill: Relief | None = None

    def holds(self, points: Floats) -> Bools:
        """Whether each point, (Q, 3), is under the ground or inside the infill."""
        inside = self.ground.holds(points)
        return inside | self.infill.holds(points, inner=True) if self.infill else inside

    def covers(self, mesh: Mesh) -> Bools:
        """(F,): the facets that lie in the ground or the infill, or face into them."""
        centres, rise = mesh.centroids, mesh.normals[:, 2]
        ahead = centres + PROBE_M * mesh.normals
        covered = self.ground.holds(centres, inner=True) | ((rise < -0.2) & self.ground.holds(ahead))
        covered |= (rise < 0.3) & self.ground.holds(centres)
        if self.infill:
            covered |= self.infill.holds(centres, inner=True) | self.infill.holds(ahead, inner=True)
            # The back of a scanned wall, from which the inner estimate keeps its distance.
            covered |= self.infill.holds(ahead) & self.infill.holds(2 * ahead - centres)
        return covered

    def mesh(self, inner: bool = False) -> Mesh:
        """The ground and the infill's walls: to keep clear of or, if `inner`, to block sight."""
        walls = self.walls(inner)
        return Mesh.join([self.ground.mesh(inner), *([walls] if walls else [])])

    def walls(self, inner: bool = False) -> Mesh | None:
        """The sides of the infill."""
        walls = self.infill.mesh(inner, WALL_RISE_M) if self.infill else None
        return walls if walls and len(walls.faces) else None

    def sheet(self, bounds: Floats) -> Mesh:
        """A light mesh of the ground in and round `bounds`, (2, 3), for drawing under the scan."""
        beyond = 0.15 * np.ptp(bounds, axis=0).max() * np.array([[-1], [1]])
        return self.ground.within(bounds + beyond, 60).mesh(inner=True)
