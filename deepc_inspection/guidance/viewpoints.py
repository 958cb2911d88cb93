"""A pool of safe, reachable camera poses, and the targets that each one shows."""

import numpy as np
from scipy.sparse import csr_matrix, vstack

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.field_of_view import camera_rotation
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.guidance.roadmap import Roadmap
from deepc_inspection.guidance.sightings import Sightings

# Poses are drawn until a target has had about this many chances to be in one, or the total is spent.
DRAWS_PER_TARGET, MAX_DRAWS = 500, 100_000
# Up to this many times as many where pictures are shared: few poses frame just the right group.
CROWDED_DRAWS = 4
# A target that none of them shows gets this many draws of its own before it counts as unreachable.
LAST_DRAWS, MAX_LAST_DRAWS = 6000, 2_500_000
CHUNK = 4000
# Beyond this many targets a picture, the work on the tour shrinks.
FULL_WORK_OVERLAP = 45
# The least and the most of the poses that are drawn near their targets.
NEAR = (0.15, 0.7)

# Why a target cannot be seen, by the number of tests that its best pose passed.
REASONS = (
    "no gimbal orientation frames it within the incidence limit",
    "every pose that frames it is under the floor or outside the geofence",
    "hidden behind the structure from every pose that frames it",
    "every pose that sees it is inside the clearance",
    "no pose that sees it can be reached from the start",
)
FREE_BUT_UNLINKED = 4
NO_AREA = "the facet has no area"

# The first rows are not pictures. The tour keeps its ends in them, so that one cost serves every leg.
BEFORE, NOW, END = 0, 1, 2


