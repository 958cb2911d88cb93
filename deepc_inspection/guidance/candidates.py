"""Which targets P1 may choose among. Its size must not grow with the mission."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.problem import Picture
from deepc_inspection.p1.situation import Candidates

# A picture of many targets is held in place by those on its outline, so the rest need not be candidates.
TARGETS_PER_PICTURE, BYSTANDERS = 10, 16
# So it is by those that a camera this far from its place would not see.
FRAGILE_M = 0.3


class Wanted(NamedTuple):
    """A picture, where it is expected to be taken, its margin in metres, and what leaving it behind costs."""

    picture: Picture
    position: Floats
    margin: float
    urgency: float


def choose_candidates(
    viewpoints: Viewpoints, wanted: list[Wanted], path: Floats, others: Bools, margin: float
) -> tuple[Candidates, Floats, Ints]:
    """The targets of the `wanted` pictures and some `others` along `path`, with their urgency and tick."""
    chosen: dict[int, Wanted] = {}
    others = others.copy()
    for each in wanted:
        others[list(each.picture.targets)] = False
        for target in _outline(viewpoints, each):
            chosen.setdefault(target, each)
    left = np.flatnonzero(others)
    away = np.linalg.norm(viewpoints.centroids[left] - path[:, None], axis=2)
    nearest = np.argsort(away.min(axis=0))[: 4 * BYSTANDERS]
    nearest = nearest[away.min(axis=0)[nearest] < 1.3 * viewpoints.visibility.camera.reach]
    for index in nearest[:: len(nearest) // BYSTANDERS + 1].tolist():
        poses = viewpoints.positions[viewpoints.showing(left[index])]
        position = poses[np.abs(poses - path[away[:, index].argmin()]).sum(axis=1).argmin()]
        chosen[int(left[index])] = Wanted(Picture(0, 0, ()), position, margin, 0.0)
    positions, margins, urgency = (np.array([each[part] for each in chosen.values()]) for part in (1, 2, 3))
    due = np.array([each.picture.tick for each in chosen.values()])
    return Candidates(np.array(list(chosen), dtype=int), positions.reshape(-1, 3), margins), urgency, due


def _outline(viewpoints: Viewpoints, wanted: Wanted) -> Sequence[int]:
    """The targets nearest to each face of the pyramid, and the fragile ones."""
    if len(wanted.picture.targets) <= TARGETS_PER_PICTURE:
        return wanted.picture.targets
    visibility, targets = viewpoints.visibility, np.array(wanted.picture.targets)
    facets, to_eye = viewpoints.facets[targets], wanted.position - viewpoints.centroids[targets]
    outline = [(to_eye @ visibility.camera.normals[wanted.picture.orientation].T).argmin(axis=0)]
    for condition in visibility.conditions.values():
        room = condition.room(visibility.normals[facets], to_eye)
        outline.append(np.argsort(room)[: np.clip((room < FRAGILE_M).sum(), 1, TARGETS_PER_PICTURE)])
    grazing = ~visibility.unhidden(facets, np.broadcast_to(wanted.position, to_eye.shape), FRAGILE_M)
    outline.append(np.flatnonzero(grazing)[:TARGETS_PER_PICTURE])
    return targets[np.unique(np.concatenate(outline))].tolist()
