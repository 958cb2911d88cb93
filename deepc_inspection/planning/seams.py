"""Spare pictures for the seams between pictures, when the whole surface is wanted.

A target is a point, but it stands for the patch round it. One that was caught at a picture's very edge
leaves part of its patch unseen. Ticks that P1 has no picture for are spent on those, at no cost in time.
"""

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.back_face import incidence_room
from deepc_inspection.guidance.viewpoints import Viewpoints

POINTS_PER_TARGET, MAX_POINTS = 8, 100_000
# A point beside an open target will probably be in that one's picture anyway.
OPEN_WEIGHT = 0.05


class Seams:
    """Keeps points spread over the surface, and which of them have been seen."""

    def __init__(self, pool: Viewpoints) -> None:
        self._visibility, mesh = pool.visibility, pool.visibility.structure
        camera = self._visibility.camera
        away, nearest = pool.tree.query(mesh.centroids, distance_upper_bound=camera.width / 4)
        count = min(POINTS_PER_TARGET * len(pool.facets), MAX_POINTS)
        self._points, facets = mesh.sample(np.flatnonzero(np.isfinite(away)), count)
        self._normals, self._target = mesh.normals[facets], nearest[facets]
        self._tree, self._unseen = KDTree(self._points), np.ones(count, dtype=bool)

    def record(self, position: Floats, angles: Floats) -> None:
        points, framed = self._shown(position, self._visibility.camera.normals_at(angles)[None])
        self._unseen[points[framed[0]]] = False

    def best_orientation(self, position: Floats, allowed: Bools, open_targets: Bools) -> int | None:
        """The orientation, of those `allowed`, (Φ,), that adds most to what has been seen."""
        points, framed = self._shown(position, self._visibility.camera.normals)
        gain = framed @ np.where(open_targets[self._target[points]], OPEN_WEIGHT, 1) * allowed
        return int(gain.argmax()) if gain.max() > 0 else None

    def _shown(self, position: Floats, faces: Floats) -> tuple[Ints, Bools]:
        """The unseen points in sight, (P,), and whether each pyramid, (Φ, 5, 3), holds them: (Φ, P)."""
        visibility, camera = self._visibility, self._visibility.camera
        near = np.array(self._tree.query_ball_point(position, camera.reach), dtype=int)
        near = near[self._unseen[near]]
        to_eye = position - self._points[near]
        near = near[incidence_room(self._normals[near], to_eye, visibility.max_incidence) > 0]
        near = near[visibility.solid.in_sight(np.tile(position, (len(near), 1)), self._points[near])]
        depths = faces @ (self._points[near] - position).T - camera.offsets[:, None]
        return near, depths.max(axis=1) <= 0
