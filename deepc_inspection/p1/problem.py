"""Problem P1 for one tick, as every solver gets it once its terms are added up.

The decision vector x holds the scaled inputs. With the pictures chosen, what is left is a small convex QP.

    minimise    ½ x'Hx + f'x + c − Σ_i value[i, τ_i]      τ_i: the first tick that shows target i
    subject to  lower ≤ rows·x ≤ upper
                p(τ), p(τ+1) ∈ cells[τ]
                pictures are usable, and spaced apart
                p(τ) ∈ region(i, φ)                       for each target i that a picture claims

Positions are in metres from `origin`, which keeps survey coordinates out of the solvers.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.constraints.inspected import picture_region
from deepc_inspection.p1.constraints.inspection_dynamics import paid_once
from deepc_inspection.p1.qp import solve_qp
from deepc_inspection.p1.term import IMMOVABLE, Rows
from deepc_inspection.prediction.forecast import Affine

# Metres by which a position may be outside a region and still count as inside.
TOLERANCE = 1e-6


class Picture(NamedTuple):
    """At tick τ the camera has orientation φ (ω[φ,τ] = 1) and shows these targets (γ[i,τ] = 1)."""

    tick: int
    orientation: int
    targets: tuple[int, ...]


Pictures = tuple[Picture, ...]


def keep_targets(pictures: Iterable[Picture], kept: Callable[[Picture], Iterable[int]]) -> Pictures:
    """Each picture with the targets that `kept` gives for it. One that is left with none goes."""
    changed = (Picture(picture.tick, picture.orientation, tuple(kept(picture))) for picture in pictures)
    return tuple(picture for picture in changed if picture.targets)


class Within(NamedTuple):
    """rows·x ≤ upper."""

    rows: Floats
    upper: Floats

    @classmethod
    def of(cls, positions: Affine, tick: int, region: Halfspaces) -> "Within | None":
        """The rows that keep the position at `tick` in `region`; None if no x can bring it there."""
        rows = region.normals @ positions.gain[tick]
        upper = region.offsets - region.normals @ positions.free[tick]
        movable = np.abs(rows).max(axis=1, initial=0) > IMMOVABLE
        return cls(rows[movable], upper[movable]) if (upper[~movable] >= -TOLERANCE).all() else None


@dataclass(frozen=True, eq=False)
class Motion:
    """The convex part of P1.

    Attributes:
        inputs: u(τ), (N, m), in physical units.
        positions: p(τ), (N, 3).
        cameras: (N, D), what the views are conditions on: p(τ), or for a real camera its position and
            velocity at the exposure, `lead` seconds before τ.
        hessian, gradient, constant: H (positive definite), f and c.
        limits: an equality has lower == upper, and a missing side is infinite.
        cells: N − 1 convex pieces of free space, one for each segment of the path.
    """

    inputs: Affine
    positions: Affine
    cameras: Affine
    hessian: Floats
    gradient: Floats
    constant: float
    limits: Rows
    cells: Sequence[Halfspaces]
    lead: float = 0.0

    def cost(self, x: Floats) -> float:
        return float(x @ self.hessian @ x / 2 + self.gradient @ x + self.constant)

    @cached_property
    def cell_rows(self) -> Rows:
        """Rows that no input can move are left out."""
        ticks = np.repeat(np.arange(len(self.cells)), [len(cell.offsets) for cell in self.cells])
        ticks = np.concatenate([ticks, ticks + 1])
        normals = np.vstack([cell.normals for cell in self.cells] * 2)
        offsets = np.concatenate([cell.offsets for cell in self.cells] * 2)
        rows = np.einsum("rd,rdx->rx", normals, self.positions.gain[ticks])
        upper = offsets - (normals * self.positions.free[ticks]).sum(axis=1)
        movable = np.abs(rows).max(axis=1, initial=0) > IMMOVABLE
        return Rows(rows[movable], np.full(movable.sum(), -np.inf), upper[movable], ticks[movable])

    @cached_property
    def rows(self) -> Rows:
        return Rows.stack([self.limits, self.cell_rows])

    def cheapest(self, more: Sequence[Within] = ()) -> Floats | None:
        """The x of least cost that keeps these rows too, if there is one.

        Of a thousand rows only tens ever bind. The QP gets those that an earlier answer came near, and
        more only if its answer breaks one.
        """
        (matrix, lower, upper, _), watched = self.rows, self._watched
        while True:
            used = watched if watched.any() else np.s_[:]
            rows = np.concatenate([matrix[used], *(part.rows for part in more)])
            most = np.concatenate([upper[used], *(part.upper for part in more)])
            least = np.concatenate([lower[used], np.full(len(most) - len(lower[used]), -np.inf)])
            if (x := solve_qp(self.hessian, self.gradient, rows, least, most)) is None:
                return None
            values = matrix @ x
            excess = np.maximum(values - upper, lower - values)
            settled = not watched.any() or (excess[~watched] <= 1e-7).all()
            watched |= excess > -0.4
            if settled:
                return x

    @cached_property
    def _watched(self) -> Bools:
        return np.zeros(len(self.rows.upper), dtype=bool)


@dataclass(frozen=True, eq=False)
class Views:
    """The discrete part of P1. `Term` describes each part; `slew` is its `spacing`, (Φ, Φ)."""

    value: Floats
    frame: Halfspaces
    regions: Halfspaces
    facing: Bools
    usable: Bools
    slew: Ints

    def region(self, targets: Sequence[int], orientation: int) -> Halfspaces:
        return picture_region(self.frame, self.regions, targets, orientation)

    def reward(self, pictures: Sequence[Picture]) -> float:
        return float(paid_once(self.value, pictures).sum())


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point of P1. `optimal` means proved so; `note` is for the flight's record."""

    x: Floats
    pictures: Pictures
    objective: float
    optimal: bool = False
    note: str = ""


