"""A solid that lies under a height field: the ground, or what a roof hides."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Relief:
    """Heights at the nodes of a grid, in metres. Beyond the grid they are those of its edge.

    A scan fixes the solid only to within its spacing, so there are two estimates.

    Attributes:
        x, y: (X,) and (Y,), ascending.
        outer: (X, Y), the estimate that the vehicle keeps clear of.
        inner: (X, Y), the one that blocks sight. It lies behind the scanned surface, and so hides none of it.
    """

    x: Floats
    y: Floats
    outer: Floats
    inner: Floats

    def height(self, points: Floats, inner: bool = False) -> Floats:
        """(Q,): the solid's top above or below each point, (Q, 2) or (Q, 3)."""
        at = [np.interp(points[:, k], axis, np.arange(len(axis))) for k, axis in enumerate((self.x, self.y))]
        return map_coordinates(self.inner if inner else self.outer, at, order=1, mode="nearest")

    def holds(self, points: Floats, inner: bool = False) -> Bools:
        """Whether each point, (Q, 3), is inside the solid."""
        return points[:, 2] < self.height(points, inner)

    def mesh(self, inner: bool = False, least_rise: float = 0.0) -> Mesh:
        """The top, facing up: every cell whose corners differ in height by `least_rise` or more."""
        heights = self.inner if inner else self.outer
        node = np.arange(heights.size).reshape(heights.shape)
        cells = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1).reshape(-1, 4)
        cells = cells[np.ptp(heights.ravel()[cells], axis=1) >= least_rise]
        used, faces = np.unique(cells[:, [0, 1, 2, 0, 2, 3]], return_inverse=True)
        row, column = np.divmod(used, len(self.y))
        return Mesh(
            np.column_stack([self.x[row], self.y[column], heights[row, column]]), faces.reshape(-1, 3)
        )

    def within(self, bounds: Floats, most: int) -> "Relief":
        """The part inside `bounds`, (2, 2) or (2, 3), on an even grid of `most` nodes a side, for drawing."""
        x, y = np.linspace(bounds[0, :2], bounds[1, :2], most).T
        nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        outer, inner = (self.height(nodes, each).reshape(most, most) for each in (False, True))
        return Relief(x, y, outer, inner)
