"""Polygons to triangles, in order. Concave ones are cut so that an opening stays open."""

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.scene.formats.model import Model, check_facets


def triangulate(vertices: Floats, corners: Ints, sizes: Ints) -> Ints:
    """(Σ(size − 2), 3) triangles, from the polygons' vertex indices laid end to end, and their sizes."""
    counts = np.maximum(sizes - 2, 0)
    check_facets(int(counts.sum()))
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    if ((corners < 0) | (corners >= len(vertices))).any():
        raise ValueError(f"a polygon names a vertex that is not among its {len(vertices):,}")
    faces = np.empty((counts.sum(), 3), dtype=np.int64)
    first_corner, first_face = np.cumsum(sizes) - sizes, np.cumsum(counts) - counts
    for size in np.unique(sizes[sizes > 2]):
        polygons = corners[first_corner[sizes == size, None] + np.arange(size)]
        steps = np.arange(size - 2)
        fans = polygons[:, np.column_stack([0 * steps, steps + 1, steps + 2])]
        spokes = vertices[polygons[:, 1:]] - vertices[polygons[:, :1]]
        blades = np.cross(spokes[:, :-1], spokes[:, 1:])
        normals = blades.sum(axis=1)
        folded = np.einsum("pbi,pi->pb", blades, normals).min(axis=1) < -1e-7 * (normals**2).sum(axis=1)
        for at in np.flatnonzero(folded):
            fans[at] = polygons[at][_clip_ears(vertices[polygons[at]], normals[at])]
        faces[first_face[sizes == size, None] + steps] = fans
    return faces


def _clip_ears(outline: Floats, normal: Floats) -> Ints:
    """Indices, (n − 2, 3), of triangles that fill a polygon of n corners, (n, 3)."""
    axis = np.abs(normal).argmax()
    outline = outline - outline[0]
    flat = outline[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * outline[:, (axis + 2) % 3]
    tolerance = 1e-9 * np.abs(flat).max() ** 2
    ring, triangles = list(range(len(flat))), []
    at = refused = 0
    while len(ring) > 2:
        at %= len(ring)
        ear = [ring[at - 1], ring[at], ring[(at + 1) % len(ring)]]
        tips, others = flat[ear], flat[ring]
        # A hole is joined to the outline by a seam, whose ends occur twice.
        others = others[(others != tips[:, None]).all(axis=0)]
        edges = tips[[1, 2, 0]] - tips
        convex = (edges[0].conj() * edges[1]).imag > tolerance
        covered = ((edges.conj()[:, None] * (others - tips[:, None])).imag >= -tolerance).all(axis=0)
        # An outline that crosses itself may have no ear at all.
        if (convex and not covered.any()) or refused > len(ring):
            triangles.append(ear)
            del ring[at]
            refused = 0
        else:
            at, refused = at + 1, refused + 1
    return np.array(triangles)


def segments(vertices: Floats, corners: Ints, sizes: Ints) -> Floats:
    """(S, 2, 3): the segments of polylines, given as polygons are. One of a single corner has no length."""
    if ((corners < 0) | (corners >= len(vertices))).any():
        raise ValueError(f"a line names a vertex that is not among its {len(vertices):,}")
    sizes = sizes[sizes > 0]
    last = np.cumsum(sizes) - 1
    tails = np.setdiff1d(np.arange(len(corners)), last)
    ends = np.vstack([np.column_stack([tails, tails + 1]), np.repeat(last[sizes == 1, None], 2, axis=1)])
    return np.asarray(vertices, dtype=float)[corners.astype(np.int64)[ends]]


def polygon_model(vertices: Floats, corners: Ints, sizes: Ints, lines: Floats | None = None) -> Model:
    """A mesh, or a cloud if there is no polygon. Those of under three corners are wires, like `lines`."""
    short = sizes < 3
    wires = (
        segments(vertices, corners[np.repeat(short, sizes)], sizes[short])
        if short.any()
        else np.zeros((0, 2, 3))
    )
    faces = None if short.all() else triangulate(vertices, corners.astype(np.int64), sizes)
    return Model(vertices, faces, wires=wires if lines is None else np.vstack([wires, lines]))
