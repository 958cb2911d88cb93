"""Structures generated in code, wound outward, in metres."""

import numpy as np
from numpy.typing import ArrayLike

from deepc_inspection.geometry.mesh import Mesh


def dome(around: int = 48, rings: int = 11) -> Mesh:
    """A half ellipsoid of radius 10 and height 20 on (25, 25, 0), open below: around·(2·rings − 1) facets."""
    polar, azimuth = np.meshgrid(
        np.linspace(0, np.pi / 2, rings + 1)[1:], np.arange(around) * 2 * np.pi / around, indexing="ij"
    )
    radius, height = 10 * np.sin(polar), 20 * np.sin(np.pi / 2 - polar)
    wall = np.stack([25 + radius * np.cos(azimuth), 25 + radius * np.sin(azimuth), height], axis=-1)
    here = 1 + np.arange(rings * around).reshape(rings, around)
    beside = np.roll(here, -1, axis=1)
    cap = np.column_stack([np.zeros(around, dtype=int), here[0], beside[0]])
    bands = np.stack([here[:-1], here[1:], beside[1:], here[:-1], beside[1:], beside[:-1]], axis=-1)
    return Mesh(np.vstack([[25, 25, 20], wall.reshape(-1, 3)]), np.vstack([cap, bands.reshape(-1, 3)]))


def box(low: ArrayLike, high: ArrayLike, cell: float = np.inf) -> Mesh:
    """An axis-aligned box of 12 facets, or with its sides cut into rectangles at most `cell` long."""
    corners = np.array([low, high], dtype=float)
    cuts = np.maximum(np.ceil((corners[1] - corners[0]) / cell), 1).astype(int)
    marks = [np.linspace(corners[0, axis], corners[1, axis], cuts[axis] + 1) for axis in range(3)]
    sides = []
    for axis in range(3):
        across, along = (axis + 1) % 3, (axis + 2) % 3
        grid = np.zeros((cuts[across] + 1, cuts[along] + 1, 3))
        grid[..., across], grid[..., along] = np.meshgrid(marks[across], marks[along], indexing="ij")
        index = np.arange(grid.size // 3).reshape(grid.shape[:2])
        a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
        faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
        for level, wound in ((corners[0, axis], faces[:, ::-1]), (corners[1, axis], faces)):
            grid[..., axis] = level
            sides.append(Mesh(grid.reshape(-1, 3).copy(), wound))
    joined = Mesh.join(sides)
    vertices, merged = np.unique(joined.vertices, axis=0, return_inverse=True)
    return Mesh(vertices, merged.ravel()[joined.faces])


def bridge() -> Mesh:
    """A deck 40 long (x) and 8 wide on four piers, with its underside at z = 8. Spans are 10 or 12 wide."""
    piers = [box((x, -2, 0), (x + 2, 2, 8), cell=2) for x in (0, 12, 26, 38)]
    whole = Mesh.join([box((0, -4, 8), (40, 4, 9), cell=2), *piers])
    # Nothing can be seen where a pier meets the ground or the deck.
    covered = np.zeros(len(whole.faces), dtype=bool)
    for low, high in (pier.bounds for pier in piers):
        covered |= ((whole.centroids > low) & (whole.centroids < high))[:, :2].all(axis=1)
    return Mesh(whole.vertices, whole.faces[~(covered & (whole.centroids[:, 2] < 8.5))])


BUILT_IN = {"dome": dome, "bridge": bridge}
