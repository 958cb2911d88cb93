"""How the facets of a triangle soup hang together."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.mesh import Mesh

WELD_TOLERANCE = 1e-8  # of the mesh's size


def group_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The first row of each group of equal rows, in order of appearance, and each row's group."""
    low = [int(column.min()) for column in rows.T]
    spans = [int(column.max()) - least + 1 for column, least in zip(rows.T, low, strict=True)]
    if math.prod(spans) <= 8 * len(rows):  # A dense scan's cells are found in a table, with no sorting.
        keys = np.ravel_multi_index(tuple((rows - np.array(low, rows.dtype)).T), spans)
        table = np.full(math.prod(spans), len(rows), dtype=np.int32)
        np.minimum.at(table, keys, np.arange(len(rows), dtype=np.int32))
        firsts = np.sort(table[table < len(rows)]).astype(np.int64)
        table[keys[firsts]] = np.arange(len(firsts))
        return firsts, table[keys].astype(np.int64)
    order = np.lexsort(rows.T)
    starts = np.r_[True, (np.diff(rows[order], axis=0) != 0).any(axis=1)]
    firsts = order[starts]
    groups = np.empty(len(rows), dtype=np.int64)
    groups[order] = np.argsort(np.argsort(firsts))[np.cumsum(starts) - 1]
    return np.sort(firsts), groups


def subset(mesh: Mesh, facets: Bools | Ints | slice = slice(None)) -> Mesh:
    """Some facets, with only the vertices that they use."""
    faces = mesh.faces[facets]
    used = np.zeros(len(mesh.vertices), dtype=bool)
    used[faces] = True
    return Mesh(mesh.vertices[used], (np.cumsum(used) - 1)[faces])


def weld(mesh: Mesh) -> Mesh:
    """The same facets, sharing the vertices that coincide."""
    step = max(np.ptp(mesh.bounds, axis=0).max() * WELD_TOLERANCE, 1e-300)
    firsts, groups = group_rows(np.rint((mesh.vertices - mesh.bounds[0]) / step).astype(np.int32))
    return Mesh(mesh.vertices[firsts], groups[mesh.faces])


def edge_lengths(mesh: Mesh) -> Floats:
    """(F, 3): edge k runs from corner k to the next."""
    ends = [(mesh.faces[:, k], mesh.faces[:, (k + 1) % 3]) for k in range(3)]
    return np.column_stack([np.linalg.norm(mesh.vertices[a] - mesh.vertices[b], axis=1) for a, b in ends])


def starting_at(faces: Ints, corner: Ints) -> Ints:
    """Each facet, wound as before, with the given corner first."""
    return np.take_along_axis(faces, (corner[:, None] + np.arange(3)) % 3, axis=1)


def components(count: int, first: Ints, second: Ints) -> Ints:
    """A label for each of `count` nodes, equal for those that the links join."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


@dataclass(frozen=True, eq=False)
class Shells:
    """Groups of facets joined across edges that exactly two share.

    Attributes:
        label: (F,), each facet's shell.
        against: (F,), the facets to reverse so that each shell is wound like the greater part of its area.
        closed: (S,), the shells with no free edge.
    """

    label: Ints
    against: Bools
    closed: Bools


def find_shells(mesh: Mesh) -> Shells:
    """The shells of a welded mesh. One that cannot be wound consistently keeps its winding."""
    count = len(mesh.faces)
    tails, heads = mesh.faces.ravel(), mesh.faces[:, [1, 2, 0]].ravel()
    edges = np.minimum(tails, heads) * len(mesh.vertices) + np.maximum(tails, heads)
    order = np.argsort(edges)
    starts = np.flatnonzero(np.diff(edges[order], prepend=-1))
    pairs = starts[np.diff(starts, append=len(order)) == 2]
    one, other = order[pairs], order[pairs + 1]
    clash = tails[one] == tails[other]
    one, other = one // 3, other // 3

    # Every facet stands twice, as it is and reversed. Links join the copies that agree.
    first, second = np.r_[one, one + count], np.r_[other + count * clash, other + count * ~clash]
    as_is, turned = components(2 * count, first, second).reshape(2, count)
    label = np.unique(np.minimum(as_is, turned), return_inverse=True)[1]
    sense = np.sign(as_is - turned)
    lead = np.bincount(label, sense * mesh.areas) / np.maximum(np.bincount(label, mesh.areas), 1e-300)
    against = sense * np.where(lead > 1e-6, 1, -1)[label] < 0
    free_edges = 3 - np.bincount(np.r_[one, other], minlength=count)
    return Shells(label, against, np.bincount(label, free_edges + (sense == 0)) == 0)
