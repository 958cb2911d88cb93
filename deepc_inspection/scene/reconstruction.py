"""A surface round a point cloud: what a ball too large for the gaps can touch from outside."""

from dataclasses import replace

import igl
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.structure import Structure
from deepc_inspection.scene.topology import group_rows, subset

MIN_POINTS = 20
MAX_CELLS = 3_000_000
MAX_SURFACE_FACETS = 40_000
# The ball's radius in cells. Among random points, no gap holds a ball that reaches the tenth neighbour.
BALL = 2.5
NEIGHBOUR = 10
STRAY = 4  # A point whose neighbours are this many times as far as usual is part of no surface.
# A hollow counts as solid if it stays shut to a ball this many times as large.
DOOR_BALLS = (2, 3)
STAND_OFF = 0.15  # cells between the points and the surface


def reconstruct(scan: Floats) -> Structure | None:
    """A surface wound outward, or None if the points are too few.

    The surface wraps the points, so a wall scanned from one side has two. Where a hollow structure
    stands on the level of the lowest points, it is taken as closed there; what closes it is marked as sealed.
    """
    origin = scan.min(axis=0)
    points = np.round(scan - origin, 6)
    if len(points) < MIN_POINTS or not points.any():
        return None
    points, pitch = _thinned(points)
    if len(points) < MIN_POINTS:
        return None
    margin = int(BALL * DOOR_BALLS[-1]) + 2
    corner = points.min(axis=0) - margin * pitch
    cells = (points - corner) / pitch
    empty = np.ones(np.rint(cells.max(axis=0)).astype(int) + margin + 1, dtype=bool)
    empty[tuple(np.rint(cells).astype(int).T)] = False
    gap = ndimage.distance_transform_edt(empty)

    outside = _joined_to_sky(gap > BALL)
    for door in DOOR_BALLS:
        outside &= ~_hollows(gap, door * BALL, margin)
    depth = ndimage.distance_transform_edt(~_joined_to_sky(outside))
    wrap = _level_set(ndimage.gaussian_filter(depth, 0.6), BALL - 0.9)
    wrap = _simplified(_drawn_in(wrap, cells))
    mesh = Mesh(wrap.vertices * pitch + corner + origin, wrap.faces)
    note = f"made a surface of {len(mesh.faces):,} facets, closing gaps up to {2 * BALL * pitch:.2g} m wide"
    return replace(Structure.sound(mesh, [note], scan), sealed=_underside(wrap, cells, margin))


def _underside(wrap: Mesh, points: Floats, ground: int) -> Bools:
    """The facets that close the bottom where nothing was scanned, and its folds, which face up into it."""
    low = wrap.centroids[:, 2] < ground + BALL
    lid = low & (wrap.normals[:, 2] < -0.7) & (KDTree(points).query(wrap.centroids)[0] > 1)
    tops = np.flatnonzero(low & (wrap.normals[:, 2] > 0))
    up = np.tile([0.0, 0.0, 1.0], (len(tops), 1))
    headroom, above = Surface(wrap).first_hit(wrap.centroids[tops] + 1e-3 * up, up)
    lid[tops] = (headroom < 2 * BALL) | ((above >= 0) & (wrap.normals[above, 2] > 0))
    return lid


def _thinned(points: Floats) -> tuple[Floats, float]:
    """The points without strays and needless density, and the pitch of a grid that suits them."""
    for _ in range(2):  # Strays stretch the bounds, so the second round can afford a finer grid.
        finest = _finest_pitch(np.ptp(points, axis=0))
        cell = group_rows((points / (finest / 2)).astype(np.int32))
        sparse = points[cell[0]]
        if len(sparse) <= NEIGHBOUR:
            return sparse, finest
        tree = KDTree(sparse)
        reach = tree.query(sparse, [NEIGHBOUR + 1])[0][:, 0]
        usual = max(BALL * finest, float(np.percentile(reach, 90)), _line_spacing(tree))
        near = reach < STRAY * usual
        # An even scan's rim reaches √2 as far as its middle. More than that is a part scanned thinly.
        pitch = max(usual, float(np.percentile(reach[near], 99)) / 2**0.5) / BALL
        if near.all():
            break
        points = points[near[cell[1]]]
    return sparse[near], pitch


