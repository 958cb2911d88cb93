"""`targets.coverage`: points spread over the area take the targets' place, until enough of them are seen."""

import math

import numpy as np

from deepc_inspection.arrays import Bools
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.planning.ledger import Ledger, Target
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

# A tour that is packed round its points loses area between them: about this share at one point a target.
# The loss falls with their spacing.
LOSS_AT_ONE_POINT = 0.03
POINTS_PER_TARGET, LEAST_POINTS, MOST_POINTS = (3, 16), 3000, 120_000
BY_AREA = "not flown to: targets.coverage asks for a share of the area instead"


class AreaGoal:
    """The points join the ledger as facets beyond the mesh's own, and are pictured and credited like any.

    Attributes:
        points: the ledger's rows for them. None without `targets.coverage`.
    """

    def __init__(self, scene: Scene, visibility: Visibility, settings: Settings) -> None:
        self.points: list[Target] = []
        self._first, self._share = len(scene.structure.faces), 1.0
        if (share := settings.targets.coverage) is None:
            return
        density = np.clip((2 * LOSS_AT_ONE_POINT / max(1 - share, 1e-3)) ** 2, *POINTS_PER_TARGET)
        count = int(np.clip(density * len(scene.facets), LEAST_POINTS, MOST_POINTS))
        self._share = min(share + LOSS_AT_ONE_POINT * np.sqrt(len(scene.facets) / count), 1)
        places, owners = scene.structure.sample(scene.surface(settings.targets.region), count)
        numbers = visibility.add_points(places, scene.structure.normals[owners])
        self.points = [Target(number, float(scene.rewards.sum()) / count) for number in numbers.tolist()]

    def among(self, ledger: Ledger) -> Bools:
        """(I,): which rows are points."""
        return ledger.facets >= self._first

    def lacking(self, ledger: Ledger, done: Bools) -> int:
        """How many more points are needed than are `done`, (I,). Only those that can be seen count."""
        points = self.among(ledger)
        return math.ceil(self._share * (points & ~ledger.unreachable).sum()) - int((points & done).sum())
