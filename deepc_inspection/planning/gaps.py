"""Spare pictures of the ideal camera, for the gaps between P1's pictures."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.surface_record import SurfaceRecord
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.problem import Picture
from deepc_inspection.planning.ledger import Ledger
from deepc_inspection.pose import Pose
from deepc_inspection.settings import Settings


class Gaps:
    """With the whole surface wanted, a tick that P1 has no picture for looks at the gaps between pictures.

    A target is a point, but it stands for the patch round it. One that was caught at a picture's very edge
    leaves part of its patch unseen.
    """

    def __init__(self, viewpoints: Viewpoints, ledger: Ledger, settings: Settings) -> None:
        visibility = viewpoints.visibility
        self._camera, self._ledger = visibility.camera, ledger
        self._surface = None
        if settings.targets.select == "all" and not self._camera.real:
            away = viewpoints.tree.query(
                visibility.structure.centroids, distance_upper_bound=self._camera.width / 4
            )[0]
            self._surface = SurfaceRecord(
                visibility, np.flatnonzero(np.isfinite(away)), min(8 * len(ledger.rows), 100_000)
            )
            self._nearest_target = viewpoints.tree.query(self._surface.points)[1]

    def record(self, pose: Pose) -> None:
        """Note a picture that was taken."""
        if self._surface:
            self._surface.add(pose)

    def picture(self, committed: Floats, positions: Floats, following: list[Picture]) -> list[Picture]:
        """A picture for τ = 1 that adds most to what was seen, and leaves the gimbal time for the next."""
        if not self._surface or any(picture.tick == 1 for picture in following):
            return []
        allowed = self._camera.slew_ticks(committed) <= 1
        for picture in following:
            allowed &= self._camera.slew_ticks(self._camera.angles[picture.orientation]) < picture.tick
        self._surface.add(Pose(positions[0], committed))
        points, shown = self._surface.new_from(positions[1])
        # A point beside an open target will probably be in that one's picture anyway.
        gain = shown @ np.where(self._ledger.open[self._nearest_target[points]], 0.05, 1) * allowed
        return [Picture(1, int(gain.argmax()), ())] if gain.max() > 0 else []
