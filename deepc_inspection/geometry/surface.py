"""Distance and ray queries on a mesh, through libigl's bounding-box tree."""

import igl
import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.mesh import Mesh

# A ray to a point on the surface ends this far short, so that the point does not hide itself,
# nor does a second skin that the modeller laid on it.
SIGHT_GRACE_M = 0.0099


class Surface:
    """Queries take and give (Q, 3) points in the mesh's frame, in double precision."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        # Centred, so that survey coordinates keep their digits in the ray test.
        self._centre = mesh.bounds.mean(axis=0)
        self._arrays = (mesh.vertices - self._centre, np.ascontiguousarray(mesh.faces, dtype=np.int64))
        self._tree = igl.AABB()
        self._tree.init(*self._arrays)

    def nearest(self, points: Floats) -> tuple[Floats, Floats, Ints]:
        """For each point: the distance, the nearest surface point and its facet."""
        if not len(points):
            return np.zeros(0), np.zeros((0, 3)), np.zeros(0, dtype=np.int64)
        squared, facets, closest = self._tree.squared_distance(*self._arrays, self._local(points))
        return np.sqrt(squared), closest + self._centre, facets

    def first_hit(self, origins: Floats, directions: Floats) -> tuple[Floats, Ints]:
        """For each ray with a unit direction: the distance and the facet, or inf and -1."""
        if not len(origins):
            return np.zeros(0), np.zeros(0, dtype=np.int64)
        facets, along, _ = self._tree.intersect_ray_first(
            *self._arrays, self._local(origins), np.ascontiguousarray(directions, dtype=float)
        )
        return np.where(facets < 0, np.inf, along), facets

    def in_sight(self, eyes: Floats, points: Floats) -> Bools:
        """Whether nothing lies between each eye and its point on the surface."""
        rays = points - eyes
        lengths = np.maximum(np.linalg.norm(rays, axis=1), 1e-12)
        return self.first_hit(eyes, rays / lengths[:, None])[0] > lengths - SIGHT_GRACE_M

    def _local(self, points: Floats) -> Floats:
        return np.ascontiguousarray(points - self._centre, dtype=float)
