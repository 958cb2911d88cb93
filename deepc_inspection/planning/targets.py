"""The mission's targets: which can be seen at all, and which a picture shows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.errors import BadInput
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.planning.ledger import Ledger, Target
from deepc_inspection.pose import Pose
from deepc_inspection.scene.scene import Scene
from deepc_inspection.signals import Exposure

LOST_TO_MARGINS = "given up: the margins that the measured errors call for leave no way to see it"
# In flight, a tick finds viewpoints for this many new targets, or searches hard for one.
TARGETS_PER_TICK = 4


class Targets:
    """Keeps the ledger and the guidance in step, so that both number the targets alike.

    Args:
        earlier: rows of saved progress. Their inspections stand.
        second_look: given facets that have no viewpoint, says which of them (by index) no vehicle
            could see, and why. The rest stay pending.
    """

    def __init__(
        self,
        scene: Scene,
        guide: Guide,
        earlier: Sequence[Target] = (),
        second_look: Callable[[Ints], dict[int, str]] | None = None,
    ) -> None:
        self.ledger, self.visibility = Ledger(), guide.viewpoints.visibility
        self._guide, self._second_look = guide, second_look
        self._hard: list[int] = []
        saved = {target.facet: target for target in earlier}
        given = zip(scene.facets.tolist(), scene.rewards.tolist(), strict=True)
        self._new = self.ledger.add(
            [*(saved.get(facet, Target(facet, float(reward))) for facet, reward in given), *earlier]
        )
        self.find_views(len(self._new))
        self.find_views(len(self._hard), len(self._hard))

    @property
    def waiting(self) -> bool:
        """Whether some targets have yet to get their viewpoints."""
        return bool(self._new or self._hard)

    def add(self, facets: Sequence[int] | Ints, rewards: Sequence[float] | Floats) -> None:
        count = len(self.visibility.structure.faces)
        targets = [Target(int(facet), float(reward)) for facet, reward in zip(facets, rewards, strict=True)]
        for target in targets:
            if not 0 <= target.facet < count:
                raise BadInput(f"facet {target.facet} is out of range: the structure has {count} facets")
            if not 0 <= target.reward < np.inf:
                raise BadInput(f"the reward of facet {target.facet} is {target.reward}: it must be 0 or more")
        self._new += self.ledger.add(targets)

    def find_views(self, most: int = TARGETS_PER_TICK, most_hard: int = 1) -> None:
        """Do some of the work for the waiting targets, and open each one that gets a viewpoint."""
        ledger, viewpoints = self.ledger, self._guide.viewpoints
        if len(ledger.facets) > len(viewpoints.facets):
            viewpoints.add_targets(ledger.facets[len(viewpoints.facets) :])
        if self._new:
            batch, self._new = np.array(self._new[:most]), self._new[most:]
            lacking = self._guide.sampler.draw_for(batch := batch[ledger.unseen[batch]])
            self._hard += lacking.tolist()
            ledger.open[np.setdiff1d(batch, lacking)] = True
        elif self._hard:
            batch, self._hard = np.array(self._hard[:most_hard]), self._hard[most_hard:]
            ledger.open[batch] = ledger.unseen[batch]
            if reasons := self._guide.sampler.search_for(batch[ledger.unseen[batch]]):
                self._close(reasons)

    def close_all(self, reason: str) -> None:
        """Stop flying to the targets that are left. They stay pending."""
        for number in [*np.flatnonzero(self.ledger.open).tolist(), *self._new, *self._hard]:
            if self.ledger.unseen[number]:
                self.ledger.close(number, "pending", reason)
        self._new, self._hard = [], []

    def shown(self, pose: Pose, among: Bools, margin: float) -> Ints:
        """The ledger numbers, of those marked in `among`, that a picture shows."""
        tree, reach = self._guide.viewpoints.tree, self.visibility.camera.reach
        near = np.array(tree.query_ball_point(pose.position, reach, return_sorted=True), dtype=int)
        near = near[among[near]]
        return near[self.visibility.sees(self.ledger.facets[near], pose, margin)] if len(near) else near

    def credit(self, exposure: Exposure, margin: float) -> Ints:
        """Set Ξ for the targets that a picture surely shows, and give their ledger numbers."""
        seen, image, pose = (
            self.shown(exposure.pose, self.ledger.unseen, margin),
            self.visibility.image,
            exposure.pose,
        )
        points, normals = (
            each[self.ledger.facets[seen]] for each in (self.visibility.centroids, self.visibility.normals)
        )
        quality: Any = [(None, None)] * len(seen)
        if image.has_pixels:
            quality = zip(
                image.resolution(points, normals, pose).tolist(),
                image.blur(points, pose).tolist(),
                strict=True,
            )
        for number, (gsd, blur) in zip(seen.tolist(), quality, strict=True):
            self.ledger.credit(number, exposure.step, gsd, blur)
        return seen

    def _close(self, reasons: dict[int, str]) -> None:
        numbers = list(reasons)
        if self._second_look:
            reasons = {
                numbers[index]: why for index, why in self._second_look(self.ledger.facets[numbers]).items()
            }
        for number in numbers:
            self.ledger.close(
                number,
                "unreachable" if number in reasons else "pending",
                reasons.get(number, LOST_TO_MARGINS),
            )
