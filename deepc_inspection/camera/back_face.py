"""Back-face elimination: on the camera's axis, as in the paper, and on the real ray."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats


def faces_axis(normals: Floats, axes: Floats) -> Bools:
    """The paper's b: cφ · n_i ≤ 0. Both are (..., 3) and broadcast."""
    return (normals * axes).sum(axis=-1) <= 0


def incidence_room(normals: Floats, to_eye: Floats, max_incidence: float) -> Floats:
    """Metres by which each eye is inside the cone of allowed incidence; negative outside.

    `to_eye` is (..., 3), from the facet's centroid. `max_incidence` is in radians, from the normal.
    """
    along = np.einsum("...d,...d->...", normals, to_eye)
    across = np.sqrt(np.maximum(np.einsum("...d,...d->...", to_eye, to_eye) - along**2, 0))
    return along * np.sin(max_incidence) - across * np.cos(max_incidence)


def incidence_faces(normals: Floats, to_eye: Floats, max_incidence: float) -> Floats:
    """Outward normals, (I, 8, 3), of a pyramid inside each cone of incidence, with the same apex.

    One edge lies on the eye's side, and the edges crowd there, so little of the cone is lost near the eye.
    """
    first = perpendicular(normals, to_eye)
    second = np.cross(normals, first)
    azimuths = np.radians([0, 25, 60, 120, 180, 240, 300, 335, 360])
    middle, half_gap = (azimuths[1:] + azimuths[:-1]) / 2, np.diff(azimuths) / 2
    lean = np.arctan2(np.sin(max_incidence) * np.cos(half_gap), np.cos(max_incidence))
    local = np.column_stack([np.cos(lean) * np.cos(middle), np.cos(lean) * np.sin(middle), -np.sin(lean)])
    return local @ np.stack([first, second, normals], axis=1)


def perpendicular(axes: Floats, towards: Floats) -> Floats:
    """Unit vectors, (I, 3), at right angles to unit `axes`, as near to `towards` as they can be."""
    across = towards - axes * (towards * axes).sum(axis=1, keepdims=True)
    aligned = np.linalg.norm(across, axis=1) < 1e-6
    if aligned.any():
        across[aligned] = np.cross(axes[aligned], np.eye(3)[(np.abs(axes[aligned, 0]) > 0.7).astype(int)])
    return across / np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-300)
