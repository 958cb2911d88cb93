"""What lies unscanned under a roof is solid: a scan from above shows no walls, but they are there."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.relief import Relief
from deepc_inspection.scene.layers import STOREY_M, has_underside

FINEST_M = 0.15
MOST_NODES = 500_000
# Among random points, a gap this many times their mean spacing in radius is no accident.
GAP = 1.8


def find_infill(
    points: Floats, height: Floats, ground: Relief, may_be_roof: Bools | None = None
) -> Relief | None:
    """The solid under roofs beneath which the scan, (P, 3), shows neither ground nor an underside.

    Args:
        height: (P,), of each point above the ground.
        may_be_roof: (P,), false for the points that the file calls a bridge's deck.
    """
    is_high = height > STOREY_M
    is_low = ~is_high & (height > -2 * STOREY_M)
    high = points[is_high if may_be_roof is None else is_high & may_be_roof]
    if len(high) < 10 or not is_low.any():
        return None
    corner, extent = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    pitch = max(FINEST_M, float(np.sqrt(extent.prod() / MOST_NODES)))
    margin = 8  # nodes, so that a roof at the scan's edge gets its wall
    corner, shape = corner - margin * pitch, tuple((extent / pitch).astype(int) + 2 * margin + 2)

    def nodes_of(some: Floats) -> tuple[Floats, ...]:
        return tuple(np.rint((some[:, :2] - corner) / pitch).astype(np.int32).T)

    def distance_to(marked: Bools) -> Floats:
        return pitch * ndimage.distance_transform_edt(~marked) if marked.any() else np.full(shape, np.inf)

    eaves, low = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
    np.minimum.at(eaves, nodes_of(high), high[:, 2])
    low[nodes_of(points[is_low])] = True
    seen = np.isfinite(eaves)
    gap, roof_gap = (GAP * pitch * _spacing(each) for each in (low, seen))
    to_roof, nearest = ndimage.distance_transform_edt(~seen, pitch, return_indices=True)
    roofed = distance_to(to_roof > roof_gap) > roof_gap - pitch / 2
    # A wire or a jib over water is too narrow to be a roof.
    unscanned = (distance_to(low) > gap) & (distance_to(~roofed) > 0.5)
    label, count = ndimage.label(unscanned, np.ones((3, 3)))
    some = high[:: len(high) // 2_000_000 + 1]
    part = label[nodes_of(some)]
    order = np.argsort(part, kind="stable")
    groups = np.split(some[order], np.searchsorted(part[order], np.arange(1, count + 1)))[1:]
    core = np.array([False, *(len(group) > 2 and not has_underside(group) for group in groups)])[label]
    if not core.any():
        return None

    to_core = distance_to(core)
    outer = (to_core <= 1.5 * max(gap, 0.5) + 2 * pitch) & roofed
    outer = distance_to(outer) <= roof_gap / GAP / 2 + pitch / 2
    inner = (to_core <= max(gap - 2 * pitch - 0.1, 0)) & (distance_to(~roofed) > 2 * pitch + 0.1)
    roof, window = eaves[tuple(nearest)], 2 * int(np.ceil(roof_gap / pitch / 2)) + 1
    rows, columns = (
        slice(max(at.min() - 1, 0), at.max() + 2)
        for at in (np.flatnonzero(outer.any(axis=k)) for k in (1, 0))
    )
    x, y = corner[0] + pitch * np.arange(shape[0])[rows], corner[1] + pitch * np.arange(shape[1])[columns]
    sunk = ground.inner.min()  # Also beyond the grid, where the ground may fall away.
    # The outer estimate reaches out at a step between two roofs too, and the inner one holds back.
    tops = ndimage.grey_dilation(roof, 3), ndimage.grey_erosion(roof, window + 2) - 0.3 - pitch
    outer[[0, -1]], outer[:, [0, -1]] = False, False
    heights = (
        np.where(solid[rows, columns], top[rows, columns], sunk)
        for solid, top in zip((outer, inner), tops, strict=True)
    )
    return Relief(x, y, *heights)


def _spacing(marked: Bools) -> float:
    """The mean spacing, in nodes, of the marked nodes where they cover an area."""
    nodes = np.argwhere(marked)
    count = min(len(nodes) - 1, 20)
    if count < 1:
        return 1.0
    reach = KDTree(nodes).query(nodes[:: len(nodes) // 2000 + 1], [count + 1])[0]
    return float(np.percentile(reach, 60) * np.sqrt(np.pi / count))