def _line_spacing(tree: KDTree) -> float:
    """About how far apart the lines of a lidar scan are, which near neighbours do not show. Else 0."""
    sample = tree.data[np.random.default_rng(0).integers(tree.n, size=300)]
    distances, neighbours = tree.query(sample, min(tree.n, 32 * NEIGHBOUR))
    for count in range(NEIGHBOUR, distances.shape[1], NEIGHBOUR):
        around = tree.data[neighbours[:, :count]]
        spread = np.linalg.svd(around - around.mean(axis=1, keepdims=True), compute_uv=False)
        if np.median(spread[:, 1] / spread[:, 0]) > 0.3:  # The neighbourhoods are no longer lines.
            return float(np.median(distances[:, count - 1])) if count > NEIGHBOUR else 0.0
    return 0.0


def _finest_pitch(extents: Floats) -> float:
    pitch = float(extents.max()) / 1000
    while np.prod(extents / pitch + 2 * BALL * DOOR_BALLS[-1] + 5) > MAX_CELLS:
        pitch *= 1.05
    return pitch


def _joined_to_sky(free: Bools) -> Bools:
    labels = ndimage.label(free)[0]
    return labels == labels[-1, -1, -1]


def _hollows(gap: Floats, radius: float, ground: int) -> Bools:
    """Rooms that a ball of this radius fits in but cannot enter, unless from below the ground."""
    fits = gap > radius
    fits[..., : ground + 1] = False
    sky = _joined_to_sky(fits)
    if not (fits & ~sky).any():
        return np.zeros_like(fits)
    to_room, to_sky = (ndimage.distance_transform_edt(~part) for part in (fits & ~sky, sky))
    # The rooms reach into their corners: into all that the ball cannot touch from outside.
    pockets = ndimage.label((to_sky > radius) & (gap > BALL) & (np.arange(gap.shape[2]) > ground - BALL))[0]
    return np.isin(pockets, np.unique(pockets[(to_room == 0) & (pockets > 0)]))


def _level_set(depth: Floats, level: float) -> Mesh:
    """The surface, in cells, on which `depth` is `level`, facing where it is less."""
    nodes = np.indices(depth.shape[::-1], dtype=float).reshape(3, -1)[::-1].T
    vertices, faces, _ = igl.marching_cubes(level - depth.ravel("F"), nodes, *depth.shape)
    mesh = Mesh(vertices, faces)
    volume = mesh.areas @ (mesh.centroids * mesh.normals).sum(axis=1)
    return mesh if volume > 0 else Mesh(vertices, faces[:, ::-1])


def _drawn_in(wrap: Mesh, points: Floats) -> Mesh:
    """Smooth away the grid's steps, and move each vertex in until it is just outside the points near it."""
    links = igl.adjacency_matrix(wrap.faces).astype(float)
    degree = np.asarray(links.sum(axis=1))

    def smoothed(values: Floats, rounds: int) -> Floats:
        for _ in range(rounds):
            values = (values + links @ values / degree) / 2
        return values

    vertices = smoothed(wrap.vertices, 3)
    normals = smoothed(np.nan_to_num(igl.per_vertex_normals(vertices, wrap.faces)), 4)
    near = points[KDTree(points).query(vertices, 4)[1]]
    height = np.einsum("vki,vi->vk", vertices[:, None] - near, normals).min(axis=1, keepdims=True)
    return Mesh(vertices - normals * smoothed(np.clip(height - STAND_OFF, 0, 1.5), 3), wrap.faces)


def _simplified(wrap: Mesh) -> Mesh:
    wanted = min(MAX_SURFACE_FACETS, max(len(wrap.faces) // 6, 500))
    vertices, faces, *_ = igl.qslim(
        np.asfortranarray(wrap.vertices), np.asfortranarray(wrap.faces, dtype=np.int32), wanted
    )
    return subset(Mesh(vertices, faces)) if len(faces) else wrap
