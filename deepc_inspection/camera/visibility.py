"""Whether a picture shows a facet, in each of the three visibility modes."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.back_face import faces_axis, incidence_room, perpendicular
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.settings.camera import VisibilitySettings

# Under this margin one ray stands for all the eyes within it.
SINGLE_RAY_MARGIN_M = 0.03


class Visibility:
    """Queries pair Q facets with Q eyes, (Q, 3), or with one.

    A `margin`, in metres, asks for a view that holds wherever the eye really is within that distance.
    """

    def __init__(self, structure: Mesh, solid: Surface, camera: Camera, settings: VisibilitySettings) -> None:
        self.structure, self.solid, self.camera = structure, solid, camera
        self.mode = settings.mode
        self.max_incidence = float(np.radians(settings.max_incidence))
        self.whole_facet = settings.points == "vertices"

    def marks(self, facets: Ints) -> Floats:
        """The points of each facet that must be in view: (Q, 1, 3) centroids or (Q, 3, 3) vertices."""
        if self.whole_facet:
            return self.structure.vertices[self.structure.faces[facets]]
        return self.structure.centroids[facets, None]

    def sees(self, facets: Ints, eyes: Floats, angles: Floats, margin: float = 0.0) -> Bools:
        """Whether the camera, at `eyes` with (θz, θy) `angles`, shows each facet."""
        if not len(facets):
            return np.zeros(0, dtype=bool)
        eyes = np.broadcast_to(eyes, (len(facets), 3))
        seen = self.framed(facets, eyes, self.camera.normals_at(angles), margin)
        seen[seen] = self.unhidden(facets[seen], eyes[seen], margin)
        return seen

    def framed(self, facets: Ints, eyes: Floats, faces: Floats, margin: float) -> Bools:
        """In the pyramid with normals `faces`, (Q, 5, 3) or (5, 3), and not eliminated as a back face."""
        depth = faces @ (self.marks(facets) - eyes[:, None]).swapaxes(1, 2)
        framed = (depth <= self.camera.offsets[:, None] - margin).all(axis=(1, 2))
        framed &= self.structure.areas[facets] > 0
        normals = self.structure.normals[facets]
        if self.mode == "bfe":
            return framed & faces_axis(normals, faces[..., 4, :])
        if self.mode == "ray":
            to_eye = eyes - self.structure.centroids[facets]
            return framed & (incidence_room(normals, to_eye, self.max_incidence) >= margin)
        return framed

    def unhidden(self, facets: Ints, eyes: Floats, margin: float) -> Bools:
        """Line of sight, which only the ray mode asks for."""
        clear = np.ones(len(facets), dtype=bool)
        if self.mode != "ray" or not len(facets):
            return clear
        centroids = self.structure.centroids[facets]
        lines = [(eyes, centroids)]
        if self.whole_facet:
            # Just inside each corner: the corner itself belongs to the neighbours too.
            lines += [(eyes, 0.98 * mark + 0.02 * centroids) for mark in self.marks(facets).swapaxes(0, 1)]
        if margin > SINGLE_RAY_MARGIN_M:
            lines += [(eye, centroids) for eye in _ring_round(eyes, centroids, margin)]
        for origins, points in lines:
            clear[clear] = self.solid.in_sight(origins[clear], points[clear])
        return clear


def _ring_round(eyes: Floats, points: Floats, radius: float) -> list[Floats]:
    """Eyes moved across their lines of sight: six by `radius`, and three by half of it."""
    sight = (points - eyes) / np.maximum(np.linalg.norm(points - eyes, axis=1, keepdims=True), 1e-12)
    first = perpendicular(sight, np.array([0.3, 0.2, 1.0]))
    second = np.cross(sight, first)
    spokes = [(radius, angle) for angle in range(0, 360, 60)] + [
        (radius / 2, angle) for angle in (30, 150, 270)
    ]
    return [
        eyes + length * (np.cos(np.radians(angle)) * first + np.sin(np.radians(angle)) * second)
        for length, angle in spokes
    ]
