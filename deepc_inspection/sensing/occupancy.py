"""Which cells hold an obstacle: stray returns do not make one, and rays that pass through wear it away."""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.geometry.sensed import Sensed

# A return is believed among this many within so many metres, in the last so many scans. Close by, a real
# thing gives far more, and so do strays: there it takes `NEAR_COMPANY` over the square of the range more.
COMPANY, NEAR_COMPANY, COMPANY_M, RECENT_SCANS = 4, 40.0, 0.6, 12
# A cell gains `HIT` from a scan that hits it, up to `MOST`, and loses 1 to one that passes. At 0 it is gone.
HIT, MOST = 2, 6
# A ray passes through if it comes this near to the centre and ends beyond, and no return lies round the cell.
THROUGH_M, ROUND_M = 0.1, 0.45
MOST_CELLS = 40_000  # beyond that the furthest are dropped, which keeps memory and time flat


class Occupancy:
    def __init__(self, grid: Sensed) -> None:
        self._grid, self.cells, self._belief = grid, np.zeros(0, dtype=np.int64), np.zeros(0, dtype=int)
        self._recent: deque[Floats] = deque(maxlen=RECENT_SCANS)

    def clear(self) -> None:
        self.cells, self._belief = self.cells[:0], self._belief[:0]
        self._recent.clear()

    def shift(self, step: Floats, stays: Callable[[Floats], Bools]) -> None:
        """Move the cells by `step`, (3,), and keep those whose new centres, (C, 3), `stays` marks."""
        centres = self._grid.centres_of(self.cells) + step
        kept = stays(centres)
        self.cells, first = np.unique(self._grid.cells_of(centres[kept]), return_index=True)
        self._belief = self._belief[kept][first]
        self._recent.clear()

    def add(self, origin: Floats, returns: Floats, unexplained: Floats) -> None:
        """Take one scan from `origin`: all its `returns`, and those that nothing known explains."""
        self._belief -= self._passed(origin, returns)
        self._recent.append(unexplained)
        company = KDTree(np.vstack(self._recent), balanced_tree=False)
        needed = (COMPANY + NEAR_COMPANY / np.maximum(((unexplained - origin) ** 2).sum(axis=1), 4)).astype(
            int
        )
        away = company.query(unexplained, needed.max(initial=COMPANY), distance_upper_bound=COMPANY_M)[0]
        hit = np.unique(self._grid.cells_of(unexplained[np.isfinite(away[np.arange(len(away)), needed - 1])]))
        cells, place = np.unique(np.r_[self.cells, hit], return_inverse=True)
        belief = np.minimum(np.bincount(place, np.r_[self._belief, np.full(len(hit), HIT)]), MOST).astype(int)
        kept = belief > 0
        if kept.sum() > MOST_CELLS:
            distance = np.linalg.norm(self._grid.centres_of(cells) - origin, axis=1)
            kept &= distance < np.partition(distance[kept], MOST_CELLS)[MOST_CELLS]
        self.cells, self._belief = cells[kept], belief[kept]

    def _passed(self, origin: Floats, returns: Floats) -> Bools:
        passed = np.zeros(len(self.cells), dtype=bool)
        if not len(self.cells) or not len(returns):
            return passed
        to_cells, rays = self._grid.centres_of(self.cells) - origin, returns - origin
        distance, ranges = np.linalg.norm(to_cells, axis=1), np.linalg.norm(rays, axis=1)
        near = np.flatnonzero(distance < ranges.max())
        angle, ray = KDTree(unit(rays), balanced_tree=False).query(
            unit(to_cells[near]), distance_upper_bound=0.1
        )
        beyond = np.append(ranges, 0)[ray] > distance[near] + ROUND_M
        near = near[beyond & (angle * distance[near] < THROUGH_M)]
        if len(near):
            nearest = KDTree(rays, balanced_tree=False).query(to_cells[near], distance_upper_bound=ROUND_M)[0]
            passed[near] = np.isinf(nearest)
        return passed
