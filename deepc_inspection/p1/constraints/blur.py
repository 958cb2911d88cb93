"""Sharp enough:  γ[i,τ] = 1 only if the image of s_i moves at most `quality.blur` pixels in the exposure.

The gimbal tracks the target, which cancels its motion as far as the gimbal can turn:

    |v·across| ≤ θ̇z_max·(horizontal distance) + spare·distance,    |v·up| ≤ (θ̇y_max + spare)·distance

`spare` is the image's allowed motion, less what an error of the velocity adds. Both are linear in (p, v)
about the target's viewpoint. What tracking leaves, as among several targets or at a stop, grows with the
speed. So each answer is checked, and a cut limits the speed wherever it fails.
"""

from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.camera.image import Flow
from deepc_inspection.camera.tracking import track
from deepc_inspection.geometry.halfspaces import Halfspaces, bases, unit
from deepc_inspection.p1.checked import CheckedViews, Claims
from deepc_inspection.p1.situation import Situation
from deepc_inspection.pose import Pose

MAX_CUTS = 3  # for one facet: its velocity seldom changes direction more often while it is in the horizon
SERVO_SHARE = 0.25  # of the allowed blur: left for the servo's ripple, and the error of its measured rate


class Blur(CheckedViews):
    def __init__(self, now: Situation) -> None:
        super().__init__()
        self._now, self._centroids = now, now.visibility.centroids[now.facets]
        self._most_flow = now.visibility.image.most_flow
        # For each facet: (direction, the greatest speed along it).
        self._cuts: dict[int, list[tuple[Floats, float]]] = now.cuts.setdefault(__name__, {})
        self._excess: dict[int, float] = {}
        if self._most_flow < np.inf:
            self._tracking = self._tracking_rows()
            self._pose()

    def holds(self, claims: Claims) -> Bools:
        sharp, camera = np.ones(len(claims.ticks), dtype=bool), self._now.visibility.camera
        for tick in np.unique(claims.ticks).tolist() if self._most_flow < np.inf else ():
            own = np.flatnonzero(claims.ticks == tick)
            points, first = self._centroids[claims.targets[own]], own[0]
            angles, error = camera.angles[claims.orientations[first]], self._now.margins.velocity
            pose = track(
                points,
                Pose(claims.eyes[first], angles, claims.velocities[first], velocity_error=error),
                camera.gimbal,
            )
            flow = Flow.of(points, pose)
            ripple = Flow.of(
                points, replace(pose, velocity_error=0.0, rate_error=SERVO_SHARE * self._most_flow)
            )
            allowed = self._most_flow - np.hypot(flow.doubt, ripple.doubt)  # the two errors are independent
            # However large the errors, a fifth of the blur may be spent: a hover may get lucky.
            excess = flow.speed(pose.rates) / np.maximum(allowed, self._most_flow / 5)
            self._excess.update(zip(claims.targets[own].tolist(), excess.tolist(), strict=True))
            sharp[own] = excess <= 1
        return sharp

    def tighten(self, failed: Claims) -> None:
        for target, velocity in zip(failed.targets.tolist(), failed.velocities, strict=True):
            facet, speed = int(self._now.facets[target]), float(np.linalg.norm(velocity))
            cut = unit(velocity), speed * float(np.clip(0.9 / self._excess[target], 0.5, 0.9))
            self._cuts[facet] = [*self._cuts.get(facet, [])[1 - MAX_CUTS :], cut]
        self._pose()

    def _tracking_rows(self) -> Halfspaces:
        """(I, 4, 6) and (I, 4)."""
        now = self._now
        sight = self._centroids - now.ahead.candidates.viewpoints
        up, across, ahead = bases(unit(sight), np.array([0.0, 0.0, 1.0])).swapaxes(0, 1)
        level = ahead * [1, 1, 0]
        spare = (
            np.maximum(self._most_flow - now.margins.velocity / np.linalg.norm(sight, axis=1), 0)[:, None] / 2
        )
        yaw, pitch = np.minimum(now.visibility.camera.gimbal.tracking_rates, 10)
        # Each allowance is slope·(s − p).
        slopes = np.stack([yaw * unit(level) + spare * ahead, (pitch + spare) * ahead], axis=1).repeat(
            2, axis=1
        )
        normals = np.concatenate([slopes, np.stack([across, -across, up, -up], axis=1)], axis=2)
        return Halfspaces(normals, np.einsum("ird,id->ir", slopes, self._centroids - now.forecast.origin))

    def _pose(self) -> None:
        normals, offsets = (
            np.zeros((len(self._centroids), MAX_CUTS, 6)),
            np.full((len(self._centroids), MAX_CUTS), np.inf),
        )
        for target, facet in enumerate(self._now.facets.tolist()):
            for row, (direction, speed) in enumerate(self._cuts.get(facet, ())):
                normals[target, row, 3:], offsets[target, row] = direction, speed
        self.region = Halfspaces(
            np.hstack([self._tracking.normals, normals]), np.hstack([self._tracking.offsets, offsets])
        )
