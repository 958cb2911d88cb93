"""Line of sight:  γ[i,τ] = 1 only if nothing lies between p(τ) and s_i.

That is not convex. Each answer is checked against the mesh, and a plane cuts off each place where it fails.
"""

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.halfspaces import Halfspaces, perpendicular, unit
from deepc_inspection.p1.checked import CheckedViews, Claims
from deepc_inspection.p1.situation import Situation

MAX_CUTS = 6  # for one facet: the oldest go, so that its region cannot shrink to nothing


class LineOfSight(CheckedViews):
    def __init__(self, now: Situation) -> None:
        super().__init__()
        self._hidden = np.zeros(len(now.facets), dtype=bool)
        self._now, self._margin = now, now.margins.view_at(0)
        # For each facet: (outward normal, point). A cut that shuts out the present viewpoint is dropped.
        self._cuts: dict[int, list[tuple[Floats, Floats]]] = now.cuts.setdefault(__name__, {})
        for facet, viewpoint in zip(now.facets.tolist(), now.ahead.candidates.viewpoints, strict=True):
            if facet in self._cuts:
                self._cuts[facet] = [
                    (way, at) for way, at in self._cuts[facet] if way @ (viewpoint - at) <= 1e-6
                ]
        self._pose()

    def holds(self, claims: Claims) -> Bools:
        return self._now.visibility.unhidden(self._now.facets[claims.targets], claims.eyes, self._margin)

    def tighten(self, failed: Claims) -> None:
        """Cut each eye off where the way to it from the target's viewpoint first loses sight."""
        visibility, facets = self._now.visibility, self._now.facets[failed.targets]
        steps = np.linspace(self._now.ahead.candidates.viewpoints[failed.targets], failed.eyes, 12, axis=1)
        clear = visibility.unhidden(np.repeat(facets, 12), steps.reshape(-1, 3), self._margin).reshape(-1, 12)
        edges = steps[np.arange(len(steps)), np.maximum(clear.argmin(axis=1) - 2, 0)]
        normals = perpendicular(unit(edges - visibility.centroids[facets]), failed.eyes - edges)
        for facet, normal, edge, sighted in zip(facets.tolist(), normals, edges, clear[:, 0], strict=True):
            if sighted:
                self._cuts[facet] = [*self._cuts.get(facet, [])[1 - MAX_CUTS :], (normal, edge)]
        # A target that even its viewpoint does not see waits for the next tick.
        self._hidden[failed.targets[~clear[:, 0]]] = True
        self._pose()

    def _pose(self) -> None:
        cuts = [self._cuts.get(facet, []) for facet in self._now.facets.tolist()]
        self.facing = ~self._hidden[:, None]
        shape = len(cuts), max(map(len, cuts), default=0)
        normals, offsets = self.region = Halfspaces(np.zeros((*shape, 3)), np.full(shape, np.inf))
        for target, planes in enumerate(cuts):
            for row, (normal, at) in enumerate(planes):
                normals[target, row], offsets[target, row] = normal, normal @ (at - self._now.forecast.origin)
