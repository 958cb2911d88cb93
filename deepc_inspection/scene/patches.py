"""Covers a surface evenly with patches of like normal, each stood for by one facet."""

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.topology import group_rows

# Seeds dropped at random, none within this many patch sizes of another, come to one per size².
SEED_SPACING = 0.76
SMOOTHING_ROUNDS = 4


def find_patches(
    mesh: Mesh, facets: Ints, size: float, solid: Surface, bend: float = 45.0
) -> tuple[Ints, Floats]:
    """Group these facets into patches about `size` across: each patch's middle facet, and its area.

    Args:
        solid: what blocks sight. A facet with something just in front of it never stands for one without.
        bend: normals so many degrees apart are as far apart as two seeds, so a patch ends at a crease.
    """
    normal_weight = SEED_SPACING / (2 * np.sin(np.radians(bend) / 2))
    places = (mesh.centroids[facets] - mesh.bounds[0]) / size
    features = np.round(np.hstack([places, normal_weight * mesh.normals[facets]]), 5)
    # Tiny facets first go together by cell, so that the rest of the work follows the area, not their count.
    _, cell = group_rows(np.floor(features * [4, 4, 4, 2, 2, 2] + 0.4321).astype(np.int32))
    covered = _covered(mesh, facets, cell, features, size, solid)
    cell = np.unique(2 * cell + covered, return_inverse=True)[1]
    areas = np.bincount(cell, mesh.areas[facets])
    middles = _middles(features, cell, mesh.areas[facets])
    facets, features = facets[middles], np.column_stack([features[middles], 10 * covered[middles]])

    centres = features[_seeds(features)]
    for _ in range(SMOOTHING_ROUNDS):
        patch = np.unique(KDTree(centres).query(features)[1], return_inverse=True)[1]
        centres = _means(features, patch, areas)
    return facets[_middles(features, patch, areas)], np.bincount(patch, areas)


def _covered(mesh: Mesh, facets: Ints, cell: Ints, features: Floats, size: float, solid: Surface) -> Bools:
    """Whether something lies just in front of each facet. A cell whose hindmost facet is open is all open."""

    def blocked(rows: Ints | Bools) -> Bools:
        normals = mesh.normals[facets[rows]]
        return solid.first_hit(mesh.centroids[facets[rows]] + 1e-4 * size * normals, normals)[0] < 0.99 * size

    normals = _means(features[:, 3:], cell, mesh.areas[facets])[cell]
    covered = blocked(_least(np.einsum("fi,fi->f", features[:, :3], normals), cell))[cell]
    covered[covered] = blocked(covered)
    return covered


def _seeds(features: Floats) -> Ints:
    """Rows that are a spacing apart, with every other row within a spacing of one."""
    tree, free, seeds = KDTree(features), np.ones(len(features), dtype=bool), []
    for row in np.random.default_rng(0).permutation(len(features)).tolist():
        if free[row]:
            seeds.append(row)
            free[tree.query_ball_point(features[row], SEED_SPACING)] = False
    return np.sort(seeds)


def _means(features: Floats, group: Ints, weights: Floats) -> Floats:
    sums = np.column_stack([np.bincount(group, column * weights) for column in features.T])
    return np.round(sums / np.bincount(group, weights)[:, None], 5)


def _middles(features: Floats, group: Ints, weights: Floats) -> Ints:
    """In each group, the row nearest to the group's mean."""
    return _least(np.linalg.norm(features - _means(features, group, weights)[group], axis=1), group)


def _least(values: Floats, group: Ints) -> Ints:
    """In each group, the first row with the least value. Rounding settles ties alike in any coordinates."""
    order = np.lexsort([np.round(values, 3), group])
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]
