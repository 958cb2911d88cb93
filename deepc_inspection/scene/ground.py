"""Finds the ground in a survey: the lowest wide sheet that is open to the sky and reaches the scan's rim."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.relief import Relief
from deepc_inspection.scene.layers import (
    AROUND,
    ROUGHNESS_M,
    STEEPEST,
    STOREY_M,
    Layers,
    Plan,
    closed,
    has_underside,
)

MOST_POINTS = 500_000  # A random part of a larger scan fixes the ground as well.
# Ground is at least this wide. A bare sheet must be wider than a deck or a solar panel.
LEAST_WIDTH_M, LEAST_BARE_WIDTH_M = 5.0, 15.0
REACH_M = 50_000.0  # How far beyond the scan the ground has facets: further than any start may lie.


def find_ground(points: Floats, may_be: Bools | None, known: bool, sure: bool) -> Relief | None:
    """The ground among points, (P, 3), or None if they hold none.

    Args:
        may_be: (P,), which of them can be ground. None if all can.
        known: those are ground, by the file's own word.
        sure: the user says that there is ground, so the best sheet is taken whatever it looks like.
    """
    candidates = _some(points if may_be is None else points[may_be])
    if len(candidates) < 3:
        return None
    plan = Plan.over(candidates)
    layers = Layers(candidates, plan)
    lowest = layers.lowest()
    ground = lowest if known else _ground_layers(layers, lowest, sure)
    if not len(ground):
        return None
    relief = _relief(layers, ground)
    marked, points = plan.grid(layers.cell[ground]), _some(points)
    if not (
        known
        or sure
        or _is_terrain(relief, marked, points, layers if may_be is None else Layers(points, plan))
    ):
        return None
    if marked[[0, -1]].any(axis=1).all() and marked[:, [0, -1]].any(axis=0).all():
        return relief
    # Something else has set the grid's bounds. The ground's edge is sharper on a grid of its own.
    own = layers.points_in(layers.cell[ground])
    own = own[np.abs(own[:, 2] - relief.height(own)) < STOREY_M]
    if len(own) < 3:
        return relief
    layers = Layers(own, Plan.over(own))
    return _relief(layers, layers.lowest())


def _some(points: Floats) -> Floats:
    if len(points) <= MOST_POINTS:
        return points
    return points[np.random.default_rng(0).integers(len(points), size=MOST_POINTS)]


def _rim(scanned: Bools) -> Bools:
    whole = ndimage.binary_fill_holes(closed(scanned, 1))
    return scanned & ~ndimage.binary_erosion(whole, AROUND)


def _ground_layers(layers: Layers, lowest: Ints, sure: bool) -> Ints:
    """Of the `lowest` layers: the sheets that hold a good part of the rim, and the yards and pits within."""
    plan, cell = layers.plan, layers.cell[lowest]
    sheet = layers.sheets(lowest)
    size = np.bincount(sheet)
    rim = np.bincount(sheet, _rim(plan.grid(cell)).ravel()[cell])
    labels = np.full(plan.shape, -1)
    labels.flat[cell] = sheet
    inland = ndimage.minimum_filter(labels, 3) == ndimage.maximum_filter(labels, 3)
    wide = np.bincount(sheet, inland.ravel()[cell]) >= 0.1 * size
    chosen = rim >= np.where(wide, 0.1, 0.5) * rim.sum()
    if not chosen.any():
        if not sure:
            return lowest[:0]
        chosen = size == size.max()
    ground = (_terraces(layers, lowest, sheet, chosen) if chosen.sum() > 1 else chosen)[sheet]
    bottoms = layers.bottom[lowest]
    nearest = KDTree(bottoms[ground, :2]).query(bottoms[:, :2])[1]
    raised = np.bincount(sheet, bottoms[:, 2] - bottoms[ground, 2][nearest]) / size
    in_the_open = (
        np.bincount(sheet, ((np.diff(layers.cell, append=-1) != 0) & layers.thin)[lowest]) > 0.5 * size
    )
    is_yard = wide & in_the_open & (size >= 9) & (raised < STOREY_M / 2)
    ground |= (is_yard & ((rim == 0) | (raised > -STOREY_M)))[sheet]
    # Over a stray piece that juts out from under the edge, the ground is the next layer.
    over = lowest[~ground & (raised < -STOREY_M)[sheet] & (np.diff(layers.cell, append=-1) == 0)[lowest]] + 1
    whole = layers.sheets(np.arange(len(layers.cell)))
    return np.union1d(lowest[ground], over[np.isin(whole[over], whole[lowest[ground]])])


def _terraces(layers: Layers, lowest: Ints, sheet: Ints, chosen: Bools) -> Bools:
    """Of several `chosen` sheets, those that lie side by side: no deck above, and no stray piece below."""
    plan, cell, size = layers.plan, layers.cell[lowest], np.bincount(sheet)
    levels = np.bincount(sheet, layers.bottom[lowest, 2]) / size
    whole = layers.sheets(np.arange(len(layers.cell)))
    main = int(np.where(chosen, size, 0).argmax())
    beside = ndimage.binary_dilation(plan.grid(cell[sheet == main]), AROUND).ravel()

    def overlap(upper: Any, lower: Any) -> int:
        """In how many of the lower sheet's cells the upper one goes on."""
        goes_on = np.isin(whole, whole[lowest[sheet == upper]]) & ~np.isin(np.arange(len(whole)), lowest)
        return int(np.isin(cell[sheet == lower], layers.cell[goes_on]).sum())

    kept = chosen.copy()
    for each in np.flatnonzero(chosen & (size < size[main] / 3) & (levels < levels[main] - STOREY_M)):
        kept[each] = beside[cell[sheet == each]].any() and overlap(main, each) < 0.2 * size[each]
    first = int(np.where(kept, levels, np.inf).argmin())
    for each in np.flatnonzero(kept & (levels > levels[first] + STOREY_M)):
        passes_over = overlap(each, first) > 0.2 * min(size[each], size[first])
        kept[each] = not passes_over and not has_underside(layers.points_in(cell[sheet == each]))
    return kept


