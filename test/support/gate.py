"""A small concave structure for the tests of sight and clearance."""

import numpy as np

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.scene.scene import Scene

# Two towers under a roof: concave, so that one part hides another.
GATE = Mesh.join(
    [box((0, 0, 0), (1, 3, 4), 2), box((3, 0, 0), (4, 3, 4), 2), box((-1, -1, 4.1), (5, 4, 5), 3)]
)


def scene_of(mesh):
    return Scene(mesh, np.zeros(0, dtype=int), np.zeros(0), floor=-100.0)
