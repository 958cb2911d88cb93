"""Spare pictures for the seams between pictures.

A target is a point, but it stands for the patch round it. One that was caught at a picture's very edge
leaves part of its patch unseen. Ticks that P1 has no picture for are spent on those, at no cost in time.
"""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.back_face import incidence_room
from deepc_inspection.planning.guidance.viewpoints import Viewpoints


class Seams:
    def __init__(self, pool: Viewpoints) -> None:
        self._visibility, self._pool = pool.visibility, pool
        camera = pool.visibility.camera
        self._patch_radius = 0.5 * np.sqrt(camera.width * camera.height / pool.overlap)
        self._depth: dict[int, float] = {}  # metres by which each target has been inside a picture, at best

    def record(self, position: Floats, angles: Floats) -> None:
        targets, depths = self._depths(position, self._visibility.camera.normals_at(angles)[None])
        for target, depth in zip(targets.tolist(), depths[:, 0].tolist(), strict=True):
            self._depth[target] = max(self._depth.get(target, 0.0), depth)

    def best_orientation(self, position: Floats, allowed: Bools) -> int | None:
        """The orientation, of those `allowed`, (Φ,), that adds most to what has been seen."""
        targets, depths = self._depths(position, self._visibility.camera.normals)
        before = np.array([self._depth.get(target, 0.0) for target in targets.tolist()])
        # What is still open will get a picture of its own anyway.
        gain = np.where(before > 0, 1, 0.2) @ np.maximum(depths - before[:, None], 0) * allowed
        return int(gain.argmax()) if gain.max() > 0 else None

    def _depths(self, position: Floats, faces: Floats) -> tuple[Ints, Floats]:
        """The targets in sight, and how deep inside each of the pyramids `faces`, (Φ, 5, 3), they are."""
        visibility, targets = self._visibility, self._pool.within_reach(position)
        facets, to_eye = self._pool.facets[targets], position - self._pool.centroids[targets]
        room = incidence_room(visibility.structure.normals[facets], to_eye, visibility.max_incidence)
        kept = room > 0
        kept[kept] = visibility.unhidden(facets[kept], np.tile(position, (kept.sum(), 1)), 0)
        framing = (visibility.camera.offsets[:, None] + faces @ to_eye[kept].T).min(axis=1)
        return targets[kept], np.clip(np.minimum(framing, room[kept]).T, 0, self._patch_radius)
