"""Where the vehicle may be: clear of every obstacle, above the floor, inside the geofence."""

import copy
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.sensed import RADIUS_M, Sensed
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.settings.planner import LimitSettings

# Segments are halved down to this length; one still in doubt then counts as blocked.
FINEST_CHECK_M = 0.01
# Inside a solid the nearest obstacle is taken to be this far below, so that the way out is up.
INSIDE_M = 1e-6


def convex_hull(mesh: Mesh) -> Mesh:
    """The hull of the mesh's vertices, wound outward. A flat mesh gives a flat hull."""
    hull = ConvexHull(mesh.vertices - mesh.bounds.mean(axis=0), qhull_options="QJ")
    inward = (Mesh(hull.points, hull.simplices).normals * hull.equations[:, :3]).sum(axis=1) < 0
    return Mesh(mesh.vertices, np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices))


class Airspace:
    """Queries take (Q, 3) points. "Room" is the distance, in metres, left before a limit is broken.

    Args:
        surroundings: what is kept clear of too, but may reach far beyond the site: the ground and wires.
        buried: says which points lie inside the ground, or in another solid that is not closed.
        point_radius: each of `points` stands for a ball this large.

    Attributes:
        box: (2, 3), the floor and geofence; infinite where there is none.
        obstacle_bounds: (2, 3), of `surfaces`.
        sensed: what a sensor has found besides. See `with_sensed`.
    """

    def __init__(
        self,
        surfaces: Sequence[Surface],
        points: Floats | None,
        floor: float,
        limits: LimitSettings,
        surroundings: Sequence[Surface] = (),
        buried: Callable[[Floats], Bools] | None = None,
        point_radius: float = 0.0,
    ) -> None:
        self.surfaces = surfaces
        self._surroundings, self._buried, self._point_radius = surroundings, buried, point_radius
        self.clearance = limits.clearance
        self._cloud = None if points is None else KDTree(points)
        fence = limits.geofence
        self.box = np.array([fence.min, fence.max] if fence else [[-np.inf] * 3, [np.inf] * 3])
        self.box[0, 2] = max(self.box[0, 2], floor)
        corners = np.vstack([surface.mesh.bounds for surface in surfaces])
        self.obstacle_bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        self.sensed = Sensed(np.zeros(3))

    def with_sensed(self, sensed: Sensed) -> "Airspace":
        """The same airspace, less whatever `sensed` holds at the time of each query."""
        other = copy.copy(self)
        other.sensed = sensed
        return other

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """For each point: the distance to the nearest obstacle, and the nearest point of it."""
        found = [surface.nearest(points)[:2] for surface in (*self.surfaces, *self._surroundings)]
        if self._cloud is not None:
            found.append(_nearest_ball(self._cloud, self._point_radius, points))
        if self.sensed:
            found.append(_nearest_ball(self.sensed.tree, RADIUS_M, points))
        distance, closest = found[0]
        for other_distance, other_closest in found[1:]:
            closest = np.where((other_distance < distance)[:, None], other_closest, closest)
            distance = np.minimum(distance, other_distance)
        if self._buried and (inside := self._buried(points)).any():
            distance[inside], closest[inside] = INSIDE_M, points[inside] - [0, 0, INSIDE_M]
        return distance, closest

    def room_in_box(self, points: Floats) -> Floats:
        """Room before the floor or the geofence."""
        return np.minimum(points - self.box[0], self.box[1] - points).min(axis=-1)

    def room(self, points: Floats) -> Floats:
        """Room before any limit; negative where one is broken."""
        return np.minimum(self.nearest(points)[0] - self.clearance, self.room_in_box(points))

    def segments_clear(
        self, starts: Floats, ends: Floats, margin: Floats | float, known: tuple[Floats, Floats] | None = None
    ) -> Bools:
        """Whether every point of each segment keeps the clearance plus `margin`: a proof, not a sampling.

        No obstacle lies inside the balls that touch the nearest obstacle from the two ends, so the circle
        where the balls meet bounds the distance from below. Segments left in doubt are halved.
        `known` gives the distances at the two ends, if the caller has them.
        """
        needed = np.broadcast_to(self.clearance + margin, len(starts))
        at_start, at_end = known or np.split(self.nearest(np.vstack([starts, ends]))[0], 2)
        clear = np.ones(len(starts), dtype=bool)
        owner = np.arange(len(starts))
        while len(owner):
            length = np.maximum(np.linalg.norm(ends - starts, axis=1), 1e-12)
            foot = (length**2 + at_start**2 - at_end**2) / (2 * length)
            unproved = (foot > 0) & (foot < length) & (at_start**2 - foot**2 < needed[owner] ** 2)
            too_near = np.minimum(at_start, at_end) < needed[owner]
            clear[owner[too_near | (unproved & (length < FINEST_CHECK_M))]] = False
            halve = unproved & clear[owner]
            middles = (starts[halve] + ends[halve]) / 2
            at_middle = self.nearest(middles)[0]
            starts, ends = np.vstack([starts[halve], middles]), np.vstack([middles, ends[halve]])
            at_start = np.concatenate([at_start[halve], at_middle])
            at_end = np.concatenate([at_middle, at_end[halve]])
            owner = np.tile(owner[halve], 2)
        return clear


def _nearest_ball(tree: KDTree, radius: float, points: Floats) -> tuple[Floats, Floats]:
    distance, index = tree.query(points)
    centres, outside = tree.data[index], np.maximum(distance - radius, INSIDE_M)
    share = 1 - outside / np.maximum(distance, outside)
    return outside, centres + share[:, None] * (points - centres)
