"""The discrete part of P1: the convex regions from which each offered target can be seen."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.back_face import faces_axis, incidence_faces, perpendicular
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.p1.problem import Halfspaces, Picture, Views
from deepc_inspection.planning.offer import Offer

MAX_CUTS = 6

# For each facet: planes (outward normal, point) that fence off places found to have no line of sight.
Cuts = dict[int, list[tuple[Floats, Floats]]]


class Candidates:
    """Line of sight is not convex. Like clearance, it is checked on each answer and cut where it fails."""

    def __init__(
        self, visibility: Visibility, facets: Ints, offer: Offer, cuts: Cuts, origin: Floats
    ) -> None:
        self._visibility, self._facets, self._offer = visibility, facets, offer
        self._cuts, self._origin = cuts, origin
        self._blind: set[int] = set()  # candidates whose own witness turned out not to see them
        for facet, witness in zip(facets.tolist(), offer.witnesses, strict=True):
            if facet in cuts:
                cuts[facet] = [(normal, at) for normal, at in cuts[facet] if normal @ (witness - at) <= 1e-6]

    def views(self, value: Floats, usable: Bools, slew: Ints) -> Views:
        visibility, facets, camera = self._visibility, self._facets, self._visibility.camera
        depths = np.einsum("fkd,icd->icfk", camera.normals, visibility.marks(facets) - self._origin)
        offsets = camera.offsets - depths.max(axis=1) - self._offer.margins[:, None, None]
        facing = np.ones(offsets.shape[:2], dtype=bool)
        if visibility.mode == "bfe":
            facing = faces_axis(visibility.structure.normals[facets, None], camera.axes)
        facing[list(self._blind)] = False
        return Views(
            facets,
            value,
            -camera.normals,
            offsets,
            facing,
            self._sight(),
            usable,
            slew,
            camera.reach - camera.range,
        )

    def hidden(self, pictures: tuple[Picture, ...], path: Floats, margin: float) -> list[tuple[int, int]]:
        """The (tick, candidate) pairs that claim a view with something in the way."""
        claims = [(tick, target) for tick, _, targets in pictures for target in targets]
        if not claims:
            return []
        ticks, targets = np.array(claims).T
        clear = self._visibility.unhidden(self._facets[targets], path[ticks], margin)
        return [claim for claim, is_clear in zip(claims, clear, strict=True) if not is_clear]

    def exclude(self, hidden: list[tuple[int, int]], path: Floats, margin: float) -> None:
        """Cut each hidden eye off, where the way to it from the witness first loses sight."""
        ticks, targets = np.array(hidden).T
        facets, witnesses = self._facets[targets], self._offer.witnesses[targets]
        steps = np.linspace(witnesses, path[ticks], 12, axis=1)
        clear = self._visibility.unhidden(np.repeat(facets, 12), steps.reshape(-1, 3), margin).reshape(-1, 12)
        edges = steps[np.arange(len(steps)), np.maximum(clear.argmin(axis=1) - 2, 0)]
        sight = edges - self._visibility.structure.centroids[facets]
        sight /= np.maximum(np.linalg.norm(sight, axis=1, keepdims=True), 1e-12)
        normals = perpendicular(sight, path[ticks] - edges)
        for facet, normal, edge, blind in zip(facets.tolist(), normals, edges, ~clear[:, 0], strict=True):
            if not blind:
                self._cuts[facet] = [*self._cuts.get(facet, [])[1 - MAX_CUTS :], (normal, edge)]
        self._blind.update(targets[~clear[:, 0]].tolist())

    def _sight(self) -> Halfspaces:
        visibility, facets, count = self._visibility, self._facets, len(self._facets)
        if visibility.mode != "ray":
            return Halfspaces(np.zeros((count, 0, 3)), np.zeros((count, 0)))
        centroids, normals = visibility.structure.centroids[facets], visibility.structure.normals[facets]
        apexes = centroids + normals * (self._offer.margins / np.sin(visibility.max_incidence))[:, None]
        faces = incidence_faces(normals, self._offer.witnesses - apexes, visibility.max_incidence)
        offsets = np.einsum("ird,id->ir", faces, apexes - self._origin)
        cuts = [self._cuts.get(facet, []) for facet in facets.tolist()]
        most = max(map(len, cuts), default=0)
        cut_normals, cut_offsets = np.zeros((count, most, 3)), np.full((count, most), np.inf)
        for index, planes in enumerate(cuts):
            for row, (normal, at) in enumerate(planes):
                cut_normals[index, row], cut_offsets[index, row] = normal, normal @ (at - self._origin)
        return Halfspaces(np.concatenate([faces, cut_normals], axis=1), np.hstack([offsets, cut_offsets]))
