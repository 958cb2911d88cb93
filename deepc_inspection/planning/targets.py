"""The mission's targets: which can be seen at all, and which a picture shows."""

from collections.abc import Callable, Sequence

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.errors import BadInput
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.planning.ledger import Ledger, Target
from deepc_inspection.scene.scene import Scene

LOST_TO_MARGINS = "given up: the margins that the measured errors call for leave no way to see it"


class Targets:
    """Keeps the ledger and the pool of viewpoints in step, so that both number the targets alike.

    Args:
        earlier: rows of saved progress. Their inspections stand.
        second_look: given facets that the pool cannot show, says which of them (by index) no vehicle
            could see, and why. The rest stay pending.
    """

    def __init__(
        self,
        scene: Scene,
        pool: Viewpoints,
        earlier: Sequence[Target] = (),
        second_look: Callable[[Ints], dict[int, str]] | None = None,
    ) -> None:
        self._second_look = second_look
        self.ledger, self.visibility, self._pool = Ledger(), pool.visibility, pool
        saved = {target.facet: target for target in earlier}
        given = zip(scene.facets.tolist(), scene.rewards.tolist(), strict=True)
        self._enrol([*(saved.get(facet, Target(facet, float(reward))) for facet, reward in given), *earlier])

    def add(self, facets: Sequence[int] | Ints, rewards: Sequence[float] | Floats) -> None:
        count = len(self.visibility.structure.faces)
        targets = [Target(int(facet), float(reward)) for facet, reward in zip(facets, rewards, strict=True)]
        for target in targets:
            if not 0 <= target.facet < count:
                raise BadInput(f"facet {target.facet} is out of range: the structure has {count} facets")
            if not 0 <= target.reward < np.inf:
                raise BadInput(f"the reward of facet {target.facet} is {target.reward}: it must be 0 or more")
        self._enrol(targets)

    def shown(self, position: Floats, angles: Floats, among: Bools, margin: float) -> Ints:
        """The ledger numbers, of those marked in `among`, that a picture shows."""
        near = self._pool.within_reach(position)
        near = near[among[near]]
        return near[self.visibility.sees(self.ledger.facets[near], position, angles, margin)]

    def _enrol(self, targets: list[Target]) -> None:
        ledger = self.ledger
        new = ledger.add(targets)
        unreachable = self._pool.add_targets(ledger.facets[new], np.flatnonzero(ledger.open[new]))
        numbers = list(unreachable)
        if numbers and self._second_look:
            reasons = self._second_look(ledger.facets[numbers])
            unreachable = {numbers[index]: reason for index, reason in reasons.items()}
        for number in numbers:
            if number in unreachable:
                ledger.close(number, "unreachable", unreachable[number])
            else:
                ledger.close(number, "pending", LOST_TO_MARGINS)
