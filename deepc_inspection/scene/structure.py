"""The structure in metres with z up, mended, before any target is chosen."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.terrain import Terrain

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


@dataclass(frozen=True, eq=False)
class Structure:
    """A mesh with the file's facets in the file's order, and what is known of each, (F,).

    Attributes:
        mesh: welded and wound outward. A facet with no area is an exact line, so that it has no normal.
        twin: the facet that stands for this one: itself, or the one that it duplicates.
        needless: it blocks nothing that other facets do not block.
        sealed: it is part of an inner shell, or of the unscanned underside of a cloud.
        repairs: what was done, in words.
        points: (P, 3), the scan that the mesh was made from, if it was.
        terrain: its ground, if it holds any.
    """

    mesh: Mesh
    twin: Ints
    needless: Bools
    sealed: Bools
    repairs: list[str]
    points: Floats | None = None
    terrain: Terrain | None = None

    @classmethod
    def sound(cls, mesh: Mesh, repairs: list[str], points: Floats | None = None) -> "Structure":
        """A mesh that needs no mending."""
        none = np.zeros(len(mesh.faces), dtype=bool)
        return cls(mesh, np.arange(len(mesh.faces)), none, none, repairs, points)

    @property
    def outer(self) -> Bools:
        """The facets that make up the surface."""
        return ~self.needless & ~self.sealed
