"""Convex regions as half-spaces, and the vector algebra that builds them."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from deepc_inspection.arrays import Floats


class Halfspaces(NamedTuple):
    """The points p with normals·p ≤ offsets. Shapes (..., R, 3) and (..., R); unit normals."""

    normals: Floats
    offsets: Floats


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def perpendicular(axes: Floats, towards: Floats) -> Floats:
    """Unit vectors, (I, 3), at right angles to unit `axes`, as near to `towards` as they can be."""
    across = towards - axes * (towards * axes).sum(axis=1, keepdims=True)
    aligned = np.linalg.norm(across, axis=1) < 1e-6
    if aligned.any():
        across[aligned] = np.cross(axes[aligned], np.eye(3)[(np.abs(axes[aligned, 0]) > 0.7).astype(int)])
    return unit(across)


def bases(axes: Floats, towards: Floats) -> Floats:
    """(I, 3, 3): right-handed unit rows, of which the last is `axes` and the first leans to `towards`."""
    first = perpendicular(axes, towards)
    second = axes[:, [1, 2, 0]] * first[:, [2, 0, 1]] - axes[:, [2, 0, 1]] * first[:, [1, 2, 0]]
    return np.stack([first, second, axes], axis=1)


def inside_ball(rings: tuple[int, ...], poles: Floats | None = None) -> Halfspaces:
    """A polytope inside the unit ball, with eight vertices on each ring, `rings` degrees from its pole.

    The pole is +z, or there is a polytope for each of `poles`, (I, 3). Nothing of the ball is lost there.
    """
    normals, offsets = _ringed_polytope(rings)
    if poles is not None:
        normals = normals @ bases(unit(poles + np.array([1e-9, 0, 0])), np.array([0.0, 0.0, 1.0]))
    return Halfspaces(normals, offsets)


@cache
def _ringed_polytope(rings: tuple[int, ...]) -> Halfspaces:
    polar, azimuth = np.meshgrid(np.radians(rings), np.arange(8) * np.pi / 4)
    vertices = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1)
    return hull_faces(vertices.reshape(-1, 3))


def hull_faces(points: Floats) -> Halfspaces:
    """The convex hull of (P, 3) points, with each plane once."""
    centre = points.mean(axis=0)
    flat = np.linalg.matrix_rank(points - centre) < 3
    faces = ConvexHull(points - centre, qhull_options="QJ" if flat else None).equations
    faces = faces[np.unique(faces[:, :3].round(6) + 0.0, axis=0, return_index=True)[1]]
    return Halfspaces(faces[:, :3], faces[:, :3] @ centre - faces[:, 3])
