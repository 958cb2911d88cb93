"""Lays points on the mesh, by small_gicp, and says how well and in which directions that holds."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.errors import MissingExtra
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.scene import Scene

SAMPLE_SPACING_M, MOST_SAMPLES = 0.15, 500_000  # of the cloud that stands for the mesh
ON_THE_MESH_M = 0.15
# A point's distance from the mesh errs by this much, one sigma. The errors of many are not independent.
POINT_ERROR_M, INDEPENDENT_POINTS = 0.04, 60
# A direction is fixed if moving along it lifts this share of the points, and so many, off the mesh.
LEAST_SHARE, LEAST_POINTS = 0.012, 4.0
# The first fit tries shifts this far apart, and refines the best few.
SEARCH_PITCH_M, SEARCH_POINTS, REFINED = 0.7, 150, 8
THROUGH_PRICE = 3  # a screen before a wall may add returns, but nothing lets a ray through the wall
# A slide tries shifts this far apart. A point counts within `OUTLINE_M`. Two edges pin it in `NARROW_M`.
SLIDE_PITCH_M, OUTLINE_M, NARROW_M = 0.1, 0.25, 1.2


class Fit(NamedTuple):
    """A small motion δ about `centre`, three metres and three radians, costs ½ δ'Hδ − b'δ.

    Attributes:
        information, pull: H, (6, 6), and b, (6,). Both are zero along what the shape does not fix.
        matched: how many of the points lie on the mesh.
    """

    centre: Floats
    information: Floats
    pull: Floats
    matched: int


def levers(offsets: Floats) -> Floats:
    """(..., 3, 6): how a small motion about a centre moves the points at `offsets`, (..., 3), from it."""
    turns = np.cross(np.eye(3), offsets[..., None, :]).swapaxes(-1, -2)
    return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=-1)


class Registration:
    """Points are (P, 3), and a motion is a (4, 4) matrix about the structure's middle."""

    def __init__(self, scene: Scene) -> None:
        try:
            import small_gicp
        except ImportError as error:
            raise MissingExtra('lidar.range needs small_gicp: pip install ".[lidar]" in the clone') from error
        self._gicp, self._solid, self._middle = small_gicp, scene.solid, scene.structure.bounds.mean(axis=0)
        built = Mesh.join([scene.structure, *filter(None, [scene.obstacles])])
        count = int(np.clip(2 * built.areas.sum() / SAMPLE_SPACING_M**2, 2000, MOST_SAMPLES))
        samples, facets = built.sample(np.arange(len(built.faces)), count)
        self._cloud, self._tree = small_gicp.preprocess_points(samples - self._middle, SAMPLE_SPACING_M)
        self._samples, self._normals = (
            KDTree(samples, balanced_tree=False),
            np.vstack([built.normals[facets], np.zeros(3)]),
        )

    def distance(self, points: Floats, within: float) -> Floats:
        """(P,), roughly, from the structure. Infinite if it is not `within` so many metres."""
        return self._samples.query(points, distance_upper_bound=within)[0]

    def refine(self, points: Floats, reach: float) -> Floats:
        """The points after the motion that lays them on the mesh, each within `reach` of its place there."""
        source, local = self._gicp.PointCloud(points - self._middle), points - self._middle
        result = self._gicp.align(
            self._cloud, source, self._tree, registration_type="PLANE_ICP", max_correspondence_distance=reach
        )
        motion = result.T_target_source
        moved = local @ motion[:3, :3].T + motion[:3, 3] + self._middle
        upright = np.isfinite(motion).all() and motion[2, 2] > np.cos(0.04)
        return moved if upright and np.linalg.norm(moved - points, axis=1).mean() < 3 * reach else points

    def search(self, points: Floats, eyes: Floats, shifts: Floats, turns: Floats) -> Floats:
        """The best of all these shifts, (S, 3), and turns about the points' middle, refined.

        Of fits that are about as good, the one that moves the points least wins.
        """
        every, middle = slice(None, None, len(points) // SEARCH_POINTS + 1), points.mean(axis=0)
        starts = [Correction(middle, shift, turn) for turn in turns.tolist() for shift in shifts]
        placed = np.array([start.points(points[every]) for start in starts])
        costs = self._away(placed, (eyes - points)[every], SEARCH_PITCH_M).mean(axis=1)
        places, tried = np.array([start.shift for start in starts]), [points]
        costs += 0.002 * np.linalg.norm(places, axis=1)
        for _ in range(min(REFINED, len(starts))):
            best = int(costs.argmin())
            tried.append(
                self.refine(self.refine(starts[best].points(points), SEARCH_PITCH_M), 2 * ON_THE_MESH_M)
            )
            costs[np.linalg.norm(places - places[best], axis=1) < 1.1 * SEARCH_PITCH_M] = np.inf
        scores = np.array([self._score(each, eyes + each - points) for each in tried])
        moves = np.array([np.linalg.norm(each - points, axis=1).mean() for each in tried])
        return tried[
            int(np.where(scores >= scores.max() - 0.015 * abs(scores.max()), moves, np.inf).argmin())
        ]

    def slide(self, points: Floats, eyes: Floats, way: Floats, most: float) -> Floats:
        """The shift, (3,), along a `way` that no surface faces, which the mesh's outline calls for."""
        shifts = np.outer(
            np.linspace(-most, most, 2 * (steps := min(int(most / SLIDE_PITCH_M), 60)) + 1), way
        )
        on = (self._away(points + shifts[:, None], eyes - points, OUTLINE_M) < OUTLINE_M).sum(axis=1)
        good = np.flatnonzero(on >= 0.985 * on.max() - 3)
        between_two_edges = (
            np.ptp(good) < min(NARROW_M / SLIDE_PITCH_M, steps) and good[0] > 0 and good[-1] < 2 * steps
        )
        shift = (
            shifts[good].mean(axis=0) if between_two_edges else shifts[good[np.abs(good - steps).argmin()]]
        )
        return shift * (
            self._score(points + shift, eyes + shift) > self._score(points, eyes) + 0.01 * on.max()
        )

    def through(self, points: Floats, eyes: Floats) -> int:
        """How many of the rays to these points would have passed through the mesh."""
        return int((~self._solid.in_sight(eyes, points + 2 * OUTLINE_M * unit(eyes - points))).sum())

    def _away(self, points: Floats, to_eyes: Floats, most: float) -> Floats:
        """Roughly from the mesh, up to `most`. The back of a wall would fit as well, but cannot be seen."""
        away, nearest = self._samples.query(points, distance_upper_bound=most)
        return np.where((self._normals[nearest] * to_eyes).sum(axis=-1) > 0, away, most)

    def _score(self, points: Floats, eyes: Floats) -> float:
        """About how many lie on the mesh, less a price for each ray that would have passed through it."""
        distance, _, facets = self._solid.nearest(points)
        facing = ((eyes - points) * self._solid.mesh.normals[facets]).sum(axis=1) > 0
        return float(
            facing @ np.exp(-((distance / ON_THE_MESH_M) ** 2)) - THROUGH_PRICE * self.through(points, eyes)
        )

    def judge(self, points: Floats, moved: Floats, eyes: Floats) -> Fit:
        """Of the motion from `points` to about `moved`, by the exact distances there.

        A point counts only on a facet that faces its sensor, which is at `eyes`, (3,) or (P, 3).
        """
        distance, closest, facets = self._solid.nearest(moved)
        normals = self._solid.mesh.normals[facets]
        on = (distance < ON_THE_MESH_M) & (((eyes - moved) * normals).sum(axis=1) > 0)
        if on.sum() < 3 * LEAST_POINTS:
            return Fit(self._middle, np.zeros((6, 6)), np.zeros(6), 0)
        centre, count = moved[on].mean(axis=0), int(on.sum())
        size = np.repeat([1, max(np.linalg.norm(moved[on] - centre, axis=1).mean(), 0.5)], 3)
        slopes = np.einsum("pd,pdk->pk", normals[on], levers((moved[on] + points[on]) / 2 - centre)) / size
        gaps = ((closest - points) * normals).sum(axis=1)[on]
        lifted, ways = np.linalg.eigh(slopes.T @ slopes)
        fixed = ways[:, lifted > max(LEAST_SHARE * count, LEAST_POINTS)]
        slopes = slopes @ fixed @ fixed.T * size
        weight = min(INDEPENDENT_POINTS / count, 1) / POINT_ERROR_M**2
        return Fit(centre, weight * slopes.T @ slopes, weight * slopes.T @ gaps, count)
