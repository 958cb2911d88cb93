"""A stretch of flight with a picture on every tick, slid as a whole until it shows its targets.

Each target pulls at the picture that misses it least, and each broken limit pushes back. Damped
Gauss-Newton steps move all positions together, and whatever stays unmet weighs more at the next step.
"""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.guidance.legs import Legs

# Every limit is aimed at from this far inside, and is met with half of it left. Metres.
SLACK_M = 0.04
# Of a step; of what stays unmet and what is met, at each step; and of a limit beside a target.
DAMPING, WEIGHT_GROWTH, WEIGHT_DECAY, LIMIT_WEIGHT = 0.3, 1.25, 0.93, 4.0
# Line of sight is dear, so it is looked at only this often.
SIGHT_EVERY = 10
NEVER = 1e6  # a miss that no sliding can mend; finite, so that it can be weighed


class Slide:
    """A few ticks of a tour, and the `targets` that only they can show.

    Attributes:
        positions, orientations: (n, 3) and (n,). Only those marked in `free`, (n,), may change.
    """

    def __init__(self, legs: Legs, positions: Floats, orientations: Ints, free: Bools, targets: Ints) -> None:
        self.positions, self.orientations = positions.copy(), orientations.copy()
        self._legs, self._first_positions, self._free = legs, positions, np.flatnonzero(free)
        viewpoints, count = legs.viewpoints, len(positions)
        visibility = self._visibility = viewpoints.visibility
        camera, self._facets = visibility.camera, viewpoints.facets[targets]
        self._centroids, self._normals = (
            viewpoints.centroids[targets],
            visibility.structure.normals[self._facets],
        )
        self._margin = viewpoints.margin + SLACK_M
        self._depths = self._margin - visibility.frame_offsets(self._facets, np.zeros(3)).transpose(1, 2, 0)
        self._barred = NEVER * ~visibility.facing(self._normals, camera.axes[:, None])
        # For each free tick and target: whether the view is blocked now, and was where the tick began.
        self._hidden, self._was_hidden = np.zeros((2, len(self._free), len(targets)), dtype=bool)

        same = np.eye(count)
        change, turn = np.diff(same, axis=0), np.diff(same, 2, axis=0)
        self._probes = np.vstack([same, (same[1:] + same[:-1]) / 2])
        self._stencils = np.vstack([change, change, np.repeat(turn, 3, axis=0), self._probes, same])[:, free]
        self._limit_weights = np.full(len(self._stencils), LIMIT_WEIGHT)
        self._weights = np.ones(len(targets))

    def settle(self, steps: int) -> int | None:
        """The steps after which every target is shown and every limit kept; None if these are too few."""
        movable = self._stencils.any(axis=1)
        for step in range(steps):
            misses = self._misses()
            self._turn_camera(step % len(self._free), misses)
            ticks = misses.argmin(axis=0)
            view_slopes, view_excess = self._view_rows(ticks)
            slopes, excess = self._limit_rows()
            unshown = (view_excess.max(axis=1) > SLACK_M / 2) | (misses.min(axis=0) >= NEVER)
            broken = movable & (excess > SLACK_M / 2)
            met = not unshown.any() and not broken.any()
            if (met or step % SIGHT_EVERY == 0) and not self._look(ticks) and met:
                return step
            self._weights = _reweighed(self._weights, unshown, 1.0)
            self._limit_weights = _reweighed(self._limit_weights, broken, LIMIT_WEIGHT)
            target, face = np.nonzero(view_excess > 0)
            tight = movable & (excess > 0)
            self._move(
                np.vstack([np.eye(len(self._free))[ticks[target]], self._stencils[tight]]),
                np.vstack([view_slopes[target, face], slopes[tight]]),
                np.r_[view_excess[target, face], excess[tight]],
                np.r_[self._weights[target], self._limit_weights[tight]],
            )
        return None

    def _move(self, stencils: Floats, slopes: Floats, excess: Floats, weights: Floats) -> None:
        jacobian = (stencils[:, :, None] * slopes[:, None]).reshape(len(excess), 3 * len(self._free))
        weighed = jacobian.T * weights
        normal = weighed @ jacobian + DAMPING * np.eye(jacobian.shape[1])
        self.positions[self._free] -= np.linalg.solve(normal, weighed @ excess).reshape(-1, 3)

    def _misses(self) -> Floats:
        """(free ticks, I): the squared metres by which each picture misses each target."""
        eyes, orientations = self.positions[self._free], self.orientations[self._free]
        return self._framing_misses(eyes, orientations, np.s_[:]) + self._sight_misses(np.s_[:])

    def _framing_misses(self, eyes: Floats, orientations: Ints, among: Ints | slice) -> Floats:
        faces = self._visibility.camera.normals[orientations]
        outside = np.maximum(self._depths[..., among][orientations] - faces @ eyes[:, :, None], 0)
        return np.einsum("tki,tki->ti", outside, outside) + self._barred[:, among][orientations]

    def _sight_misses(self, ticks: slice) -> Floats:
        eyes = self.positions[self._free[ticks]]
        strayed = ((eyes - self._first_positions[self._free[ticks]]) ** 2).sum(axis=1, keepdims=True)
        misses = self._hidden[ticks] * np.where(self._was_hidden[ticks], NEVER, strayed)
        for condition in self._visibility.conditions.values():
            misses += (
                np.maximum(self._margin - condition.room(self._normals, eyes[:, None] - self._centroids), 0)
                ** 2
            )
        return misses

    def _turn_camera(self, tick: int, misses: Floats) -> None:
        """Give one tick the orientation that leaves least missed, and update its row of `misses`."""
        index, slew = self._free[tick], self._legs.slew
        options = np.arange(len(self._depths))
        if slew is not None:
            in_time = (slew[self.orientations[index - 1 : index + 2 : 2]] <= 1).all(axis=0)
            options = options[in_time | (options == self.orientations[index])]
        others = np.delete(misses, tick, axis=0).min(axis=0, initial=NEVER)
        eye, sight = self.positions[index, None], self._sight_misses(np.s_[tick : tick + 1])[0]
        at_stake = np.flatnonzero(sight < others)
        own = self._framing_misses(eye, options, at_stake) + sight[at_stake]
        best = options[(np.minimum(own, others[at_stake]) @ self._weights[at_stake]).argmin(keepdims=True)]
        if len(at_stake):
            self.orientations[index] = best[0]
            misses[tick] = self._framing_misses(eye, best, np.s_[:])[0] + sight

    def _view_rows(self, ticks: Ints) -> tuple[Floats, Floats]:
        """Slopes (I, R, 3) and excesses (I, R) of each target's view: faces, sight and conditions."""
        each, index = np.arange(len(ticks)), self._free[ticks]
        eyes, orientations = self.positions[index], self.orientations[index]
        faces, strayed = -self._visibility.camera.normals[orientations], eyes - self._first_positions[index]
        slopes = [
            faces,
            unit(strayed)[:, None],
        ]  # a blocked view draws its picture back to where it was clear
        excess = [self._depths[orientations, :, each] + np.einsum("ikd,id->ik", faces, eyes)]
        excess.append(self._hidden[ticks, each] * (np.linalg.norm(strayed, axis=1) / 4 + SLACK_M))
        for condition in self._visibility.conditions.values():
            slopes.append(condition.outward(self._normals, eyes - self._centroids)[:, None])
            excess.append(self._margin - condition.room(self._normals, eyes - self._centroids))
        return np.hstack(slopes), np.column_stack(excess)

    def _limit_rows(self) -> tuple[Floats, Floats]:
        """Slopes and excesses, in the order of the stencils: speed, climb, agility, clearance and the box."""
        legs, positions, roadmap = self._legs, self.positions, self._legs.roadmap
        change, turn = np.diff(positions, axis=0), np.diff(positions, 2, axis=0)
        up, down = legs.vertical or (np.inf, np.inf)
        rise, probes = change[:, 2], self._probes @ positions
        wanted = roadmap.airspace.clearance + roadmap.margin + SLACK_M
        distance, closest = roadmap.distance_bound(probes), probes.copy()
        near = distance < wanted + SLACK_M
        closest[near] = roadmap.airspace.nearest(probes[near])[1]
        beyond = np.hstack([roadmap.airspace.box[0] - positions, positions - roadmap.airspace.box[1]])
        rows = [
            (unit(change), np.linalg.norm(change, axis=1) - legs.stride),
            (np.outer(np.sign(rise), [0, 0, 1]), np.maximum(rise - up, -rise - down)),
            ((np.sign(turn)[:, :, None] * np.eye(3)).reshape(-1, 3), (np.abs(turn) - legs.agility).ravel()),
            (unit(closest - probes), wanted - distance),
            (np.vstack([-np.eye(3), np.eye(3)])[beyond.argmax(axis=1)], beyond.max(axis=1) + roadmap.margin),
        ]
        return np.vstack([slopes for slopes, _ in rows]), np.concatenate([row[1] for row in rows]) + SLACK_M

    def _look(self, ticks: Ints) -> bool:
        """Cast rays for the views in use and those that were blocked. True if one in use is blocked."""
        looked = self._hidden.copy()
        looked[ticks, np.arange(len(ticks))] = True
        self._hidden[looked] = self._blocked(self.positions, looked)
        self._was_hidden[self._hidden] = self._blocked(self._first_positions, self._hidden)
        return bool(self._hidden[ticks, np.arange(len(ticks))].any())

    def _blocked(self, positions: Floats, pairs: Bools) -> Bools:
        tick, target = np.nonzero(pairs)
        eyes = positions[self._free[tick]]
        return ~self._visibility.unhidden(self._facets[target], eyes, self._legs.viewpoints.margin)


def _reweighed(weights: Floats, unmet: Bools, least: float) -> Floats:
    return np.clip(weights * np.where(unmet, WEIGHT_GROWTH, WEIGHT_DECAY), least, 1e4)
