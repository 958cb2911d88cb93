"""Which targets P1 is offered, and the cost-to-go of leaving each one behind."""

from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.back_face import incidence_room
from deepc_inspection.guidance.guide import Stop
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.problem import Picture
from deepc_inspection.planning.margins import Margins

# Leaving the next stop behind costs a return trip. Each later stop can more easily wait for the next plan.
NEXT_STOP_URGENCY, URGENCY_DECAY = 20.0, 0.4
# A picture of many targets is held in place by those on its outline, so the rest need not be offered.
TARGETS_PER_PICTURE, BYSTANDERS = 10, 16
# So are those that a camera this far from its place would see too obliquely, or not at all.
FRAGILE_M = 0.3


class Shot(NamedTuple):
    """A picture in the ledger's target numbers, with the position that it is taken from."""

    tick: int
    position: Floats
    orientation: int
    targets: Ints


class Offer(NamedTuple):
    """P1's candidates. Their order gives P1's target numbers.

    Attributes:
        targets: (I,), ledger numbers.
        witnesses: (I, 3), a position that should see each. Its convex view region is grown round it.
        margins: (I,), metres by which a view must be inside that region.
        urgency: (I,), the cost-to-go of leaving each behind, in rewards of a typical picture.
    """

    targets: Ints
    witnesses: Floats
    margins: Floats
    urgency: Floats

    def as_pictures(self, shots: list[Shot]) -> tuple[Picture, ...]:
        """The shots in P1's numbers, without the targets that are not offered."""
        numbers = {target: index for index, target in enumerate(self.targets.tolist())}
        offered = [tuple(sorted(numbers[t] for t in shot.targets.tolist() if t in numbers)) for shot in shots]
        pairs = zip(shots, offered, strict=True)
        return tuple(Picture(shot.tick, shot.orientation, targets) for shot, targets in pairs if targets)

    def as_shots(self, pictures: tuple[Picture, ...], path: Floats) -> list[Shot]:
        return [Shot(tick, path[tick], phi, self.targets[list(seen)]) for tick, phi, seen in pictures]


def make_offer(
    pool: Viewpoints,
    margins: Margins,
    settled: list[Shot],
    stops: tuple[Stop, ...],
    wishes: Floats,
    wanted: Bools,
) -> Offer:
    """Offer the pictures that are all but taken, the tour's next stops, and what lies along `wishes`."""
    entries: dict[int, tuple[Floats, float, float]] = {}

    def enter(picture: Shot | Stop, margin: float, urgency: float) -> None:
        for target in _outline(pool, picture).tolist():
            entries.setdefault(target, (picture.position, margin, urgency))

    for shot in settled:
        enter(shot, margins.view_at(shot.tick), NEXT_STOP_URGENCY / URGENCY_DECAY)
    for rank, stop in enumerate(stops):
        enter(stop, margins.view, NEXT_STOP_URGENCY * URGENCY_DECAY**rank)
    free = wanted.copy()
    for stop in stops:
        free[stop.targets] = False
    others = np.flatnonzero(free)
    away = np.linalg.norm(pool.centroids[others] - wishes[:, None], axis=2)
    nearest = np.argsort(away.min(axis=0))[: 4 * BYSTANDERS]
    nearest = nearest[away.min(axis=0)[nearest] < 1.3 * pool.visibility.camera.reach]
    for index in nearest[:: len(nearest) // BYSTANDERS + 1].tolist():
        poses = pool.positions[pool.showing(others[index])]
        witness = poses[np.abs(poses - wishes[away[:, index].argmin()]).sum(axis=1).argmin()]
        entries.setdefault(int(others[index]), (witness, margins.view, 0.0))
    witnesses, margin, urgency = (np.array([entry[part] for entry in entries.values()]) for part in range(3))
    return Offer(np.array(list(entries), dtype=int), witnesses.reshape(-1, 3), margin, urgency)


def _outline(pool: Viewpoints, picture: Shot | Stop) -> Ints:
    """The targets nearest to each face of the pyramid, and the fragile ones."""
    visibility, targets = pool.visibility, picture.targets
    if len(targets) <= TARGETS_PER_PICTURE:
        return targets
    rays = pool.centroids[targets] - picture.position
    normals = visibility.structure.normals[pool.facets[targets]]
    room = np.column_stack([
        -rays @ visibility.camera.normals[picture.orientation].T,
        incidence_room(normals, -rays, visibility.max_incidence),
    ])  # fmt: skip
    eyes = np.broadcast_to(picture.position, rays.shape)
    oblique = np.argsort(room[:, -1])[: min((room[:, -1] < FRAGILE_M).sum(), TARGETS_PER_PICTURE)]
    grazing = np.flatnonzero(~visibility.unhidden(pool.facets[targets], eyes, FRAGILE_M))
    return targets[np.unique(np.r_[room.argmin(axis=0), oblique, grazing[:TARGETS_PER_PICTURE]])]