def _relief(layers: Layers, ground: Ints) -> Relief:
    """Heights from local planes, across holes from their rims, and on beyond the scan's edge."""
    plan, cell = layers.plan, layers.cell[ground]
    marks = layers.bottom[ground]
    beyond = [size * 1.6 ** np.arange(np.log(REACH_M / size) / np.log(1.6) + 1) for size in plan.size]
    x, y = (
        corner + np.r_[-far[::-1], size * np.arange(count + 1), size * count + far]
        for corner, size, count, far in zip(plan.corner, plan.size, plan.shape, beyond, strict=True)
    )
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    bottoms = np.full(plan.shape, np.inf)
    bottoms.flat[cell] = layers.bottom[ground, 2]
    padded = np.pad(bottoms, [(len(far) + 1,) * 2 for far in beyond], constant_values=np.inf)
    least = np.minimum.reduce([padded[:-1, :-1], padded[1:, :-1], padded[:-1, 1:], padded[1:, 1:]])
    scanned = np.isfinite(least)

    near = marks[KDTree(marks[:, :2]).query(nodes[scanned], range(1, min(len(marks), 8) + 1))[1]]
    centre = near.mean(axis=1)
    arms = near - centre[:, None]
    moments = np.einsum("nki,nkj->nij", arms, arms)
    slopes = np.linalg.solve(moments[:, :2, :2] + 0.01 * np.diag(plan.size**2), moments[:, :2, 2:])[..., 0]
    fitted = centre[:, 2] + ((nodes[scanned] - centre[:, :2]) * slopes).sum(axis=1)
    # Where the ground curves, its edge is taken too high rather than too low.
    edge = scanned & ~ndimage.binary_erosion(scanned, AROUND)
    rim = scanned & ~ndimage.binary_erosion(ndimage.binary_fill_holes(scanned), AROUND)
    misfit = np.abs(arms[..., 2] - np.einsum("nki,ni->nk", arms[..., :2], slopes)).max(axis=1)
    fitted += rim[scanned] * np.minimum(1.5 * misfit, ROUGHNESS_M)
    fitted = np.clip(fitted, least[scanned], near[..., 2].max(axis=1) + STEEPEST * plan.size.max())
    known = np.column_stack([fitted, least[scanned]])

    heights = np.full((*scanned.shape, 2), np.nan)
    heights[scanned] = known
    if (holes := ndimage.binary_fill_holes(scanned) & ~scanned).any():
        with suppress(QhullError):
            heights[holes] = LinearNDInterpolator(nodes[edge] - plan.corner, heights[edge])(
                nodes[holes] - plan.corner
            )
    rest = np.isnan(heights[..., 0])
    fills_grid = (~rest).sum() > 0.98 * np.prod(np.add(plan.shape, 1))
    heights[rest] = _from_nearest_edge(nodes[rest], nodes[edge], heights[edge], plan, 1 if fills_grid else 40)
    outer, inner = heights[..., 0].copy(), heights[..., 1] - ROUGHNESS_M - 0.1 * plan.size.max()
    # The lowest points lie under the middle of a noisy scan.
    middles = layers.middle[ground]
    noise = np.median(middles[:, 2] - Relief(x, y, outer, inner).height(middles))
    return Relief(x, y, outer + np.clip(noise, 0, ROUGHNESS_M / 2), inner)


