"""Sight and free space as tables, so that a kernel can judge a pose in microseconds.

They are estimates on the safe side. `Visibility` and P1 check whatever is planned on them.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import zoom

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.visibility import View
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.geometry.surface import SIGHT_GRACE_M
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.settings import Settings

DIRECTION_CELLS = 20  # along each side of the octahedral map, which makes a cell about 10° across
DEPTH_LEVELS = 250  # of a byte, over the camera's reach
BLOCK = 12  # targets in a ball, and balls in a larger one
SLACK_M = 0.015  # a planned view is this much further inside than it must be, which leaves P1 some room
MOST_NODES, MOST_RAYS = 3_000_000, 200_000  # in the grid of distances and in one query: they bound the memory


class Sight(NamedTuple):
    """What a pose shows. A limit that does not apply is infinite.

    Attributes:
        points, normals, radii: (I, 3), (I, 3) and (I,). All within the radius must be in the picture.
        depths: (I, cells), how far one can see from each point in each direction, in `level` metres.
        order: (I,), the targets with near ones together.
        blocks, groups: (n, 4), centres and radii of the balls round each `BLOCK` targets and `BLOCK` blocks.
        faces, nearby: (Φ, 5, 3), the pyramids; and (Φ, 8), the orientations most like each.
        facing: the most that the axis may share with a normal.
        sine, cosine: of the greatest incidence.
        sharp_range: `quality.gsd` times the focal length.
    """

    points: Floats
    normals: Floats
    radii: Floats
    depths: Any
    order: Ints
    blocks: Floats
    groups: Floats
    faces: Floats
    nearby: Ints
    level: float
    range: float
    margin: float
    facing: float
    sine: float
    cosine: float
    max_distance: float
    sharp_range: float

    @classmethod
    def of(cls, viewpoints: Viewpoints, settings: Settings) -> "Sight":
        visibility, points, order = viewpoints.visibility, viewpoints.centroids, viewpoints.tree.indices
        camera, normals = visibility.camera, visibility.normals[viewpoints.facets]
        incidence = np.radians(settings.visibility.max_incidence)
        radii = np.linalg.norm(visibility.marks(viewpoints.facets) - points[:, None], axis=2).max(axis=1)
        unlike = np.linalg.norm(camera.normals[:, None] - camera.normals, axis=3).sum(axis=2)
        depths = np.full((len(points), DIRECTION_CELLS**2), 255, dtype=np.uint8)
        casts_rays = View.OBLIQUE in visibility.conditions
        if casts_rays:
            _measure_depths(depths, viewpoints, incidence)
        return cls(
            points,
            normals,
            radii,
            depths,
            order.astype(np.int64),
            _balls(points[order], BLOCK),
            _balls(points[order], BLOCK**2),
            np.ascontiguousarray(camera.normals),
            np.ascontiguousarray(np.argsort(unlike, axis=1)[:, np.arange(1, 9) % len(unlike)]),
            camera.reach / DEPTH_LEVELS,
            float(camera.range),
            viewpoints.margin + SLACK_M,
            float(visibility.most_cosine),
            float(np.sin(incidence)) if casts_rays else np.inf,
            float(np.cos(incidence)),
            float(settings.camera.max_distance or np.inf),
            (settings.quality.gsd or 0) * settings.camera.focal_length or np.inf,
        )


def _balls(points: Floats, size: int) -> Floats:
    runs = np.pad(points, [(0, -len(points) % size), (0, 0)], mode="edge").reshape(-1, size, 3)
    centres = (runs.min(axis=1) + runs.max(axis=1)) / 2
    return np.column_stack([centres, np.linalg.norm(runs - centres[:, None], axis=2).max(axis=1)])


def _measure_depths(depths: Any, viewpoints: Viewpoints, incidence: float) -> None:
    """A cell gets the least depth of its four corners, of those from which the target could be seen."""
    solid, reach, side = viewpoints.visibility.solid, viewpoints.visibility.camera.reach, DIRECTION_CELLS + 1
    points, normals = viewpoints.centroids, viewpoints.visibility.normals[viewpoints.facets]
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, side)], indexing="ij")
    fold = np.maximum(abs(u) + abs(v) - 1, 0)
    corners = np.stack([u - np.sign(u) * fold, v - np.sign(v) * fold, 1 - abs(u) - abs(v)], axis=-1)
    corners, least_cosine = unit(corners.reshape(-1, 3)), np.cos(incidence + np.radians(8))
    # Nothing hides a target on which an empty ball rests that holds every eye.
    radius = reach / 2 / max(np.cos(incidence), 0.05)
    doubtful = np.flatnonzero(solid.nearest(points + radius * normals)[0] < radius - 1e-5)
    for chunk in np.array_split(doubtful, len(doubtful) * side**2 // MOST_RAYS + 1):
        row, corner = np.nonzero(normals[chunk] @ corners.T > least_cosine)
        found = np.full((len(chunk), side**2), np.inf)
        origins = points[chunk[row]] + SIGHT_GRACE_M * corners[corner]
        found[row, corner] = solid.first_hit(origins, corners[corner])[0]
        levels = np.minimum(found * (DEPTH_LEVELS / reach), 255).astype(np.uint8).reshape(-1, side, side)
        levels = np.minimum(levels[:, 1:], levels[:, :-1])
        depths[chunk] = np.minimum(levels[:, :, 1:], levels[:, :, :-1]).reshape(-1, DIRECTION_CELLS**2)


class Space(NamedTuple):
    """Where a pose may be.

    Attributes:
        room: (X, Y, Z), metres to spare before the roadmap's margin, on a grid of `pitch` from `corner`.
        box: (2, 3), the floor and the geofence, with that margin.
    """

    room: Floats
    corner: Floats
    box: Floats
    pitch: float

    @classmethod
    def of(cls, roadmap: Roadmap) -> "Space":
        """Each grid is twice as fine as the last, and is measured only near the edge of free space."""
        airspace, low, high = roadmap.airspace, roadmap.nodes.min(axis=0) - 1, roadmap.nodes.max(axis=0) + 1
        finest = max(0.8 * airspace.clearance, float(np.prod(high - low) / MOST_NODES) ** (1 / 3))
        room = np.zeros(np.ceil((high - low) / (8 * finest)).astype(int) + 1)
        for pitch in finest * np.array([8, 4, 2, 1]):
            if pitch < 8 * finest:
                room = zoom(room, 2 - 1 / np.array(room.shape), order=1)
            near = np.nonzero(room < 1.2 * pitch)
            distance = airspace.nearest(low + pitch * np.column_stack(near))[0]
            room[near] = distance - airspace.clearance - roadmap.margin
        # Between the nodes an edge is nearer than they suggest.
        box = airspace.box + np.array([[1], [-1]]) * (roadmap.margin + SLACK_M)
        return cls(room - 0.15 * finest, low, box, finest)
