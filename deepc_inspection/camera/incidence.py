"""Back-face elimination on the real ray: the eye lies in a cone round the facet's normal."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.halfspaces import Halfspaces, bases


class Incidence:
    """`to_eye` is (..., 3), from the facet's centroid. `most` is in radians, from the normal."""

    def __init__(self, most: float) -> None:
        self._sine, self._cosine = np.sin(most), np.cos(most)
        # One edge of the pyramid lies on the eye's side, and the edges crowd there.
        edges = np.radians([0, 25, 60, 120, 180, 240, 300, 335, 360])
        middle, lean = (
            (edges[1:] + edges[:-1]) / 2,
            np.arctan2(self._sine * np.cos(np.diff(edges) / 2), self._cosine),
        )
        self._faces = np.column_stack(
            [np.cos(lean) * np.cos(middle), np.cos(lean) * np.sin(middle), -np.sin(lean)]
        )

    def room(self, normals: Floats, to_eye: Floats) -> Floats:
        """Metres by which each eye is inside; negative outside."""
        along = np.einsum("...d,...d->...", normals, to_eye)
        across = np.sqrt(np.maximum(np.einsum("...d,...d->...", to_eye, to_eye) - along**2, 0))
        return along * self._sine - across * self._cosine

    def region(self, normals: Floats, to_eye: Floats, margins: Floats) -> Halfspaces:
        """For each facet, a polytope of eyes with `margins`, (I,), of room. It is exact near `to_eye`."""
        apexes = normals * (margins / self._sine)[:, None]
        faces = self._faces @ bases(normals, to_eye - apexes)
        return Halfspaces(faces, np.einsum("ird,id->ir", faces, apexes))
