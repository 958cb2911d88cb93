"""What the pictures so far have shown of the surface itself, and not only of its targets."""

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.tally import Tally
from deepc_inspection.camera.visibility import View, Visibility
from deepc_inspection.pose import Pose

OUT_OF_REACH = 0  # below every `View`


class SurfaceRecord:
    """`count` points spread evenly over some facets, always judged by the real ray.

    Attributes:
        points, normals: (P, 3).
        views: (P,), the best `View` that any picture had of each, or `OUT_OF_REACH`.
        tally: of their usable pictures.
        resolution: (P,), the metres that a pixel spans in the finest of those. Infinite without pixels.
    """

    def __init__(self, visibility: Visibility, facets: Ints, count: int) -> None:
        self.points, owners = visibility.structure.sample(facets, count)
        self.normals, self.views = visibility.normals[owners], np.full(count, OUT_OF_REACH)
        self.tally, self.resolution = Tally(visibility.quality, count), np.full(count, np.inf)
        self._visibility, self._tree = visibility.of_points(self.points, self.normals), KDTree(self.points)

    def add(self, pose: Pose, all_points: bool = False) -> Ints:
        """Count a picture, by default only for the points that still need one. Gives those that it shows."""
        near, image = self._near(pose.position, all_points), self._visibility.image
        views = self._visibility.judge(near, pose)
        self.views[near], seen = np.maximum(self.views[near], views), near[views == View.SEEN]
        self.tally.add(seen, pose.position - self.points[seen])
        if image.has_pixels:
            spans = image.resolution(self.points[seen], self.normals[seen], pose)
            self.resolution[seen] = np.minimum(self.resolution[seen], spans)
        return seen

    def new_from(self, position: Floats) -> tuple[Ints, Bools]:
        """The needy points that a camera there could show, (P,), and which each orientation does: (Φ, P)."""
        visibility, near = self._visibility, self._near(position)
        for condition in visibility.conditions.values():
            near = near[condition.room(self.normals[near], position - self.points[near]) > 0]
        near = near[visibility.unhidden(near, np.tile(position, (len(near), 1)), 0)]
        return near, visibility.frame_offsets(near, position).min(axis=2).T >= 0

    def _near(self, position: Floats, all_points: bool = False) -> Ints:
        near = np.array(self._tree.query_ball_point(position, self._visibility.camera.reach), dtype=int)
        return near if all_points else near[~self.tally.done[near]]
