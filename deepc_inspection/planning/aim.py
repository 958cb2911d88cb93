"""Where the gimbal points at each tick: on time for the planned pictures, and usefully in between."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.pose import Pose, turn_between
from deepc_inspection.camera.surface_record import SurfaceRecord
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.problem import Picture, Pictures
from deepc_inspection.planning.ledger import Ledger
from deepc_inspection.settings import Settings


class Aim:
    """With the whole surface wanted, a tick that P1 has no picture for looks at the gaps between pictures.

    A target is a point, but it stands for the patch round it. One that was caught at a picture's very edge
    leaves part of its patch unseen.
    """

    def __init__(self, viewpoints: Viewpoints, ledger: Ledger, settings: Settings) -> None:
        visibility = viewpoints.visibility
        self._camera, self._period, self._ledger = visibility.camera, settings.deepc.period, ledger
        self._surface = None
        if settings.targets.select == "all":
            away = viewpoints.tree.query(visibility.centroids, distance_upper_bound=self._camera.width / 4)[0]
            self._surface = SurfaceRecord(
                visibility, np.flatnonzero(np.isfinite(away)), min(8 * len(ledger.rows), 100_000)
            )
            self._nearest_target = viewpoints.tree.query(self._surface.points)[1]

    def record(self, pose: Pose) -> None:
        """Note a picture that was taken."""
        if self._surface:
            self._surface.add(pose)

    def schedule(
        self, committed: Floats, positions: Floats, pictures: Pictures, expected: Pictures
    ) -> Floats:
        """(θz, θy) for each of `positions`, (N, 3), from the `committed` angles at τ = 0."""
        goals = [picture for picture in pictures if picture.tick > 0]
        goals += [picture._replace(tick=len(positions)) for picture in expected[-1:]]
        goals = self._spare(committed, positions, goals[:1]) + goals
        angles, most = (
            np.tile(committed, (len(positions), 1)).astype(float),
            self._camera.max_rate * self._period,
        )
        for tick in range(1, len(angles)):
            goal = next(
                (self._camera.angles[each.orientation] for each in goals if each.tick >= tick),
                angles[tick - 1],
            )
            turn = turn_between(angles[tick - 1], goal)
            arrives = np.abs(turn).max() <= most * (1 + 1e-9)
            angles[tick] = goal if arrives else angles[tick - 1] + np.clip(turn, -most, most)
        angles[:, 0] %= 2 * np.pi
        return angles

    def _spare(self, committed: Floats, positions: Floats, following: list[Picture]) -> list[Picture]:
        """A picture for τ = 1 that adds most to what was seen, and leaves the gimbal time for the next."""
        if not self._surface or any(picture.tick == 1 for picture in following):
            return []
        allowed = self._camera.slew_ticks(committed, self._period) <= 1
        for picture in following:
            allowed &= (
                self._camera.slew_ticks(self._camera.angles[picture.orientation], self._period) < picture.tick
            )
        self._surface.add(Pose(positions[0], committed))
        points, shown = self._surface.new_from(positions[1])
        # A point beside an open target will probably be in that one's picture anyway.
        gain = shown @ np.where(self._ledger.open[self._nearest_target[points]], 0.05, 1) * allowed
        return [Picture(1, int(gain.argmax()), ())] if gain.max() > 0 else []
