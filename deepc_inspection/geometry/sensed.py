"""Obstacles that a sensor has found, as occupied cells of a grid."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints

CELL_M = 0.2
RADIUS_M = 0.18  # of the ball that stands for a cell
# A ray is blocked this near to a cell's centre, which closes the gaps between cells. Its last stretch, where
# it meets the structure, is not tested.
OPAQUE_M, LAST_STRETCH_M = 0.2, 0.3
CELLS_PER_AXIS = 2**17  # 26 km, and three indices stay exact in JSON's numbers


class Sensed:
    """Cells are numbered from a grid about `origin`, (3,). Queries take (Q, 3) points.

    Attributes:
        cells, centres: (C,) in rising order, and (C, 3).
    """

    def __init__(self, origin: Floats) -> None:
        self._origin = np.round(origin)
        self.cells, self.centres = np.zeros(0, dtype=np.int64), np.zeros((0, 3))

    def __bool__(self) -> bool:
        return bool(len(self.cells))

    def cells_of(self, points: Floats) -> Ints:
        indices = np.rint((points - self._origin) / CELL_M) + CELLS_PER_AXIS // 2
        return np.clip(indices, 0, CELLS_PER_AXIS - 1).astype(np.int64) @ CELLS_PER_AXIS ** np.arange(3)

    def centres_of(self, cells: Ints) -> Floats:
        indices = cells[:, None] // CELLS_PER_AXIS ** np.arange(3) % CELLS_PER_AXIS
        return self._origin + CELL_M * (indices - CELLS_PER_AXIS // 2)

    def change(self, found: Sequence[int], gone: Sequence[int]) -> None:
        if len(found) or len(gone):
            kept = np.setdiff1d(self.cells, np.array(gone, dtype=np.int64))
            self.cells = np.union1d(kept, np.array(found, dtype=np.int64))
            self.centres = self.centres_of(self.cells)
            self.tree = KDTree(self.centres, balanced_tree=False)

    def distance(self, points: Floats, within: float = np.inf) -> Floats:
        """(Q,), to the nearest ball; infinite if that is not `within` so many metres, which is quicker."""
        if not self:
            return np.full(len(points), np.inf)
        return self.tree.query(points, distance_upper_bound=within + RADIUS_M)[0] - RADIUS_M

    def in_sight(self, eyes: Floats, points: Floats) -> Bools:
        """Whether no cell lies between each eye and its point. Each ray strides as far as is surely free."""
        clear, lengths = np.ones(len(eyes), dtype=bool), np.linalg.norm(points - eyes, axis=1)
        left, along = (
            np.flatnonzero(lengths > LAST_STRETCH_M) if self else np.zeros(0, dtype=int),
            np.zeros(len(eyes)),
        )
        while len(left):
            at = eyes[left] + (along[left] / lengths[left])[:, None] * (points[left] - eyes[left])
            free = np.minimum(self.distance(at, within=2.0), 2.0) + RADIUS_M - OPAQUE_M
            clear[left[free < 0]] = False
            along[left] += np.maximum(free, OPAQUE_M / 2)
            left = left[(free >= 0) & (along[left] < lengths[left] - LAST_STRETCH_M)]
        return clear