@dataclass(frozen=True, eq=False)
class Problem:
    """P1. `motion` alone is always feasible, so a solver can always claim no picture.

    Attributes:
        origin: (3,), the mesh-frame point that positions are measured from.
        reach: (2, N, D), the low and high corners of boxes that `motion.cameras` cannot leave.
        previous: the last plan's pictures, shifted by a tick: a first guess.
        hints: pictures that the guidance expects, in order, with rough ticks: a second guess.
        hull: as in `Term`. A solver may leave it aside, and keep to the cells.
        corner_excess: metres by which the pyramid's corners are further from its apex than its base is.
    """

    motion: Motion
    views: Views
    origin: Floats
    reach: Floats
    previous: Pictures = ()
    hints: Pictures = ()
    hull: Halfspaces | None = None
    corner_excess: float = 0.0

    @cached_property
    def possible(self) -> Bools:
        """(N, I, Φ): False where φ certainly cannot show i at τ."""
        views, middle, half = self.views, self.reach.mean(axis=0), (self.reach[1] - self.reach[0]) / 2

        def least(normals: Floats) -> Floats:
            return np.moveaxis(normals @ middle.T - np.abs(normals) @ half.T, -1, 0)

        in_region = (least(views.regions.normals) - views.regions.offsets).max(axis=2, initial=0) <= 0
        possible = in_region[:, :, None] & views.facing & views.usable[:, None]
        for face, lowest in enumerate(np.moveaxis(least(views.frame.normals), -1, 0)):
            possible &= lowest[:, None] <= views.frame.offsets[:, :, face]
        return possible

    def solution(self, x: Floats, pictures: Pictures, note: str = "") -> Solution:
        return Solution(x, pictures, self.motion.cost(x) - self.views.reward(pictures), note=note)

    def violation(self, solution: Solution) -> float:
        """By how much a solution breaks its worst constraint; infinite for a wrong discrete choice."""
        views, positions = self.views, self.motion.cameras.at(solution.x)
        worst = self.motion.rows.excess(solution.x)
        for index, (tick, orientation, targets) in enumerate(solution.pictures):
            earlier = solution.pictures[:index]
            in_time = all(
                views.slew[other.orientation, orientation] <= abs(tick - other.tick) for other in earlier
            )
            if not (in_time and views.usable[tick, orientation] and views.facing[targets, orientation].all()):
                return np.inf
            region = views.region(targets, orientation)
            worst = max(worst, (region.normals @ positions[tick] - region.offsets).max())
        return worst


class Solver(Protocol):
    def solve(self, problem: Problem, time_limit: float) -> Solution | None:
        """The best solution found within `time_limit` seconds, or None."""
