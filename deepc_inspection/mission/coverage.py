"""The share of the surface that some picture shows, and why the rest was not seen.

Always judged by the real ray, whatever visibility mode the planner believed in.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

SURFACE_SAMPLES = 20_000

# The tests that a view must pass, in order. A point's verdict is the furthest that any picture got.
VERDICTS = (
    "never within the camera's reach",
    "within reach, but never in the picture",
    "in the picture only from behind or too obliquely",
    "hidden behind something else",
    "seen",
)
OUT_OF_REACH, NOT_FRAMED, OBLIQUE, HIDDEN, SEEN = range(len(VERDICTS))


@dataclass(frozen=True, eq=False)
class Coverage:
    """Points that each stand for the same area.

    Attributes:
        points: (P, 3), on the structure, and inside targets.region if there is one.
        normals: (P, 3), of their facets.
        verdicts: (P,), indices into `VERDICTS`.
    """

    points: Floats
    normals: Floats
    verdicts: Ints

    @property
    def shares(self) -> Floats:
        """The share of the area with each verdict."""
        return np.bincount(self.verdicts, minlength=len(VERDICTS)) / max(len(self.verdicts), 1)

    @property
    def seen(self) -> float:
        return float(self.shares[SEEN])


def measure_coverage(scene: Scene, settings: Settings, eyes: Floats, gimbal: Floats) -> Coverage:
    """Judge the pictures taken from `eyes`, (S, 3), with angles `gimbal`, (S, 2)."""
    mesh, region = scene.structure, settings.targets.region
    facets = np.arange(len(mesh.faces))
    if region:
        inside = ((mesh.centroids >= region.min) & (mesh.centroids <= region.max)).all(axis=1)
        facets = facets[inside] if inside.any() else facets
    points, facets = mesh.sample(facets, SURFACE_SAMPLES)
    normals, tree = mesh.normals[facets], KDTree(points)
    camera = Camera(settings.camera, settings.gimbal)
    least_cosine = np.cos(np.radians(settings.visibility.max_incidence))
    verdicts = np.full(len(points), OUT_OF_REACH)

    def promote(passed: Ints, verdict: int) -> Ints:
        verdicts[passed] = np.maximum(verdicts[passed], verdict)
        return passed

    for eye, sides in zip(eyes, camera.normals_at(gimbal), strict=True):
        near = np.array(tree.query_ball_point(eye, camera.reach), dtype=int)
        near = promote(near[verdicts[near] != SEEN], NOT_FRAMED)
        framed = promote(near[((points[near] - eye) @ sides.T <= camera.offsets).all(axis=1)], OBLIQUE)
        rays = eye - points[framed]
        head_on = (rays * normals[framed]).sum(axis=1) >= least_cosine * np.linalg.norm(rays, axis=1)
        facing = promote(framed[head_on], HIDDEN)
        promote(facing[scene.solid.in_sight(np.tile(eye, (len(facing), 1)), points[facing])], SEEN)
    return Coverage(points, normals, verdicts)
