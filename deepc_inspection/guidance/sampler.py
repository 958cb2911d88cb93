"""Draws viewpoints at random, and says why a target has none."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.visibility import View
from deepc_inspection.guidance.viewpoints import Batch, Viewpoints
from deepc_inspection.pose import camera_rotation

# Poses are drawn until a target has had about this many chances to be in one, or the total is spent.
DRAWS_PER_TARGET, DRAWS_IN_A_CROWD, MAX_DRAWS = 500, 80, 100_000
# A target that none of them shows gets this many draws of its own before it counts as unreachable.
LAST_DRAWS, MAX_LAST_DRAWS = 6000, 2_500_000
CHUNK = 4000  # poses that are judged at once, which bounds the memory

# Why a target cannot be seen, by the number of tests that its best pose passed.
REASONS = (
    "no gimbal orientation frames it within the incidence limit",
    "every pose that frames it is under the floor or outside the geofence",
    "hidden behind the structure from every pose that frames it",
    "every pose that sees it is inside the clearance",
    "no pose that sees it can be reached from the start",
)
BEYOND_STOPS = "the gimbal cannot face it: it lies beyond the pitch stops, and no oblique view is left"


class Sampler:
    def __init__(self, viewpoints: Viewpoints, rng: np.random.Generator, slow_room: float) -> None:
        """`slow_room` is the margin to the clearance, the floor and the geofence in slow flight."""
        self._slow_room = slow_room
        self.viewpoints, self._roadmap, self._rng = viewpoints, viewpoints.roadmap, rng
        self._visibility, self._camera = viewpoints.visibility, viewpoints.visibility.camera
        self._rotations = camera_rotation(self._camera.angles)

    def draw_for(self, targets: Ints) -> Ints:
        """Add viewpoints for these targets. Gives those that are left with hardly any."""
        viewpoints, neighbours = self.viewpoints, self.viewpoints.neighbours(targets)
        # The annealer moves the poses of crowded pictures, so there a few will do to begin with.
        for wanted in (DRAWS_IN_A_CROWD, DRAWS_PER_TARGET) if viewpoints.crowded else (DRAWS_PER_TARGET,):
            draws = wanted / neighbours
            draws *= min(1, MAX_DRAWS / max(draws.sum(), 1))
            each = np.repeat(targets, (draws + self._rng.random(len(targets))).astype(int))
            chunks = np.array_split(each, len(each) // CHUNK + 1)
            viewpoints.store([self._accept(chunk, *self._draw(chunk))[0] for chunk in chunks])
            lacking = viewpoints.counts[targets] < 3
            targets, neighbours = targets[lacking], neighbours[lacking]
        return targets

    def search_for(self, targets: Ints) -> dict[int, str]:
        """Look hard for viewpoints of these targets, and then for ones that need slow flight.

        Gives the reason for each target that still has none.
        """
        reasons = self._search(targets, slow=False)
        if reasons and self.viewpoints.slow_margin < self.viewpoints.margin - 0.01:
            self.viewpoints.slow[list(reasons)] = True
            reasons = self._search(np.array(list(reasons)), slow=True)
        return reasons

    def _search(self, targets: Ints, slow: bool) -> dict[int, str]:
        viewpoints, found, unlinked = self.viewpoints, [], len(REASONS) - 1
        passed = np.zeros(len(viewpoints.facets), dtype=int)
        draws = int(np.clip(MAX_LAST_DRAWS / max(len(targets), 1), 200, LAST_DRAWS))
        for share in (0.1, 0.9):
            group_size = max(1, int(10 * CHUNK / (share * draws)))
            for first in range(0, len(targets), group_size):
                chunk = np.repeat(targets[first : first + group_size], int(share * draws))
                eyes, orientations = self._draw(chunk)
                batch, stage = self._accept(chunk, eyes, orientations, 60, slow)
                np.maximum.at(passed, chunk, stage)
                found.append(batch)
                for target in np.unique(chunk[passed[chunk] == unlinked]) if share > 0.5 else ():
                    own = np.flatnonzero((chunk == target) & (stage == unlinked))
                    room = self._roadmap.airspace.room(eyes[own])
                    if len(own) and self._roadmap.open_way_to(eyes[own[room.argmax()]]):
                        found.append(self._accept(chunk[own], eyes[own], orientations[own], 60, slow)[0])
            targets = targets[passed[targets] <= unlinked]
        if found:
            viewpoints.store(found)
        beyond_stops = self._beyond_stops(viewpoints.facets)
        reasons = np.where(beyond_stops, BEYOND_STOPS, np.array(REASONS)[np.minimum(passed, unlinked)])
        if len(self._visibility.conditions.keys() - {View.OBLIQUE}):
            reasons = np.where(reasons == REASONS[0], f"{REASONS[0]}, and near enough", reasons)
        flat = np.abs(self._visibility.normals[viewpoints.facets]).sum(axis=1) == 0
        unseen = targets[viewpoints.counts[targets] == 0].tolist()
        return {
            target: "the facet has no area" if flat[target] else str(reasons[target]) for target in unseen
        }

    def _beyond_stops(self, facets: Ints) -> Bools:
        """Whether each facet faces so far up or down that the gimbal's pitch range is the trouble."""
        least, most = self._camera.gimbal.pitch_range
        head_on = np.arccos(np.clip(-self._visibility.normals[facets, 2], -1, 1))
        return np.maximum(least - head_on, head_on - most) > np.arctan(
            self._camera.height / 2 / self._camera.range
        )

    def draw_near(self, parents: Ints, count: int, spread: float) -> None:
        """Add `count` poses round each of these viewpoints, with a standard deviation of `spread` metres."""
        viewpoints, found = self.viewpoints, []
        middles = np.array(
            [viewpoints.centroids[viewpoints.targets_of(each)].mean(axis=0) for each in parents]
        )
        each = np.repeat(np.arange(len(parents)), count)
        for chunk in np.array_split(each, len(each) // CHUNK + 1):
            eyes = viewpoints.positions[parents[chunk]] + self._rng.normal(0, spread, (len(chunk), 3))
            # Every other pose turns to the orientation whose axis is nearest to the old picture's middle.
            orientations = viewpoints.orientations[parents[chunk]]
            orientations[::2] = ((middles[chunk[::2]] - eyes[::2]) @ self._camera.axes.T).argmax(axis=1)
            free = self._roadmap.is_free(eyes)
            found.append(viewpoints.describe(eyes[free], orientations[free]))
        viewpoints.store(found)

    def _draw(self, targets: Ints) -> tuple[Floats, Ints]:
        """Poses that hold each target in the pyramid. Far ones are favoured: they show more, and lie nearer
        to the way between targets."""
        camera, rng, count = self._camera, self._rng, len(targets)
        orientations = rng.integers(len(camera.angles), size=count)
        normals = self._visibility.normals[self.viewpoints.facets[targets]]
        for _ in range(4 * self._visibility.eliminates_back_faces):
            away = (camera.axes[orientations] * normals).sum(axis=1) > 0.1 * rng.random(count)
            orientations[away] = rng.integers(len(camera.angles), size=away.sum())
        furthest = camera.range - self.viewpoints.slow_margin
        depth = furthest * np.maximum(rng.random(count), 1e-9) ** 0.25
        # But round a structure that is small beside the range, the short way stays near it.
        near_share = np.clip(
            camera.range / np.ptp(self._visibility.structure.bounds, axis=0).max() / 2, 0.15, 0.7
        )
        near = np.geomspace(self._roadmap.airspace.clearance, max(furthest, 1e-3), 100)
        depth = np.where(rng.random(count) < near_share, rng.choice(near, count), depth)
        across = rng.uniform(-0.5, 0.5, (count, 2)) * [camera.height, camera.width] / camera.range
        local = depth[:, None] * np.column_stack([across, np.full(count, 0.9999)])
        rays = np.einsum("qij,qj->qi", self._rotations[orientations], local)
        return self.viewpoints.centroids[targets] - rays, orientations

    def _accept(
        self, targets: Ints, eyes: Floats, orientations: Ints, most: int | None = None, slow: bool = False
    ) -> tuple[Batch, Ints]:
        """The poses that show their own targets safely, at most `most` each, and the tests each passed."""
        visibility, roadmap = self._visibility, self._roadmap
        margin, room = (
            (self.viewpoints.slow_margin, self._slow_room)
            if slow
            else (self.viewpoints.margin, roadmap.margin)
        )
        facets, faces = self.viewpoints.facets[targets], self._camera.normals
        tests = (
            lambda at: visibility.framing(facets[at], eyes[at], faces[orientations[at]], margin) == View.SEEN,
            lambda at: roadmap.airspace.room_in_box(eyes[at]) >= room,
            lambda at: visibility.unhidden(facets[at], eyes[at], margin),
            lambda at: roadmap.distance_bound(eyes[at]) >= roadmap.airspace.clearance + room,
        )
        alive, passed = np.arange(len(targets)), np.zeros(len(targets), dtype=int)
        for test in tests:
            alive = alive[test(alive)]
            passed[alive] += 1
        if most is not None:
            alive = alive[np.arange(len(alive)) - np.searchsorted(targets[alive], targets[alive]) < most]
        hubs = roadmap.hubs(eyes[alive])
        passed[alive[hubs >= 0]] += 1
        return self.viewpoints.describe(eyes[alive], orientations[alive], hubs, slow), passed
