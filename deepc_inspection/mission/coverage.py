"""The share of the surface that some picture shows, and why the rest was not seen.

Always judged by the real ray, whatever visibility mode the planner believed in.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.surface_record import SurfaceRecord
from deepc_inspection.camera.visibility import View
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.pose import Pose
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

SURFACE_SAMPLES = 20_000  # the share is then good to about 0.3%

# By `View`, up to its first usable picture. A point's verdict is the furthest that any picture got.
VERDICTS = (
    "never within the camera's reach",
    "within reach, but never in the picture",
    "in the picture only from behind or too obliquely",
    "in the picture only from beyond camera.max_distance",
    "in the picture only at too coarse a resolution",
    "hidden behind something else",
    "in sight only in blurred pictures",
    "in fewer usable pictures than quality.views",
    "in no two usable pictures that are quality.parallax apart",
    "seen",
)
TOO_FEW, TOO_ALIKE, SEEN = range(View.SEEN, len(VERDICTS))


@dataclass(frozen=True, eq=False)
class Coverage:
    """Points that each stand for the same area.

    Attributes:
        points: (P, 3), on the structure, and inside targets.region if there is one.
        normals: (P, 3), of their facets.
        verdicts: (P,), indices into `VERDICTS`.
        counts: (P,), of usable pictures.
        resolution: (P,), as in `SurfaceRecord`.
    """

    points: Floats
    normals: Floats
    verdicts: Ints
    counts: Ints
    resolution: Floats

    @property
    def shares(self) -> Floats:
        """The share of the area with each verdict."""
        return np.bincount(self.verdicts, minlength=len(VERDICTS)) / max(len(self.verdicts), 1)

    @property
    def seen(self) -> float:
        return float(self.shares[SEEN])


def measure_coverage(
    scene: Scene, settings: Settings, poses: Iterable[Pose], sensed: Sensed | None = None
) -> Coverage:
    """Judge the pictures taken from these poses."""
    record = SurfaceRecord(
        scene.visibility(settings, sensed), scene.surface(settings.targets.region), SURFACE_SAMPLES
    )
    for pose in poses:
        record.add(pose, all_points=True)
    counts = record.tally.counts
    cases = [counts == 0, counts < settings.quality.views, ~record.tally.done]
    verdicts = np.select(cases, [record.views, TOO_FEW, TOO_ALIKE], SEEN)
    return Coverage(record.points, record.normals, verdicts, counts, record.resolution)
