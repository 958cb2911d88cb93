"""Safe, reachable camera poses, and the targets that each one shows."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import KDTree

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.sightings import Sightings


class Batch(NamedTuple):
    """Poses that are ready to be stored. `shows` is (poses, I)."""

    positions: Floats
    orientations: Ints
    hubs: Ints
    shows: csr_matrix


class Viewpoints:
    """Viewpoints and targets are numbered in the order they were added.

    Attributes:
        positions, orientations, hubs: (P, 3), (P,) and (P,).
        banned: (P,), poses that were tried in flight and failed.
        facets, centroids: of the targets, (I,) and (I, 3).
        margin: metres by which a target is inside each view of it.
        slow: (I,), the targets that only slow flight can see. Their views have `slow_margin` instead.
        overlap: about how many targets a picture shows.
    """

    def __init__(self, visibility: Visibility, roadmap: Roadmap, margin: float, slow_margin: float) -> None:
        self.visibility, self.roadmap, self.margin = visibility, roadmap, margin
        self._sightings, self.slow_margin = Sightings(visibility), slow_margin
        self.slow = np.zeros(0, dtype=bool)
        self.facets, self.orientations, self.hubs = np.zeros((3, 0), dtype=int)
        self.positions, self.banned = np.zeros((0, 3)), np.zeros(0, dtype=bool)
        self.overlap, self._offered = 1.0, np.zeros(0, dtype=bool)
        self._shows = csr_matrix((0, 0), dtype=bool)

    @property
    def crowded(self) -> bool:
        """Whether pictures hold so many targets that few stored poses frame just the right ones."""
        return self.overlap >= 6

    @property
    def affordable(self) -> float:
        """The share of the usual work that takes the usual time. Beyond 45 targets, a picture is dear."""
        return min(45 / self.overlap, 1.0)

    def add_targets(self, facets: Ints) -> None:
        self.facets = np.concatenate([self.facets, facets])
        self.centroids = self.visibility.centroids[self.facets]
        self.slow = np.pad(self.slow, (0, len(facets)))
        self._sightings.add(facets)
        self.tree = self._sightings.tree
        self._shows.resize(len(self.positions), len(self.facets))
        self._index()
        if 2 * len(facets) > len(self.facets):
            self.overlap = float(self.neighbours(np.arange(len(self.facets))).mean())

    def neighbours(self, targets: Ints) -> Ints:
        """About how many targets a picture of each shows."""
        side = np.sqrt(self.visibility.camera.width * self.visibility.camera.height)
        return self.tree.query_ball_point(self.centroids[targets], 0.42 * side, return_length=True)

    def targets_of(self, viewpoint: int) -> Ints:
        return self._shows.indices[self._shows.indptr[viewpoint] : self._shows.indptr[viewpoint + 1]]

    def showing(self, target: int) -> Ints:
        """The viewpoints that show a target, in rising order. Banned ones count only if there is no other."""
        found = self._shown_by[self._firsts[target] : self._firsts[target + 1]]
        return found if self.banned[found].all() else found[~self.banned[found]]

    def any_showing(self, targets: Ints, random: np.random.Generator) -> Ints:
        """For each target, one of its viewpoints at random."""
        return self._shown_by[random.integers(self._firsts[targets], self._firsts[targets + 1])]

    @property
    def counts(self) -> Ints:
        """(I,): how many viewpoints show each target."""
        return np.diff(self._firsts)

    @property
    def fullest(self) -> int:
        """The most targets that one viewpoint shows."""
        return int(np.diff(self._shows.indptr).max(initial=0))

    def contents(self, viewpoints: Ints) -> tuple[Ints, Ints]:
        """The targets of all these viewpoints end to end, and where each viewpoint's begin."""
        firsts = self._shows.indptr[viewpoints]
        counts = self._shows.indptr[viewpoints + 1] - firsts
        starts = np.cumsum(counts) - counts
        return self._shows.indices[np.repeat(firsts - starts, counts) + np.arange(counts.sum())], starts

    def worth(self, viewpoints: Ints, weights: Floats) -> Floats:
        """The sum of `weights`, (I,), over the targets of each viewpoint."""
        targets, starts = self.contents(viewpoints)
        return np.add.reduceat(weights[targets], starts)

    def shown_from(
        self, eyes: Floats, orientations: Ints, slow: bool = False, off_axis: bool = False
    ) -> csr_matrix:
        """(poses, I): the targets that any poses show, stored or not. For `off_axis`, see `Visibility`."""
        margin, among = (self.slow_margin, self.slow) if slow else (self.margin, None)
        return self._sightings.shown(
            eyes, orientations, self.roadmap.distance_bound(eyes), margin, among, off_axis
        )

    def describe(
        self, eyes: Floats, orientations: Ints, hubs: Ints | None = None, slow: bool = False
    ) -> Batch:
        """Find what each free pose shows, and keep the reachable ones that show something."""
        hubs = self.roadmap.hubs(eyes) if hubs is None else hubs
        eyes, orientations, hubs = eyes[hubs >= 0], orientations[hubs >= 0], hubs[hubs >= 0]
        shows = self.shown_from(eyes, orientations, slow)
        useful = np.diff(shows.indptr) > 0
        return Batch(eyes[useful], orientations[useful], hubs[useful], shows[useful])

    def store(self, batches: list[Batch], offered: bool = True) -> Ints:
        """Gives the new viewpoints' numbers. Those that are not `offered` serve one tour, and no other."""
        first, stored = len(self.hubs), Batch(self.positions, self.orientations, self.hubs, self._shows)
        *arrays, shows = zip(stored, *batches, strict=True)
        self.positions, self.orientations, self.hubs = map(np.concatenate, arrays)
        self.banned = np.pad(self.banned, (0, len(self.hubs) - first))
        self._shows = vstack(shows, format="csr")
        self._offered = np.pad(self._offered, (0, len(self.hubs) - first), constant_values=offered)
        if offered:
            self._index()
        return np.arange(first, len(self.hubs))

    def revise(self, found: Floats) -> None:
        """Take from each viewpoint what new obstacles at `found`, (P, 3), hide, or all if they bar it."""
        roadmap, sensed, shows = self.roadmap, self.visibility.sensed, self._shows
        away = KDTree(found).query(self.positions, distance_upper_bound=self.visibility.camera.reach + 4)[0]
        near = np.flatnonzero((np.isfinite(away) | ~roadmap.reaches(self.hubs)) & (np.diff(shows.indptr) > 0))
        hubs = np.full(len(near), -1)
        free = sensed.distance(self.positions[near], 10) >= roadmap.airspace.clearance + roadmap.margin
        hubs[free] = roadmap.hubs(self.positions[near[free]])
        self.hubs[near] = np.maximum(hubs, 0)
        targets, starts = self.contents(near)
        counts = np.diff(starts, append=len(targets))
        eyes, kept = np.repeat(self.positions[near], counts, axis=0), np.repeat(hubs >= 0, counts)
        lengths = np.linalg.norm(eyes - self.centroids[targets], axis=1)
        middles = KDTree(found).query(
            (eyes + self.centroids[targets]) / 2, distance_upper_bound=lengths.max(initial=0) / 2 + 1
        )[0]
        doubtful = np.flatnonzero(kept & (middles < lengths / 2 + 1))
        kept[doubtful] = self.visibility.past_sensed(
            self.facets[targets[doubtful]], eyes[doubtful], self.slow_margin
        )
        shows.data[np.repeat(shows.indptr[near] - starts, counts) + np.arange(len(targets))] = kept
        shows.eliminate_zeros()
        self._index()

    def _index(self) -> None:
        offered = np.flatnonzero(self._offered)
        by_target = (self._shows if self._offered.all() else self._shows[offered]).tocsc()
        self._shown_by, self._firsts = offered[by_target.indices], by_target.indptr
