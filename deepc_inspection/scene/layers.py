"""A survey's points by cell of its plan, and in each cell by layer.

Layers of neighbouring cells that meet at a slope form a sheet. Walls and pits end a sheet, so the
ground, roofs and stray pieces are sheets apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.scene.topology import components

MOST_CELLS = 20_000
WIDEST_GAP_M = 3.0  # Cells grow no further to close the gaps between a scanner's lines.
STEEPEST = 1.3  # Rise over run. What is steeper is a wall.
ROUGHNESS_M = 0.4  # Grass, kerbs and the scanner's noise.
STOREY_M = 1.5  # What rises or sinks further than this from the ground is a structure.
THINNEST_DECK_M = 0.15
AROUND = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True, eq=False)
class Plan:
    """A grid of cells, `size` (2,) metres each, over the points' bounding rectangle.

    Attributes:
        bridges_gaps: the cells had to span wide gaps, as between a scanner's lines or between panels.
    """

    corner: Floats
    size: Floats
    shape: tuple[int, int]
    bridges_gaps: bool

    @classmethod
    def over(cls, points: Floats) -> "Plan":
        """Cells just large enough to leave no gaps between the points."""
        corner, extent = points[:, :2].min(axis=0), np.maximum(np.ptp(points[:, :2], axis=0), 1e-3)
        size = max(0.5, float(np.sqrt(extent.prod() / MOST_CELLS)))
        bridges_gaps = False
        while True:
            shape = np.maximum(np.rint(extent / size), 1).astype(int)
            plan = cls(corner, extent / shape, (int(shape[0]), int(shape[1])), bridges_gaps)
            counts = np.bincount(plan.cells(points), minlength=shape.prod()).reshape(shape)
            gaps = closed(counts > 0, 2).sum() / (counts > 0).sum() - 1
            is_dense = bool(np.median(counts[counts > 0]) >= 3)
            if shape.min() <= 8 or (is_dense and (gaps < 0.05 or size > WIDEST_GAP_M)):
                return plan
            bridges_gaps |= is_dense and bool(gaps > 0.2)
            size *= 1.2

    def cells(self, points: Floats) -> Ints:
        """(P,): each point's cell, as a flat index."""
        index = ((points[:, :2] - self.corner) / self.size).astype(int)
        return np.ravel_multi_index(tuple(index.T), self.shape, mode="clip")

    def grid(self, cells: Ints) -> Bools:
        """These cells, marked on the grid."""
        return np.bincount(cells, minlength=self.shape[0] * self.shape[1]).reshape(self.shape) > 0


class Layers:
    """Runs of points above one another in a cell, by cell and then upward. Each attribute is (L, ...)."""

    def __init__(self, points: Floats, plan: Plan) -> None:
        cells, size = plan.cells(points), float(plan.size.max())
        order = np.lexsort([points[:, 2], cells])
        points, cells = points[order], cells[order]
        apart = np.diff(points[:, 2], prepend=-np.inf) > max(0.75, size)
        first = np.flatnonzero(apart | (np.diff(cells, prepend=-1) != 0))
        counts = np.diff(first, append=len(points))
        self.plan, self.cell = plan, cells[first]
        self._points, self._counts = points, counts
        self.bottom, self.top = points[first], points[first + counts - 1, 2]
        self.middle = np.add.reduceat(points - points[0], first) / counts[:, None] + points[0]
        self.thin = self.top - self.bottom[:, 2] < ROUGHNESS_M + STEEPEST * size

    def points_in(self, cells: Ints) -> Floats:
        """(P, 3): all that lie in these cells."""
        return self._points[np.repeat(np.isin(self.cell, cells), self._counts)]

    def sheets(self, chosen: Ints) -> Ints:
        """A label for each of the `chosen` layers, equal for those that slopes join."""
        cell, bottom, links = self.cell[chosen], self.bottom[chosen], []
        span = np.ptp(bottom[:, 2]) + 1
        keys = cell * span + bottom[:, 2] - bottom[:, 2].min()
        for step in (1, self.plan.shape[1]):
            above = np.searchsorted(keys, keys + step * span)
            for other in np.clip([above - 1, above], 0, len(keys) - 1):
                apart = bottom[other] - bottom
                run = np.linalg.norm(apart[:, :2], axis=1)
                gentle = (
                    np.abs(apart[:, 2]) < np.minimum(STEEPEST * run, STEEPEST * self.plan.size.max()) + 0.15
                )
                joined = (cell[other] == cell + step) & gentle & (run < 3 * self.plan.size.max())
                links.append(np.array([np.flatnonzero(joined), other[joined]]))
        return components(len(chosen), *np.hstack(links))

    def lowest(self) -> Ints:
        """In each cell, the lowest layer but for strays: parts of a sheet that a larger one covers."""
        sheet = self.sheets(np.arange(len(self.cell)))
        size = np.bincount(sheet)
        largest = np.zeros(self.cell[-1] + 1)
        np.maximum.at(largest, self.cell, size[sheet])
        highest = np.diff(self.cell, append=-1) != 0
        under = ~highest & (largest[self.cell] > 1.5 * size[sheet])
        kept = np.flatnonzero((np.bincount(sheet, under) < 0.7 * size)[sheet] | highest)
        return kept[np.diff(self.cell[kept], prepend=-1) != 0]


def closed(marked: Bools, cells: int) -> Bools:
    """A marked grid with gaps up to twice this many cells wide filled."""
    wider = ndimage.binary_closing(np.pad(marked, cells), AROUND, cells)
    return wider[cells:-cells, cells:-cells]


def has_underside(points: Floats) -> bool:
    """Whether the points, (P, 3), mostly lie in two layers, one over the other, as those of a deck do."""
    if len(points) < 48:
        return False
    points = points[:: len(points) // 50_000 + 1] - points[0]
    near = points[KDTree(points[:, :2]).query(points[:: len(points) // 100 + 1, :2], 48)[1]]
    arms = near - near.mean(axis=1, keepdims=True)
    off_plane = (arms[..., 2:] - arms[..., :2] @ (np.linalg.pinv(arms[..., :2]) @ arms[..., 2:]))[..., 0]
    ranked = np.sort(off_plane, axis=1)[:, 4:-4]
    gaps = np.diff(ranked, axis=1)
    split = gaps.max(axis=1) > np.maximum(THINNEST_DECK_M, 0.3 * np.ptp(ranked, axis=1))
    # At a step in a roof the two levels lie side by side, so that neighbours are on the same one.
    upper = off_plane > np.take_along_axis(ranked, gaps.argmax(axis=1)[:, None], axis=1)
    apart = np.linalg.norm(arms[:, :, None, :2] - arms[:, None, :, :2], axis=-1) + 1e9 * np.eye(48)
    mixed = (upper != np.take_along_axis(upper, apart.argmin(axis=2), axis=1)).mean(axis=1) > 0.2
    return bool((split & mixed).mean() > 0.5)
