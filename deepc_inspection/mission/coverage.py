"""The share of the surface that some picture shows, and why the rest was not seen.

Always judged by the real ray, whatever visibility mode the planner believed in.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.surface_record import SurfaceRecord
from deepc_inspection.camera.visibility import View
from deepc_inspection.pose import Pose
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

SURFACE_SAMPLES = 20_000  # the share is then good to about 0.3%

# By `View`. A point's verdict is the furthest that any picture got.
VERDICTS = (
    "never within the camera's reach",
    "within reach, but never in the picture",
    "in the picture only from behind or too obliquely",
    "in the picture only from beyond camera.max_distance",
    "in the picture only at too coarse a resolution",
    "hidden behind something else",
    "in sight only in blurred pictures",
    "seen",
)
SEEN = int(View.SEEN)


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


def measure_coverage(scene: Scene, settings: Settings, poses: Iterable[Pose]) -> Coverage:
    """Judge the pictures taken from these poses."""
    mesh, region = scene.structure, settings.targets.region
    facets = np.flatnonzero(scene.exposed)
    if region:
        inside = np.asarray(((mesh.centroids >= region.min) & (mesh.centroids <= region.max)).all(axis=1))
        facets = facets[inside[facets]] if inside[facets].any() else facets
    record = SurfaceRecord(scene.visibility(settings), facets, SURFACE_SAMPLES)
    for pose in poses:
        record.add(pose)
    return Coverage(record.points, record.normals, record.views)
