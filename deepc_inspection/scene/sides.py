"""Which side of each shell is outside, and which shells are sealed in, judged by casting rays."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.topology import Shells, find_shells

FIRST_RAYS = 8  # a side; enough for a shell that is plainly right
MORE_RAYS = 128  # a side, before a shell is reversed or called sealed
RAY_BUDGET = 300_000
# A side is the inside if it is this much less open than the other...
SHUT_IN = 0.15
# ...or if this much more of its view is the shell itself. A hemisphere has 0.5, a solar dish about 0.15.
CUPPED = 0.3
# Where the file gives no trustworthy winding, this difference in openness is enough.
LEANING = 0.15
ROOM_M = 1.0  # A ray that ends sooner has found no room for a camera.


@dataclass(frozen=True, eq=False)
class Sides:
    """For each facet, (F,).

    Attributes:
        backwards: it is wound the wrong way.
        sealed: its shell lies within others, out of sight.
        both_open: its shell is a sheet that shows both its sides.
    """

    backwards: Bools
    sealed: Bools
    both_open: Bools


def judge_sides(mesh: Mesh, two_sided: Bools) -> Sides:
    """Judge a welded mesh. The file's winding stands unless the geometry speaks clearly against it.

    Args:
        two_sided: (F,), facets that the file held in both windings, so that neither is its word.
    """
    shells = find_shells(mesh)
    label = shells.label
    inside_out, solid = _volumes(mesh, shells)
    against = shells.against ^ inside_out[label]
    if len(solid) == 1 and solid[0]:
        return Sides(against, np.zeros_like(against), np.zeros_like(against))

    views = Views(mesh, shells, against, solid)
    views.cast(np.arange(len(solid)), FIRST_RAYS)
    front, back = views.openness()
    views.cast(np.flatnonzero(np.where(solid, front == 0, front - back < 0.5)), MORE_RAYS)
    front, back = views.openness()

    area = np.bincount(label, mesh.areas)
    unsure = np.bincount(label, mesh.areas * (shells.against | two_sided)) > 0.4 * area
    own_front, own_back = views.share(views.struck == views.shell)
    shut_in = (front <= SHUT_IN * back) & (back > 0.1)
    cupped = (own_front - own_back > CUPPED) & (front < back)
    upward = np.bincount(label, mesh.areas * mesh.normals[:, 2] * np.where(against, -1, 1))
    leaning = np.subtract(*views.openness(on_ground=True))
    better_turned = np.where(np.abs(leaning) > LEANING, leaning < 0, upward < -0.01 * area)
    turn = ~solid & (shut_in | cupped | (unsure & better_turned))
    # Once a file is shown to be wrong in good part, its word counts for less on the rest.
    if mesh.areas[against ^ turn[label]].sum() > 0.1 * area.sum():
        turn |= ~solid & (leaning < -LEANING)
    sealed = views.sealed()
    both_open = ~solid & (np.minimum(front, back) > 0.5 * np.maximum(front, back))
    both_open &= np.abs(own_front - own_back) < CUPPED
    return Sides((against ^ turn[label]) & ~sealed[label], sealed[label], both_open[label])


def _volumes(mesh: Mesh, shells: Shells) -> tuple[Bools, Bools]:
    """By shell: whether it is a solid wound inside out, and whether it is a solid."""
    label = shells.label
    arms = mesh.centroids - mesh.centroids[np.unique(label, return_index=True)[1]][label]
    heights = np.einsum("fi,fi->f", arms, mesh.normals) * np.where(shells.against, -1, 1)
    volume = np.bincount(label, mesh.areas * heights) / 3
    solid = shells.closed & (np.abs(volume) > 1e-6 * np.bincount(label, mesh.areas) ** 1.5)
    return solid & (volume < 0), solid


class Views:
    """What random rays from the two sides of each shell meet.

    Attributes:
        shell: (R,), where each ray starts.
        from_back: (R,), whether it leaves that shell's back.
        struck: (R,), the shell that it meets, or -1.
        on_front: (R,), whether it meets that shell's front.
        roomy: (R,), whether it goes some way first.
        to_ground: (R,), whether it soon drops below the lowest vertex.
    """

    def __init__(self, mesh: Mesh, shells: Shells, against: Bools, solid: Bools) -> None:
        self._mesh, self._label, self._solid = mesh, shells.label, solid
        self._normals = mesh.normals * np.where(against, -1, 1)[:, None]
        self._surface = Surface(mesh)
        self._random = np.random.default_rng(0)
        self._rays = np.zeros((6, 0), dtype=np.int64)

    def cast(self, shells: Ints, wanted: int) -> None:
        """Add rays from both sides of these shells: of the largest, if there are too many."""
        area = np.bincount(self._label, self._mesh.areas)
        count = int(np.clip(RAY_BUDGET / 2 / max(len(shells), 1), min(wanted, 32), wanted))
        shells = np.sort(shells[np.argsort(-area[shells], kind="stable")[: RAY_BUDGET // 2 // count]])
        # Large shells matter most and there are few of them.
        counts = count + np.rint(16 * wanted * area[shells] / area.sum()).astype(int)
        shell = np.repeat(shells, 2 * counts)
        from_back = np.arange(len(shell)) % 2
        points, facets = self._sample(shell, area)
        normals = self._normals[facets] * (1 - 2 * from_back[:, None])
        scatter = self._random.normal(size=normals.shape)
        directions = normals + 0.99 * scatter / np.linalg.norm(scatter, axis=1, keepdims=True)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        lift = 1e-6 * np.ptp(self._mesh.bounds, axis=0).max()
        length, hit = self._surface.first_hit(points + lift * normals, directions)
        on_front = np.einsum("ri,ri->r", directions, self._normals[hit]) < 0
        to_ground = points[:, 2] + ROOM_M * directions[:, 2] < self._mesh.bounds[0, 2]
        struck = np.where(hit < 0, -1, self._label[hit])
        rays = np.array([shell, from_back, struck, on_front, length > ROOM_M, to_ground])
        self._rays = np.hstack([self._rays, rays])
        self.shell, self.from_back, self.struck, self.on_front, self.roomy, self.to_ground = self._rays

    def share(self, rays: Bools) -> Floats:
        """(2, S): the share of each shell's front rays, and of its back rays, that are among `rays`."""
        side, size = 2 * self.shell + self.from_back, 2 * len(self._solid)
        shares = np.bincount(side, rays, size) / np.maximum(np.bincount(side, minlength=size), 1)
        return shares.reshape(-1, 2).T

    def openness(self, on_ground: bool = False) -> Floats:
        """(2, S): the share of rays that end in the open: in the sky, or on another shell's plain outside."""
        front, back = self.share(self.struck < 0)
        outside = np.where(self.on_front, (front > 2 * back)[self.struck], (back > 2 * front)[self.struck])
        plain = (np.maximum(front, back) > 0.5)[self.struck]
        in_the_open = (self.struck < 0) | (outside & plain & (self.struck != self.shell) & (self.roomy > 0))
        return self.share(in_the_open & ~(on_ground & (self.to_ground > 0)))

    def sealed(self) -> Bools:
        """(S,): shells from which no ray finds the sky, even by way of other shells' sides."""
        lit = self.share(self.struck < 0) > 0
        while True:
            onward = lit[1 - self.on_front, self.struck] & (self.struck != self.shell) & (self.struck >= 0)
            # The inside of a solid is never lit, whatever overlaps it.
            wider = lit | (self.share(onward) > 0.25)
            wider[1] &= ~self._solid
            if (wider == lit).all():
                return ~lit.any(axis=0) & (np.bincount(self.shell, minlength=lit.shape[1]) > 4 * FIRST_RAYS)
            lit = wider

    def _sample(self, shell: Ints, area: Floats) -> tuple[Floats, Ints]:
        """A random point of each given shell, and its facet."""
        order = np.argsort(self._label, kind="stable")
        marks = np.cumsum((self._mesh.areas / area[self._label])[order])
        facets = order[np.searchsorted(marks, shell + self._random.uniform(1e-6, 1 - 1e-6, len(shell)))]
        weights = self._random.dirichlet(np.ones(3), len(shell))
        return np.einsum("rc,rci->ri", weights, self._mesh.vertices[self._mesh.faces[facets]]), facets