def _from_nearest_edge(places: Floats, edge: Floats, heights: Floats, plan: Plan, most: int) -> Floats:
    """Heights, (Q, 2), beyond the scan. An edge across the grid is a stair, so `most` nodes are averaged."""
    away, nearest = KDTree(edge).query(places, range(1, min(len(edge), most) + 1))
    weights = np.clip(1 - (away - away[:, :1]) / (1.5 * plan.size.max()), 0, 1)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = np.einsum("qk,qkh->qh", weights, heights[nearest])
    spread = np.sqrt(np.einsum("qk,qk->q", weights, (heights[nearest, 0] - mean[:, :1]) ** 2))
    return mean + spread[:, None] * [1, 0]  # Too high rather than too low.


def _is_terrain(relief: Relief, ground: Bools, points: Floats, layers: Layers) -> bool:
    """Whether the cells marked `ground` are the land, and not a model's bottom, a roof, a deck or panels."""
    plan, cells = layers.plan, layers.plan.cells(points)
    height, rough = points[:, 2] - relief.height(points), ROUGHNESS_M + 0.05 * plan.size.max()
    scanned, built_on = plan.grid(cells[height > -rough]), plan.grid(cells[height > STOREY_M])
    open_land = ground & ~plan.grid(cells[height > rough])
    misfit = np.median(np.abs(height[ground.ravel()[cells] & (np.abs(height) < STOREY_M)]))
    if plan.bridges_gaps and misfit > 0.05 * (1 + plan.size.max()):
        return False  # Panels, with gaps between them.
    whole = ndimage.binary_fill_holes(closed(ground, 1))
    width = 2 * ndimage.distance_transform_edt(np.pad(whole, 1), plan.size).max()
    if width < 2 * LEAST_BARE_WIDTH_M and misfit > ROUGHNESS_M / 4 and (scanned & ~open_land).any():
        # The ragged rim that cropping leaves round a building is no land.
        open_land &= ndimage.distance_transform_edt(~scanned | open_land, plan.size) > STOREY_M
    level = relief.height(layers.middle)
    meets = (layers.top > level - rough - STEEPEST * plan.size.max()) & (
        layers.bottom[:, 2] < level + STOREY_M
    )
    flat = plan.grid(layers.cell[meets & layers.thin]) & ground
    if (
        open_land.sum() < 0.1 * scanned.sum()
        or max(flat[_rim(each)].mean() for each in (scanned, ground)) < 0.6
    ):
        return False
    # A foundation goes on above the ground. A pier ends at the deck that it carries.
    roots = _roots(plan, cells, height)
    piers = (roots & ~ndimage.binary_dilation(built_on, AROUND, 2)).sum()
    if -height[roots.ravel()[cells]].min(initial=0) > 2 * width or (height < -STOREY_M).mean() > 0.5:
        return False
    if width >= LEAST_BARE_WIDTH_M:
        return bool(piers <= 0.5 * built_on.sum())
    return bool(width >= LEAST_WIDTH_M and built_on.any() and not piers)


def _roots(plan: Plan, cells: Ints, height: Floats) -> Bools:
    """The cells in which a wall runs down from the ground, unbroken and about as densely scanned as it."""
    step = max(1.0, float(plan.size.max()))

    def counts(chosen: Bools) -> Ints:
        return np.bincount(cells[chosen], minlength=np.prod(plan.shape)).reshape(plan.shape)

    surface = counts(np.abs(height) < ROUGHNESS_M)
    usual = np.median(surface[surface > 0])
    depth = np.floor((-height - ROUGHNESS_M) / step)
    walls = [
        ndimage.convolve(counts(depth == each), AROUND.astype(int)) >= max(usual / 2, 2) for each in range(3)
    ]
    return np.logical_and.reduce(walls) & (counts(depth >= 0) > 0)