class Viewpoints:
    """Targets are numbered in the order they were added.

    Attributes:
        positions, orientations, hubs: (P, 3), (P,) and (P,).
        coordinates: (3, P), the same memory as `positions`, in the order that is quick to compute with.
        open_air: (P,), metres. Two poses that are less than the sum of theirs apart have a free line.
        banned: (P,), poses that were tried in flight and failed.
        overlap: about how many targets a picture shows.
        gaze: (Φ, 3), from a pose to about where its picture meets the surface.
    """

    def __init__(
        self, visibility: Visibility, roadmap: Roadmap, view_margin: float, rng: np.random.Generator
    ) -> None:
        self.visibility, self._roadmap, self.margin, self._rng = visibility, roadmap, view_margin, rng
        self._camera = visibility.camera
        self._sightings = Sightings(visibility, view_margin)
        self._rotations = camera_rotation(self._camera.angles)
        self.gaze = 0.8 * self._camera.range * self._camera.axes
        self.facets = np.zeros(0, dtype=int)
        self.coordinates = np.tile(roadmap.nodes[0, :, None], 3)
        self.positions = self.coordinates.T
        self.orientations, self.hubs = np.zeros(3, dtype=int), np.zeros(3, dtype=int)
        self.banned, self.open_air = np.zeros(3, dtype=bool), np.zeros(3)
        self.overlap = 1.0
        self._shows = csr_matrix((3, 0), dtype=bool)
        self._shown_by = self._shows.tocsc()

    @property
    def affordable(self) -> float:
        """The share of the usual count of poses that takes no longer than usual."""
        return min(FULL_WORK_OVERLAP / self.overlap, 1.0)

    def targets_of(self, viewpoint: int) -> Ints:
        return self._shows.indices[self._shows.indptr[viewpoint] : self._shows.indptr[viewpoint + 1]]

    def within_reach(self, position: Floats) -> Ints:
        """The targets that a camera there could frame."""
        return np.array(
            self.tree.query_ball_point(position, self._camera.reach, return_sorted=True), dtype=int
        )

    def showing(self, target: int) -> Ints:
        """The viewpoints that show a target, in rising order. Banned ones count only if there is no other."""
        found = self._shown_by.indices[self._shown_by.indptr[target] : self._shown_by.indptr[target + 1]]
        return found if self.banned[found].all() else found[~self.banned[found]]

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

    def add_targets(self, facets: Ints, needed: Ints) -> dict[int, str]:
        """Add facets, and poses for those at indices `needed`. Gives each unreachable one's reason."""
        new = len(self.facets) + needed
        self.facets = np.concatenate([self.facets, facets])
        self.centroids = self.visibility.structure.centroids[self.facets]
        self._sightings.add(facets)
        self.tree = self._sightings.tree
        self._shows.resize(len(self.positions), len(self.facets))
        self._store([])
        if not len(new):
            return {}
        footprint = np.sqrt(self._camera.width * self._camera.height)
        neighbours = self.tree.query_ball_point(self.centroids[new], 0.42 * footprint, return_length=True)
        if 2 * len(facets) > len(self.facets):
            self.overlap = float(neighbours.mean())
        draws = DRAWS_PER_TARGET * np.clip(neighbours / 4, 1, CROWDED_DRAWS) / neighbours
        draws *= min(1, self.affordable * MAX_DRAWS / draws.sum())
        targets = np.repeat(new, (draws + self._rng.random(len(new))).astype(int))
        chunks = np.array_split(targets, len(targets) // CHUNK + 1)
        self._store([self._accept(chunk, *self._draw(chunk))[0] for chunk in chunks])
        return self._last_chance(new[np.diff(self._shown_by.indptr)[new] < 3])

    def add_near(self, viewpoints: Ints, count: int, spread: float) -> None:
        """Add `count` poses round each of these, with a standard deviation of `spread` metres."""
        parents = np.repeat(viewpoints, count)
        found = []
        for chunk in np.array_split(parents, len(parents) // CHUNK + 1):
            eyes = self.positions[chunk] + self._rng.normal(0, spread, (len(chunk), 3))
            # Every other pose turns to the orientation whose axis is nearest to the old picture's middle.
            orientations = self.orientations[chunk]
            middles = np.array(
                [self.centroids[self.targets_of(parent)].mean(axis=0) for parent in chunk[::2]]
            )
            orientations[::2] = ((middles.reshape(-1, 3) - eyes[::2]) @ self._camera.axes.T).argmax(axis=1)
            free = self._roadmap.is_free(eyes)
            found.append(self._describe(eyes[free], orientations[free]))
        self._store(found)

    def add_poses(self, eyes: Floats, orientations: Ints) -> Ints:
        """Add these free poses. Gives the numbers, in order, of those that are reachable and of use."""
        first = len(self.hubs)
        self._store([self._describe(eyes, orientations)])
        return np.arange(first, len(self.hubs))

    def _last_chance(self, targets: Ints) -> dict[int, str]:
        passed = np.zeros(len(self.facets), dtype=int)
        draws = int(np.clip(MAX_LAST_DRAWS / max(len(targets), 1), 200, LAST_DRAWS))
        found = []
        for share in (0.1, 0.9):
            group_size = max(1, int(10 * CHUNK / (share * draws)))
            for first in range(0, len(targets), group_size):
                chunk = np.repeat(targets[first : first + group_size], int(share * draws))
                eyes, orientations = self._draw(chunk)
                batch, stage = self._accept(chunk, eyes, orientations, most=60)
                np.maximum.at(passed, chunk, stage)
                found.append(batch)
                for target in np.unique(chunk[passed[chunk] == FREE_BUT_UNLINKED]) if share > 0.5 else ():
                    own = np.flatnonzero((chunk == target) & (stage == FREE_BUT_UNLINKED))
                    if not len(own):
                        continue
                    if self._roadmap.open_way_to(eyes[own[self._roadmap.airspace.room(eyes[own]).argmax()]]):
                        found.append(self._accept(chunk[own], eyes[own], orientations[own], most=60)[0])
            targets = targets[passed[targets] <= FREE_BUT_UNLINKED]
        self._store(found)
        unseen = targets[np.diff(self._shown_by.indptr)[targets] == 0]
        flat = self.visibility.structure.areas[self.facets] == 0
        return {int(target): NO_AREA if flat[target] else REASONS[passed[target]] for target in unseen}

    def _draw(self, targets: Ints) -> tuple[Floats, Ints]:
        """Poses that hold each target in the pyramid. Far ones are favoured: they show more, and lie nearer
        to the way between targets."""
        camera, rng, count = self._camera, self._rng, len(targets)
        orientations = rng.integers(len(camera.angles), size=count)
        if self.visibility.mode != "none":
            normals = self.visibility.structure.normals[self.facets[targets]]
            for _ in range(4):
                away = (camera.axes[orientations] * normals).sum(axis=1) > 0.1 * rng.random(count)
                orientations[away] = rng.integers(len(camera.angles), size=away.sum())
        depth = (camera.range - self.margin) * np.maximum(rng.random(count), 1e-9) ** 0.25
        # But round a structure that is small beside the range, the short way stays near it.
        near_share = np.clip(camera.range / np.ptp(self.visibility.structure.bounds, axis=0).max() / 2, *NEAR)
        near = np.geomspace(self._roadmap.airspace.clearance, camera.range - self.margin, 100)
        depth = np.where(rng.random(count) < near_share, rng.choice(near, count), depth)
        across = rng.uniform(-0.5, 0.5, (count, 2)) * [camera.height, camera.width] / camera.range
        local = depth[:, None] * np.column_stack([across, np.full(count, 0.9999)])
        rays = np.einsum("qij,qj->qi", self._rotations[orientations], local)
        return self.centroids[targets] - rays, orientations

    def _accept(
        self, targets: Ints, eyes: Floats, orientations: Ints, most: int | None = None
    ) -> tuple["_Batch", Ints]:
        """The poses that show their own targets safely, at most `most` each, and the tests each passed."""
        visibility, airspace, facets = self.visibility, self._roadmap.airspace, self.facets[targets]
        tests = (
            lambda at: visibility.framed(
                facets[at], eyes[at], self._camera.normals[orientations[at]], self.margin
            ),
            lambda at: airspace.room_in_box(eyes[at]) >= self._roadmap.margin,
            lambda at: visibility.unhidden(facets[at], eyes[at], self.margin),
            lambda at: self._roadmap.is_free(eyes[at]),
        )
        alive, passed = np.arange(len(targets)), np.zeros(len(targets), dtype=int)
        for test in tests:
            alive = alive[test(alive)]
            passed[alive] += 1
        if most is not None:
            alive = alive[np.arange(len(alive)) - np.searchsorted(targets[alive], targets[alive]) < most]
        hubs = self._roadmap.hubs(eyes[alive])
        passed[alive[hubs >= 0]] += 1
        return self._describe(eyes[alive], orientations[alive], hubs), passed

    def _describe(self, eyes: Floats, orientations: Ints, hubs: Ints | None = None) -> "_Batch":
        """Find what each free pose shows, and keep the reachable ones that show something."""
        hubs = self._roadmap.hubs(eyes) if hubs is None else hubs
        eyes, orientations, hubs = eyes[hubs >= 0], orientations[hubs >= 0], hubs[hubs >= 0]
        shows = self.shown_from(eyes, orientations)
        useful = np.diff(shows.indptr) > 0
        return eyes[useful], orientations[useful], hubs[useful], shows[useful]

    def shown_from(self, eyes: Floats, orientations: Ints) -> csr_matrix:
        """(poses, I): the targets that any poses show, in the pool or not."""
        return self._sightings.shown(eyes, orientations, self._roadmap.distance_bound(eyes))

    def _store(self, batches: list["_Batch"]) -> None:
        positions, orientations, hubs, shows = zip(
            (self.positions, self.orientations, self.hubs, self._shows), *batches, strict=True
        )
        self.coordinates = np.ascontiguousarray(np.vstack(positions).T)
        self.positions = self.coordinates.T
        self.orientations, self.hubs = np.concatenate(orientations), np.concatenate(hubs)
        self.open_air = np.r_[self.open_air, self._roadmap.open_air(self.positions[len(self.open_air) :])]
        self.banned = np.pad(self.banned, (0, len(self.hubs) - len(self.banned)))
        self._shows = vstack(shows, format="csr")
        self._shown_by = self._shows.tocsc()


_Batch = tuple[Floats, Ints, Ints, csr_matrix]
