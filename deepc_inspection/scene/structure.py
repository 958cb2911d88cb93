"""The structure in metres with z up, mended, before any target is chosen."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import BUILT_IN
from deepc_inspection.scene.formats import read_model
from deepc_inspection.scene.formats.model import Model
from deepc_inspection.scene.topology import subset
from deepc_inspection.settings.site import StructureSettings

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
# By up axis: the rotation that turns it to z.
UPRIGHT = {"x": [[0, -1, 0], [0, 0, -1], [1, 0, 0]], "y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]]}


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
    """

    mesh: Mesh
    twin: Ints
    needless: Bools
    sealed: Bools
    repairs: list[str]
    points: Floats | None = None

    @classmethod
    def sound(cls, mesh: Mesh, repairs: list[str], points: Floats | None = None) -> "Structure":
        """A mesh that needs no mending."""
        none = np.zeros(len(mesh.faces), dtype=bool)
        return cls(mesh, np.arange(len(mesh.faces)), none, none, repairs, points)

    @property
    def outer(self) -> Bools:
        """The facets that make up the surface."""
        return ~self.needless & ~self.sealed


def load_model(name: str, settings: StructureSettings) -> Model:
    """A file or a built-in structure in metres, z up. `unit` and `up` keep what it was converted from.

    A mesh keeps only the vertices that its facets use.
    """
    if name in BUILT_IN:
        mesh = BUILT_IN[name]()
        model = Model(mesh.vertices, mesh.faces)
    else:
        model = read_model(Path(name))
    if model.faces is not None:
        mesh = subset(Mesh(model.vertices, model.faces))
        model = replace(model, vertices=mesh.vertices, faces=mesh.faces)
    unit, up = METRES[settings.units] if settings.units else model.unit or 1.0, settings.up or model.up
    vertices = model.vertices @ np.transpose(UPRIGHT[up]) if up in UPRIGHT else model.vertices
    return Model(vertices * unit, model.faces, unit, up, model.resolution * unit)
