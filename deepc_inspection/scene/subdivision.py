"""Cuts large facets into small ones that lie exactly on them."""

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.topology import edge_lengths, starting_at, weld
from deepc_inspection.settings.section import Box


def subdivide(mesh: Mesh, longest: float, region: Box | None = None) -> Mesh:
    """The same surface with no edge over `longest`, where it may touch the region.

    A stout facet is halved across its longest edge. A sliver is cut into rungs instead: halving it
    again and again would triple the count each time its length is halved.
    """
    longest *= 1 + 1e-6  # An edge of exactly that length stays whole, however it was rounded.
    large = (edge_lengths(mesh).max(axis=1) > longest) & (mesh.areas > 0)
    if not large.any():
        return mesh
    work, finished = mesh.vertices[mesh.faces[large]], []
    while len(work):
        # Rounded, so that equal edges tie in the same way wherever the mesh stands.
        lengths = np.round(np.linalg.norm(np.roll(work, -1, axis=1) - work, axis=2) / longest, 7)
        done = lengths.max(axis=1) <= 1
        if region:
            done |= ((work.max(axis=1) < region.min) | (work.min(axis=1) > region.max)).any(axis=1)
        needle = ~done & (lengths.min(axis=1) <= 0.75) & (lengths.max(axis=1) > 2)
        stout = ~done & ~needle
        finished.append(work[done])
        rungs = _rungs(_turned(work[needle], lengths[needle].argmin(axis=1)), lengths[needle].max(axis=1))
        work = np.vstack([rungs, _halves(_turned(work[stout], lengths[stout].argmax(axis=1)), longest)])
    corners = np.vstack(finished).reshape(-1, 3)
    pieces = weld(Mesh(corners, np.arange(len(corners)).reshape(-1, 3)))
    return Mesh.join([Mesh(mesh.vertices, mesh.faces[~large]), pieces])


def _turned(triangles: Floats, first: Ints) -> Floats:
    """Triangles, (T, 3, 3), each starting at the given corner."""
    order = starting_at(np.broadcast_to(np.arange(3), (len(first), 3)), first)
    return np.take_along_axis(triangles, order[..., None], axis=1)


def _halves(triangles: Floats, longest: float) -> Floats:
    """Cut each first edge: in the middle or, in a flat triangle, below the apex, which leaves two needles."""
    a, b, apex = triangles.transpose(1, 0, 2)
    base = np.linalg.norm(b - a, axis=1, keepdims=True)
    foot = ((apex - a) * (b - a)).sum(axis=1, keepdims=True) / base**2
    height = np.linalg.norm(a + foot * (b - a) - apex, axis=1, keepdims=True)
    cut = a + (b - a) * np.where((height < longest / 2) & (base > 2 * longest), foot, 0.5)
    return np.vstack([np.stack([a, cut, apex], axis=1), np.stack([cut, b, apex], axis=1)])


def _rungs(triangles: Floats, spans: Floats) -> Floats:
    """Cut needles, whose first edge is the short one and which are `spans` times too long, across."""
    counts = np.ceil(spans * 1.2).astype(int)
    a, b, tip = np.repeat(triangles, counts, axis=0).transpose(1, 0, 2)
    rung = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    near, far = (((rung + step) / np.repeat(counts, counts))[:, None] for step in (0, 1))
    a_near, b_near, a_far, b_far = (tip + (end - tip) * share for share in (near, far) for end in (a, b))
    second_halves = np.stack([a_near, b_far, b_near], axis=1)[rung > 0]
    return np.vstack([np.stack([a_near, a_far, b_far], axis=1), second_halves])
