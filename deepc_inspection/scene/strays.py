"""Points far from all the rest, such as the zeros that a scanner writes for no return."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats

# Strays lie beyond a gap: this many times as far out as the last point before it, and this much more.
GAP_FACTOR, GAP_M = 3.0, 30.0
# More of the points than this may be a second structure. They stay, unless no one site could hold both.
MOST_SHARE, OTHER_SITE_M = 0.01, 2_000.0


def find_strays(points: Floats, metres: Floats) -> Bools:
    """(P,): the strays among points, (P, 3), whose units are about `metres`, (3,), long."""
    centre = np.median(points[:: len(points) // 100_000 + 1], axis=0)
    away = np.sqrt(sum(((points[:, axis] - centre[axis]) * metres[axis]) ** 2 for axis in range(3)))
    first = int(0.6 * len(away))
    outer = np.sort(np.partition(away, first)[first:])
    gaps = np.flatnonzero(outer[1:] > GAP_FACTOR * outer[:-1] + GAP_M)
    few = len(outer) - 1 - gaps <= max(MOST_SHARE * len(away), 5)
    gaps = gaps[few | (outer[gaps + 1] > OTHER_SITE_M)]
    return away > outer[gaps[0]] if len(gaps) else np.zeros(len(points), dtype=bool)
