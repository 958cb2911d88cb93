"""What a flight's pictures really show, by casting each ray against every triangle.

This is the judge of the planner's visibility tests, so it shares no code with them.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Bools, Floats, Ints

# Room for a solver's tolerance at the edge of the picture, and for the surface at the end of a ray.
EDGE_M, SURFACE_M = 1e-4, 0.01


def incidences(triangles: Floats, facets: Ints, eyes: Floats, angles: Floats, pyramid: Floats) -> Floats:
    """(I, S): the degrees from its normal at which each picture shows each facet; inf if it does not.

    A picture shows a facet when the centroid is in the pyramid, the eye is on the facet's outer side,
    and no triangle lies between the two.

    Args:
        triangles: (F, 3, 3), all that blocks sight, wound anticlockwise seen from outside.
        eyes, angles: (S, 3) and (S, 2), the camera's position and (θz, θy) in each picture.
        pyramid: the picture's width and height at full range, and that range.
    """
    width, height, depth = pyramid
    corners = triangles[facets]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    rays = corners.mean(axis=1)[:, None] - eyes
    up, side, ahead = np.einsum("isd,sde->eis", rays, Rotation.from_euler("ZY", angles).as_matrix())
    framed = (
        (ahead <= depth + EDGE_M)
        & (np.abs(side) <= ahead * width / 2 / depth + EDGE_M)
        & (np.abs(up) <= ahead * height / 2 / depth + EDGE_M)
    )
    across = np.linalg.norm(np.cross(rays, normals[:, None]), axis=2)
    angle = np.degrees(np.arctan2(across, -np.einsum("isd,id->is", rays, normals)))
    shown = framed & (angle < 90)
    shown[shown] = ~blocked(triangles, np.broadcast_to(eyes, rays.shape)[shown], rays[shown])
    return np.where(shown, angle, np.inf)


def blocked(triangles: Floats, eyes: Floats, rays: Floats) -> Bools:
    """(Q,): whether a triangle crosses the way from each eye to eye + ray, by Cramer's rule."""
    corner, first, second = triangles[:, 0], *(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)
    normals = np.cross(first, second)
    crossed = np.zeros(len(eyes), dtype=bool)
    for index, (eye, ray) in enumerate(zip(eyes, rays, strict=True)):
        with np.errstate(divide="ignore", invalid="ignore"):
            along = ((corner - eye) * normals).sum(axis=1) / (slope := normals @ ray)
        met = np.flatnonzero((along > 0) & (along < 1 - SURFACE_M / np.linalg.norm(ray)))
        twist = np.cross(ray, corner[met] - eye) / slope[met, None]
        u, v = (twist * second[met]).sum(axis=1), -(twist * first[met]).sum(axis=1)
        crossed[index] = (np.minimum(np.minimum(-u, -v), 1 + u + v) >= -1e-9).any()
    return crossed
