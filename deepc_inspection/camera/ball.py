"""Conditions that hold the eye inside a ball: the resolution, and the range in a straight line."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.halfspaces import Halfspaces, inside_ball


class Ball:
    """Its centre is `height` metres out along the facet's normal. The methods are those of `Incidence`."""

    def __init__(self, radius: Floats | float, height: Floats | float = 0.0) -> None:
        self._radius, self._height = np.asarray(radius), np.asarray(height)[..., None]

    @classmethod
    def of_resolution(cls, gsd: float, focal_length: float) -> "Ball":
        """From distance d at incidence α, a pixel spans d / (f·cos α). That is at most `gsd` in a ball that
        rests on the facet. It holds in the middle of the picture, where a pinhole camera is coarsest."""
        return cls(gsd * focal_length / 2, gsd * focal_length / 2)

    def scaled(self, gains: Floats) -> "Ball":
        """A ball for each of I facets, grown about the centroid."""
        return Ball(gains * self._radius, gains * self._height[..., 0])

    def room(self, normals: Floats, to_eye: Floats) -> Floats:
        away = to_eye - self._height * normals
        return self._radius - np.sqrt(np.einsum("...d,...d->...", away, away))

    def region(self, normals: Floats, to_eye: Floats, margins: Floats) -> Halfspaces:
        faces, offsets = inside_ball((0, 30, 65, 110, 180), to_eye - self._height * normals)
        centres = self._height * np.einsum("ird,id->ir", faces, normals)
        return Halfspaces(faces, centres + np.outer(self._radius - margins, offsets))
