"""Fewer points to keep clear of. A distance query on a dense scan is slow: so many are about as near."""

import numpy as np

from deepc_inspection.arrays import Floats

MOST_POINTS = 200_000


def covering_balls(points: Floats) -> tuple[Floats, float]:
    """Roughly `MOST_POINTS` centres at most, (B, 3), and a radius within which they hold every point."""
    if len(points) <= MOST_POINTS:
        return points, 0.0
    corner = points.min(axis=0)

    def cells(some: Floats, size: float) -> Floats:
        index = ((some - corner) / size).astype(np.int64)
        return (index[:, 0] << 42) | (index[:, 1] << 21) | index[:, 2]

    size, sample = 0.02, points[:: len(points) // (3 * MOST_POINTS) + 1]
    while (count := np.count_nonzero(np.diff(np.sort(cells(sample, size))))) > MOST_POINTS:
        size *= max(1.25, (count / MOST_POINTS) ** 0.5)
    keys = cells(points, size)
    order = np.argsort(keys)
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    ordered = points[order]
    low, high = np.minimum.reduceat(ordered, first), np.maximum.reduceat(ordered, first)
    return (low + high) / 2, float(np.linalg.norm(high - low, axis=1).max() / 2)
