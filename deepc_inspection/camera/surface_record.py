"""What the pictures so far have shown of the surface itself, and not only of its targets."""

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.visibility import View, Visibility
from deepc_inspection.pose import Pose

OUT_OF_REACH = 0  # below every `View`


class SurfaceRecord:
    """`count` points spread evenly over some facets, always judged by the real ray.

    Attributes:
        points, normals: (P, 3).
        views: (P,), the best `View` that any picture had of each, or `OUT_OF_REACH`.
    """

    def __init__(self, visibility: Visibility, facets: Ints, count: int) -> None:
        self.points, owners = visibility.structure.sample(facets, count)
        self.normals, self.views = visibility.normals[owners], np.full(count, OUT_OF_REACH)
        self._visibility, self._tree = visibility.of_points(self.points, self.normals), KDTree(self.points)

    def add(self, pose: Pose) -> None:
        near = self._unseen_near(pose.position)
        self.views[near] = np.maximum(self.views[near], self._visibility.judge(near, pose))

    def new_from(self, position: Floats) -> tuple[Ints, Bools]:
        """The unseen points that a camera there could show, (P,), and which each orientation does: (Φ, P)."""
        visibility, near = self._visibility, self._unseen_near(position)
        for condition in visibility.conditions.values():
            near = near[condition.room(self.normals[near], position - self.points[near]) > 0]
        near = near[visibility.unhidden(near, np.tile(position, (len(near), 1)), 0)]
        return near, visibility.frame_offsets(near, position).min(axis=2).T >= 0

    def _unseen_near(self, position: Floats) -> Ints:
        near = np.array(self._tree.query_ball_point(position, self._visibility.camera.reach), dtype=int)
        return near[self.views[near] != View.SEEN]
