"""A triangle mesh in double precision."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deepc_inspection.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles, wound anticlockwise seen from outside.

    Attributes:
        vertices: (V, 3), metres, z up.
        faces: (F, 3), indices into `vertices`.
    """

    vertices: Floats
    faces: Ints

    @classmethod
    def join(cls, meshes: Sequence["Mesh"]) -> "Mesh":
        """One mesh whose facets are those of `meshes`, in order."""
        if len(meshes) == 1:
            return meshes[0]
        firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
        faces = [mesh.faces + first for mesh, first in zip(meshes, firsts, strict=True)]
        return cls(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(faces))

    @classmethod
    def of_segments(cls, ends: Floats) -> "Mesh":
        """Segments, (S, 2, 3), as facets with no area."""
        return cls(ends.reshape(-1, 3), 2 * np.arange(len(ends))[:, None] + np.array([0, 1, 1]))

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3): the lowest and the highest corner."""
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @cached_property
    def centroids(self) -> Floats:
        """s_i, (F, 3)."""
        return self.vertices[self.faces].mean(axis=1)

    @cached_property
    def areas(self) -> Floats:
        """(F,), square metres."""
        return np.linalg.norm(self._area_vectors(), axis=1)

    @cached_property
    def normals(self) -> Floats:
        """n_i, (F, 3): outward unit normals, zero for a facet with no area."""
        return self._area_vectors() / np.maximum(self.areas, 1e-300)[:, None]

    def _area_vectors(self) -> Floats:
        first, second, third = (self.vertices[corner] for corner in self.faces.T)
        return np.cross(second - first, third - first) / 2

    def sample(self, facets: Ints, count: int) -> tuple[Floats, Ints]:
        """Points spread evenly over the area of these facets, (count, 3), and the facet of each."""
        random = np.random.default_rng(0)
        area = np.cumsum(self.areas[facets])
        chosen = facets[np.searchsorted(area, (np.arange(count) + random.random(count)) / count * area[-1])]
        weights = random.dirichlet(np.ones(3), count)
        return np.einsum("pc,pcd->pd", weights, self.vertices[self.faces[chosen]]), chosen
