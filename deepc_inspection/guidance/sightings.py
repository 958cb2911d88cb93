"""What each of very many poses shows. The answer is `Visibility.sees`, with most rays spared."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.visibility import View, Visibility

# The empty balls that are tried on each facet, as shares of the camera's reach.
BALL_SHARES = (0.5, 0.15)
TOUCHING_M = 1e-5  # rounding, where a ball rests on its own facet


class Sightings:
    """Targets are numbered in the order they were added.

    Attributes:
        tree: of the targets' centroids, in the order they were added.
    """

    def __init__(self, visibility: Visibility) -> None:
        self._visibility = visibility
        self._facets, self._ball = np.zeros(0, dtype=int), np.zeros(0)

    def add(self, facets: Ints) -> None:
        visibility = self._visibility
        self._facets, self._ball = np.r_[self._facets, facets], np.r_[self._ball, self._empty_balls(facets)]
        self.tree = KDTree(visibility.centroids[self._facets])
        self._normals = visibility.normals[self._facets]

    def shown(
        self,
        eyes: Floats,
        orientations: Ints,
        open_radius: Floats,
        margin: float,
        among: Bools | None = None,
        off_axis: bool = False,
    ) -> csr_matrix:
        """(poses, I). Nothing lies within `open_radius`, (poses,), of each eye."""
        visibility, camera = self._visibility, self._visibility.camera
        # The smallest ball round the pyramid.
        depth = min(camera.reach**2 / 2 / camera.range, camera.range)
        radius = max(depth, np.sqrt(camera.reach**2 - camera.range**2))
        balls = KDTree(eyes + depth * camera.axes[orientations])
        pairs = balls.sparse_distance_matrix(self.tree, radius + 1e-6, output_type="ndarray")
        pairs = pairs if among is None else pairs[among[pairs["j"]]]
        pose, target = pairs["i"], pairs["j"]
        seen = (
            visibility.framing(
                self._facets[target],
                eyes[pose],
                camera.normals[orientations[pose]],
                margin,
                off_axis=off_axis,
            )
            == View.SEEN
        )
        pose, target = pose[seen], target[seen]
        seen = self._surely_in_sight(target, eyes[pose], open_radius[pose], margin)
        doubtful = np.flatnonzero(~seen)
        seen[doubtful] = visibility.unhidden(self._facets[target[doubtful]], eyes[pose[doubtful]], margin)
        return csr_matrix((seen[seen], (pose[seen], target[seen])), shape=(len(eyes), len(self._facets)))

    def _empty_balls(self, facets: Ints) -> Floats:
        """For each facet, the radius of an empty ball that rests on its centroid; 0 if none is found."""
        visibility, radii = self._visibility, np.zeros(len(facets))
        for share in () if visibility.whole_facet else BALL_SHARES:
            left, radius = np.flatnonzero(radii == 0), share * visibility.camera.reach
            centres = visibility.centroids[facets[left]] + radius * visibility.normals[facets[left]]
            radii[left] = radius * (visibility.solid.nearest(centres)[0] > radius - TOUCHING_M)
        return radii

    def _surely_in_sight(self, targets: Ints, eyes: Floats, open_radius: Floats, margin: float) -> Bools:
        """Whether the empty balls on the facet and round the eye hold the whole ray between them."""
        to_eye = eyes - self.tree.data[targets]
        length = np.sqrt(np.einsum("qd,qd->q", to_eye, to_eye)) + margin
        cosine = (np.einsum("qd,qd->q", to_eye, self._normals[targets]) - margin) / length
        sure = 2 * self._ball[targets] * cosine + open_radius - margin > length
        if self._visibility.sensed:  # the balls know nothing of it
            middles = eyes - to_eye / 2
            sure &= (
                self._visibility.sensed.distance(middles, length.max(initial=0) / 2 + margin)
                > length / 2 + margin
            )
        return sure
