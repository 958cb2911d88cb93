"""The one test of whether a picture shows a facet, and if not, why."""

from enum import IntEnum

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.ball import Ball
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.camera.image import Image, off_axis_gain
from deepc_inspection.camera.incidence import Incidence
from deepc_inspection.geometry.halfspaces import bases, unit
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.pose import Pose
from deepc_inspection.settings import Settings

# Under this margin one ray stands for all the eyes within it.
SINGLE_RAY_MARGIN_M = 0.03


class View(IntEnum):
    """The first test that a view fails."""

    NOT_FRAMED = 1
    OBLIQUE = 2
    TOO_FAR = 3
    COARSE = 4
    HIDDEN = 5
    BLURRED = 6
    SEEN = 7


class Visibility:
    """Queries pair Q facets with Q eyes, (Q, 3), or with one.

    A `margin`, in metres, asks for a view that holds wherever the eye really is within that distance.

    Attributes:
        centroids, normals: s_i and n_i, (F, 3).
        conditions: the convex conditions on where the eye is, under the verdict for failing each.
    """

    def __init__(
        self, structure: Mesh, solid: Surface, mission: Settings, sensed: Sensed | None = None
    ) -> None:
        self.sensed = Sensed(np.zeros(3)) if sensed is None else sensed
        self.structure, self.solid, self._mission, settings = structure, solid, mission, mission.visibility
        self.camera = camera = Camera(mission)
        self.image, self.quality = Image(mission), mission.quality
        self.centroids, self.normals = structure.centroids, structure.normals
        self.whole_facet, self._casts_rays = settings.points == "vertices", settings.mode == "ray"
        # A ray to the pyramid's corner leans this far from its axis. A little more keeps it off the facet.
        corner = np.sqrt(1 - (camera.range / camera.reach) ** 2) + 1e-3
        self.most_cosine = {"bfe": 0.0, "cone": -corner}.get(settings.mode, np.inf)
        self.eliminates_back_faces = settings.mode != "none"
        incidence = Incidence(np.radians(settings.max_incidence))
        self.conditions: dict[View, Incidence | Ball] = {View.OBLIQUE: incidence} if self._casts_rays else {}
        if mission.camera.max_distance:
            self.conditions[View.TOO_FAR] = Ball(mission.camera.max_distance)
        if mission.quality.gsd:
            self.conditions[View.COARSE] = Ball.of_resolution(
                mission.quality.gsd, mission.camera.focal_length
            )

    def of_points(self, points: Floats, normals: Floats) -> "Visibility":
        """The test on the real ray, for points of the surface, (P, 3), that take the place of the facets."""
        other = Visibility(
            self.structure,
            self.solid,
            self._mission.changed("visibility", mode="ray", points="centroid"),
            self.sensed,
        )
        other.centroids, other.normals = points, normals
        return other

    def add_points(self, points: Floats, normals: Floats) -> Ints:
        """Let points of the surface, (P, 3), count as further facets. Gives their numbers."""
        self.centroids, self.normals = np.vstack([self.centroids, points]), np.vstack([self.normals, normals])
        return np.arange(len(self.centroids) - len(points), len(self.centroids))

    def judge(self, facets: Ints, pose: Pose, margin: float = 0.0) -> Ints:
        """The `View` of each facet in a picture taken from `pose`."""
        eyes = np.broadcast_to(pose.position, (len(facets), 3))
        views = self.framing(
            facets, eyes, self.camera.normals_at(pose.angles), margin, pose.angle_error, True
        )
        left = np.flatnonzero(views == View.SEEN)
        if len(left) and self.image.most_flow < np.inf:
            views[left[~self.image.is_sharp(self.centroids[facets[left]], pose)]] = View.BLURRED
        views[left[~self.unhidden(facets[left], eyes[left], margin)]] = View.HIDDEN
        return views

    def sees(self, facets: Ints, pose: Pose, margin: float = 0.0) -> Bools:
        return self.judge(facets, pose, margin) == View.SEEN

    def framing(
        self,
        facets: Ints,
        eyes: Floats,
        faces: Floats,
        margin: float,
        angle_error: float = 0.0,
        off_axis: bool = False,
    ) -> Ints:
        """`judge` short of casting rays, for pyramids with normals `faces`, (Q, 5, 3) or (5, 3).

        A pinhole camera is finer towards its edges. Only `off_axis` counts on that, and so on the aim.
        """
        views, normals = np.full(len(facets), View.SEEN), self.normals[facets]
        for verdict, condition in reversed(self.conditions.items()):
            room = condition.room(normals, to_eye := eyes - self.centroids[facets])
            if off_axis and verdict == View.COARSE and isinstance(condition, Ball):
                gain = off_axis_gain(normals, to_eye, faces[..., 4, :])
                doubt = 2 * angle_error * np.linalg.norm(np.cross(to_eye, faces[..., 4, :]), axis=-1)
                room = np.maximum(room, condition.scaled(gain).room(normals, to_eye) - doubt)
            views[room < margin] = verdict
        views[~self.facing(normals, faces[..., 4, :])] = View.OBLIQUE
        depths = np.einsum("...kd,...cd->...ck", faces, self.marks(facets) - eyes[:, None])
        if angle_error:
            depths[..., :4] += (
                angle_error * np.linalg.norm(self.centroids[facets] - eyes, axis=1)[:, None, None]
            )
        views[(depths > self.camera.offsets - margin).any(axis=(1, 2))] = View.NOT_FRAMED
        return views

    def facing(self, normals: Floats, axes: Floats) -> Bools:
        """The paper's b, cφ · n_i ≤ 0, as the mode has it. A facet with no area faces nothing."""
        return (np.einsum("...d,...d->...", normals, axes) <= self.most_cosine) & normals.any(axis=-1)

    def frame_offsets(self, facets: Ints, origin: Floats) -> Floats:
        """(I, Φ, 5): facet i is in pyramid φ when −Γφ p is at most this, with p measured from `origin`."""
        depths = np.einsum("fkd,icd->icfk", self.camera.normals, self.marks(facets) - origin)
        return self.camera.offsets - depths.max(axis=1)

    def marks(self, facets: Ints) -> Floats:
        """The points of each facet that must be in view: (Q, 1, 3) centroids or (Q, 3, 3) vertices."""
        if not self.whole_facet:
            return self.centroids[facets, None]
        corners = self.structure.vertices[self.structure.faces.take(facets, axis=0, mode="clip")]
        return np.where(
            (facets < len(self.structure.faces))[:, None, None], corners, self.centroids[facets, None]
        )

    def unhidden(self, facets: Ints, eyes: Floats, margin: float) -> Bools:
        """Line of sight, which only the ray mode asks for."""
        clear = np.ones(len(facets), dtype=bool)
        if not self._casts_rays or not len(facets):
            return clear
        centroids = self.centroids[facets]
        lines = [(eyes, centroids)]
        if self.whole_facet:
            # Just inside each corner: the corner itself belongs to the neighbours too.
            lines += [(eyes, 0.98 * mark + 0.02 * centroids) for mark in self.marks(facets).swapaxes(0, 1)]
        if margin > SINGLE_RAY_MARGIN_M:
            lines += [(eye, centroids) for eye in _ring_round(eyes, centroids, margin)]
        # Few rays go in one call. Of many, most that are blocked are found by the first.
        for group in [lines] if len(facets) < 50 else [[line] for line in lines]:
            origins, points = (np.concatenate([line[end][clear] for line in group]) for end in (0, 1))
            open_air = self.solid.in_sight(origins, points) & self.sensed.in_sight(origins, points)
            clear[clear] = open_air.reshape(len(group), -1).all(axis=0)
        return clear

    def past_sensed(self, facets: Ints, eyes: Floats, margin: float) -> Bools:
        """A quick `unhidden` that minds only what was sensed: the ray itself, and three round it."""
        clear, centroids = np.ones(len(facets), dtype=bool), self.centroids[facets]
        for shifted in (eyes, *_ring_round(eyes, centroids, margin)[[0, 4, 3]]) if len(facets) else ():
            clear[clear] = self.sensed.in_sight(shifted[clear], centroids[clear])
        return clear


def _ring_round(eyes: Floats, points: Floats, radius: float) -> Floats:
    """(9, Q, 3): eyes moved across their lines of sight, six by `radius` and three by half of it."""
    angles, lengths = np.radians([0, 180, 60, 240, 120, 300, 30, 150, 270]), np.repeat([1, 0.5], [6, 3])
    spokes = radius * lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return eyes + (spokes @ bases(unit(points - eyes), np.array([0.3, 0.2, 1.0]))[:, :2]).swapaxes(0, 1)
