"""Which targets P1 may choose among. Its size must not grow with the mission."""

from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.ball import Ball
from deepc_inspection.camera.image import off_axis_gain
from deepc_inspection.camera.tally import Owed
from deepc_inspection.camera.visibility import View
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.problem import Picture, Pictures
from deepc_inspection.p1.situation import ANY_ORIENTATION, Candidates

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
    viewpoints: Viewpoints, wanted: list[Wanted], path: Floats, others: Bools, margin: float, owed: Owed
) -> tuple[Candidates, Floats, Ints, Pictures]:
    """The targets of the `wanted` pictures and some `others` along `path`, with their urgency and tick.

    Also gives each wanted picture with only its candidates. A target is a candidate for one picture.
    """
    chosen: dict[int, Wanted] = {}
    aims: dict[int, int] = {}
    others, outlines = others.copy(), []
    for each in wanted:
        others[list(each.picture.targets)] = False
        left = np.array([target for target in each.picture.targets if target not in chosen], dtype=int)
        outline, off_axis = _outline(viewpoints, left, each)
        chosen.update(dict.fromkeys(outline, each))
        aims.update(dict.fromkeys(outline if off_axis else (), each.picture.orientation))
        outlines.append(each.picture._replace(targets=tuple(outline)))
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
    targets = np.array(list(chosen), dtype=int)
    orientations = np.array([aims.get(target, ANY_ORIENTATION) for target in chosen], dtype=int)
    earlier = owed.earlier[targets] * (owed.parallax[targets, None] > 0)
    candidates = Candidates(targets, positions.reshape(-1, 3), margins, orientations, earlier)
    return candidates, urgency, due, tuple(outlines)


def _outline(viewpoints: Viewpoints, targets: Ints, wanted: Wanted) -> tuple[list[int], bool]:
    """The targets nearest to each face of the pyramid and the fragile ones, and whether some are fine
    enough only off the picture's axis."""
    visibility, conditions = viewpoints.visibility, dict(viewpoints.visibility.conditions)
    facets, to_eye = viewpoints.facets[targets], wanted.position - viewpoints.centroids[targets]
    faces, normals = visibility.camera.normals[wanted.picture.orientation], visibility.normals[facets]
    ball, off_axis = conditions.get(View.COARSE), False
    if viewpoints.crowded and isinstance(ball, Ball) and (ball.room(normals, to_eye) < wanted.margin).any():
        conditions[View.COARSE], off_axis = ball.scaled(off_axis_gain(normals, to_eye, faces[4])), True
    if len(targets) <= TARGETS_PER_PICTURE:
        return targets.tolist(), off_axis
    outline = [(to_eye @ faces.T).argmin(axis=0)]
    if visibility.image.most_flow < np.inf:  # the corners blur most
        outline.append((unit(to_eye) @ (faces[[0, 0, 1, 1]] + faces[[2, 3, 2, 3]]).T).argmin(axis=0))
    for condition in conditions.values():
        room = condition.room(normals, to_eye)
        outline.append(np.argsort(room)[: np.clip((room < FRAGILE_M).sum(), 1, TARGETS_PER_PICTURE)])
    grazing = ~visibility.unhidden(facets, np.broadcast_to(wanted.position, to_eye.shape), FRAGILE_M)
    outline.append(np.flatnonzero(grazing)[:TARGETS_PER_PICTURE])
    return targets[np.unique(np.concatenate(outline))].tolist(), off_axis
