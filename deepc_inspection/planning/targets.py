"""The mission's targets: which can be seen at all, and which a picture shows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.tally import Tally
from deepc_inspection.errors import BadInput
from deepc_inspection.guidance.guide import Guide, Task
from deepc_inspection.guidance.tour import Goal
from deepc_inspection.planning.area import BY_AREA, AreaGoal
from deepc_inspection.planning.ledger import Ledger, Target
from deepc_inspection.pose import Pose
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Exposure

LOST_TO_MARGINS = "given up: the margins that the measured errors call for leave no way to see it"
OBSTRUCTED = "hidden or shut in by something that the lidar found, and the mesh does not hold"
# In flight, a tick finds viewpoints for this many new targets, or searches hard for one.
TARGETS_PER_TICK = 4
CLEARED_CELLS = 10  # once so many are gone, or all, the targets that obstacles hid are tried again


class EarlierPictures(NamedTuple):
    """The `exposures` of earlier sorties, and all `cells` in which those found an obstacle."""

    exposures: Sequence[Exposure]
    cells: Sequence[int]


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
        settings: Settings,
        earlier: Sequence[Target] = (),
        second_look: Callable[[Ints], dict[int, str]] | None = None,
    ) -> None:
        self.ledger, self.visibility = Ledger(settings.quality), guide.viewpoints.visibility
        self._guide, self._second_look = guide, second_look
        self._hard: list[int] = []
        self._obstructed: set[int] = set()
        self._cells_gone = 0
        self._area = AreaGoal(scene, self.visibility, settings)
        saved = {target.facet: target for target in earlier}
        given = zip(scene.facets.tolist(), scene.rewards.tolist(), strict=True)
        self._new = self.ledger.add(
            [
                *(saved.get(facet, Target(facet, float(reward))) for facet, reward in given),
                *earlier,
                *self._area.points,
            ]
        )
        self.find_views(len(self._new))
        self.find_views(len(self._hard), len(self._hard))
        if self._area.points:
            self._hand_over_to_the_area(len(scene.facets), earlier)

    @property
    def rows(self) -> list[Target]:
        """The scene's targets in order, then those added in flight."""
        rows, points = self.ledger.rows, np.flatnonzero(self._area.among(self.ledger))
        return rows[: points[0]] + rows[points[-1] + 1 :] if len(points) else list(rows)

    @property
    def complete(self) -> bool:
        """Whether all that was asked for, and can be seen, is inspected."""
        pending = (row for row in self.rows if row.status == "pending")
        if not self._area.points:
            return not any(pending)
        reached = self._area.lacking(self.ledger, ~self.ledger.unseen) <= 0
        return reached and all(row.reason in (BY_AREA, LOST_TO_MARGINS) for row in pending)

    def task(self, outlook: Tally, ticks_left: float, order: Any = "inspect") -> Task:
        """What is left to do, if the pictures in `outlook` all turn out usable."""
        ledger, optional = self.ledger, self._area.among(self.ledger)
        wanted, lacking = ledger.open & ~outlook.done, self._area.lacking(ledger, outlook.done)
        wanted &= ~optional | (lacking > 0)
        spare = max(int((wanted & optional).sum()) - lacking, 0)
        return Task(wanted, ledger.rewards, Goal(outlook.owed(), optional, spare), ticks_left, order)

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
        for number in np.flatnonzero(np.isin(self.ledger.facets, facets)).tolist():
            if self.ledger.rows[number].reason == BY_AREA:
                self.ledger.close(number, "pending", "")
                self._new.append(number)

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
        self._stop_at_the_share()

    def revise(self, cells_gone: int) -> None:
        """Seek new views for the targets that sensed obstacles have left none, or hide no longer."""
        ledger, self._cells_gone = self.ledger, self._cells_gone + cells_gone
        if cleared := self._cells_gone > CLEARED_CELLS or not self.visibility.sensed:
            self._cells_gone = 0
        bereft = np.flatnonzero(
            ledger.open[: len(counts := self._guide.viewpoints.counts)] & (counts == 0)
        ).tolist()
        freed = [number for number in sorted(self._obstructed) if cleared and ledger.unreachable[number]]
        for number in bereft + freed:
            ledger.close(number, "pending", "")
        self._obstructed.update(bereft)
        self._new += bereft + freed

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

    def expect(self, outlook: Tally, numbers: Ints, eye: Floats, margin: float) -> None:
        """Add a picture that is yet to be judged to `outlook`."""
        outlook.add(numbers, eye - self._guide.viewpoints.centroids[numbers], margin)

    def credit(self, exposure: Exposure, margin: float) -> Ints:
        """Count a picture for the targets that it surely shows, and give their ledger numbers."""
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
        ledger = self.ledger
        ledger.tally.add(seen, pose.position - points, margin)
        for number, (gsd, blur), enough in zip(seen.tolist(), quality, ledger.tally.done[seen], strict=True):
            ledger.credit(number, exposure.step, gsd, blur, enough)
        self._stop_at_the_share()
        return seen

    def credit_earlier(self, pictures: EarlierPictures, margin: float) -> None:
        self.visibility.sensed.change(pictures.cells, ())
        for exposure in pictures.exposures:
            self.credit(exposure, margin)
        self.visibility.sensed.change((), pictures.cells)

    def _hand_over_to_the_area(self, count: int, earlier: Sequence[Target]) -> None:
        """The first `count` targets give way to the points, but for those that an operator added."""
        ledger, centroids = self.ledger, self._guide.viewpoints.centroids
        resumed = any(target.reason == BY_AREA for target in earlier)
        added = {
            target.facet
            for target in earlier
            if resumed and target.status == "pending" and target.reason not in (BY_AREA, LOST_TO_MARGINS)
        }
        for number in np.flatnonzero(ledger.open[:count]).tolist():
            if ledger.rows[number].facet not in added:
                ledger.close(number, "pending", BY_AREA)
        # Area that only the margins shut out can be seen, so it still counts towards the whole.
        shut_out = np.flatnonzero(self._area.among(ledger) & ledger.unreachable)
        nearest = KDTree(centroids[:count]).query(centroids[shut_out])[1]
        for number, target in zip(shut_out.tolist(), nearest.tolist(), strict=True):
            if ledger.rows[target].reason == LOST_TO_MARGINS:
                ledger.close(number, "pending", LOST_TO_MARGINS)

    def _stop_at_the_share(self) -> None:
        ledger = self.ledger
        if self._area.points and self._area.lacking(ledger, ~ledger.unseen) <= 0:
            ledger.open[points := self._area.among(ledger)] = False
            self._new, self._hard = ([n for n in each if not points[n]] for each in (self._new, self._hard))

    def _close(self, reasons: dict[int, str]) -> None:
        points = self._area.among(self.ledger)
        plain = {number for number in reasons if points[number] or number in self._obstructed}
        for number in plain:
            self.ledger.close(
                number, "unreachable", OBSTRUCTED if number in self._obstructed else reasons[number]
            )
        numbers = [number for number in reasons if number not in plain]
        if self._second_look and numbers:
            reasons = {
                numbers[index]: why for index, why in self._second_look(self.ledger.facets[numbers]).items()
            }
        for number in numbers:
            self.ledger.close(
                number,
                "unreachable" if number in reasons else "pending",
                reasons.get(number, LOST_TO_MARGINS),
            )
