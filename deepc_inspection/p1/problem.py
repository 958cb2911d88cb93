"""Problem P1 for one tick, as every solver gets it.

DeePC's equations in g are already condensed: the decision vector x holds the scaled inputs, and the
outputs are affine in it. With pictures chosen, what is left is a small convex QP.

    minimise    ½ x'Hx + f'x + c − Σ_i value[i, τ_i]      τ_i: the first tick that shows target i
    subject to  lower ≤ rows·x ≤ upper                    inputs, speed, tilt, floor, final hover
                p(τ), p(τ+1) ∈ cells[τ]                   clearance along the whole path
                one orientation φ a tick, within the gimbal's slew
                p(τ) ∈ view_region(i, φ)                  for each target i that a picture claims

Positions are in metres from `origin`, which keeps survey coordinates out of the solvers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints

# Rows this flat in x describe what is already decided.
IMMOVABLE = 1e-7
# Metres by which a position may be outside a region and still count as inside.
TOLERANCE = 1e-6


class Halfspaces(NamedTuple):
    """The points p with normals·p ≤ offsets. Shapes (..., R, 3) and (..., R); unit normals."""

    normals: Floats
    offsets: Floats


class Affine(NamedTuple):
    """free + gain·x. Shapes (N, D) and (N, D, X)."""

    free: Floats
    gain: Floats

    def at(self, x: Floats) -> Floats:
        return self.free + self.gain @ x

    def select(self, index: Any) -> "Affine":
        """Some ticks, or some ticks and channels."""
        return Affine(self.free[index], self.gain[index])

    def rows_within(self, tick: int, region: Halfspaces) -> tuple[Floats, Floats] | None:
        """rows·x ≤ upper that keep the position at `tick` in `region`; None if no x can bring it there."""
        rows = region.normals @ self.gain[tick]
        upper = region.offsets - region.normals @ self.free[tick]
        movable = np.abs(rows).max(axis=1, initial=0) > IMMOVABLE
        return (rows[movable], upper[movable]) if (upper[~movable] >= -TOLERANCE).all() else None


class Picture(NamedTuple):
    """At tick τ the camera has orientation φ (ω[φ,τ] = 1) and shows these candidates (γ[i,τ] = 1)."""

    tick: int
    orientation: int
    targets: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Motion:
    """The convex part of P1.

    Attributes:
        inputs: u(τ), (N, m), in physical units.
        positions: p(τ), (N, 3).
        hessian, gradient, constant: H (positive definite), f and c: w1's term and the cost-to-go.
        rows, lower, upper: limits; an equality has lower == upper, and a missing side is infinite.
        cells: N − 1 convex pieces of free space, one for each segment of the path.
    """

    inputs: Affine
    positions: Affine
    hessian: Floats
    gradient: Floats
    constant: float
    rows: Floats
    lower: Floats
    upper: Floats
    cells: Sequence[Halfspaces]

    def cost(self, x: Floats) -> float:
        return float(x @ self.hessian @ x / 2 + self.gradient @ x + self.constant)

    @cached_property
    def cell_rows(self) -> tuple[Floats, Floats, Ints]:
        """The cells as rows·x ≤ upper, with each row's tick. Rows that no input can move are left out."""
        ticks = np.repeat(np.arange(len(self.cells)), [len(cell.offsets) for cell in self.cells])
        ticks = np.concatenate([ticks, ticks + 1])
        normals = np.vstack([cell.normals for cell in self.cells] * 2)
        offsets = np.concatenate([cell.offsets for cell in self.cells] * 2)
        rows = np.einsum("rd,rdx->rx", normals, self.positions.gain[ticks])
        upper = offsets - (normals * self.positions.free[ticks]).sum(axis=1)
        movable = np.abs(rows).max(axis=1, initial=0) > IMMOVABLE
        return rows[movable], upper[movable], ticks[movable]


@dataclass(frozen=True, eq=False)
class Views:
    """The discrete part of P1: I candidate targets, none of them inspected yet, and Φ orientations.

    Attributes:
        facets: (I,), each candidate's index in the structure.
        value: (I, N), what seeing it first at τ is worth: w2·r_i with the cost-to-go, falling with τ.
        frame_normals: −Γφ, (Φ, 5, 3). Candidate i is in the pyramid when these, times p, are at most
        frame_offsets: (I, Φ, 5).
        facing: b[i,φ], (I, Φ): whether back-face elimination lets φ show i.
        sight: (I, R) half-spaces that keep incidence and line of sight; unused ones have an infinite offset.
        usable: (N, Φ), whether the gimbal can have φ at τ.
        slew: (Φ, Φ), the ticks needed between pictures with these orientations.
        corner_excess: metres by which the pyramid's corners are further from its apex than its base is.
    """

    facets: Ints
    value: Floats
    frame_normals: Floats
    frame_offsets: Floats
    facing: Bools
    sight: Halfspaces
    usable: Bools
    slew: Ints
    corner_excess: float = 0.0

    def region(self, targets: Sequence[int], orientation: int) -> Halfspaces:
        """The positions from which one picture shows all of `targets`."""
        # A slice is far quicker than a list, and most pictures have one target.
        chosen = slice(targets[0], targets[0] + 1) if len(targets) == 1 else list(targets)
        offsets = self.sight.offsets[chosen]
        used = np.isfinite(offsets)
        return Halfspaces(
            np.concatenate([self.frame_normals[orientation], self.sight.normals[chosen][used]]),
            np.concatenate([self.frame_offsets[chosen, orientation].min(axis=0), offsets[used]]),
        )

    def reward(self, pictures: Sequence[Picture]) -> float:
        """The value of the pictures, each target paid once."""
        paid: dict[int, float] = {}
        for tick, _, targets in pictures:
            for target in targets:
                paid[target] = max(paid.get(target, 0.0), self.value[target, tick])
        return float(sum(paid.values()))


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point of P1. `optimal` means proved so; `note` is for the flight's record."""

    x: Floats
    pictures: tuple[Picture, ...]
    objective: float
    optimal: bool = False
    note: str = ""


@dataclass(frozen=True, eq=False)
class Problem:
    """P1. `motion` alone is always feasible, so a solver can always claim no picture.

    Attributes:
        origin: (3,), the mesh-frame point that positions are measured from.
        reach: (2, N, 3), the low and high corners of boxes that p(τ) cannot leave.
        previous: the last plan's pictures, shifted by a tick: a first guess.
        hints: pictures that the guidance expects, in order, with rough ticks: a second guess.
        hull: with limits.collision = hull, its faces moved out by the clearance. The paper's constraint,
            that each segment lies outside one of them, may then stand in for the cells.
    """

    motion: Motion
    views: Views
    origin: Floats
    reach: Floats
    previous: tuple[Picture, ...] = ()
    hints: tuple[Picture, ...] = ()
    hull: Halfspaces | None = None

    @cached_property
    def possible(self) -> Bools:
        """(N, I, Φ): False where φ certainly cannot show i at τ."""
        views, middle, half = self.views, self.reach.mean(axis=0), (self.reach[1] - self.reach[0]) / 2

        def least(normals: Floats) -> Floats:
            return np.moveaxis(normals @ middle.T - np.abs(normals) @ half.T, -1, 0)

        in_sight = (least(views.sight.normals) - views.sight.offsets).max(axis=2, initial=0) <= 0
        possible = in_sight[:, :, None] & views.facing & views.usable[:, None]
        for face, lowest in enumerate(np.moveaxis(least(views.frame_normals), -1, 0)):
            possible &= lowest[:, None] <= views.frame_offsets[:, :, face]
        return possible

    def objective(self, x: Floats, pictures: Sequence[Picture]) -> float:
        return self.motion.cost(x) - self.views.reward(pictures)

    def violation(self, solution: Solution) -> float:
        """By how much a solution breaks its worst constraint; infinite for a wrong discrete choice."""
        motion, views, x = self.motion, self.views, solution.x
        cell_rows, cell_upper, _ = motion.cell_rows
        excess = [motion.rows @ x - motion.upper, motion.lower - motion.rows @ x, cell_rows @ x - cell_upper]
        positions = motion.positions.at(x)
        for index, (tick, orientation, targets) in enumerate(solution.pictures):
            in_time = all(
                max(views.slew[other.orientation, orientation], 1) <= abs(tick - other.tick)
                for other in solution.pictures[:index]
            )
            if not (in_time and views.usable[tick, orientation] and views.facing[targets, orientation].all()):
                return np.inf
            region = views.region(targets, orientation)
            excess.append(region.normals @ positions[tick] - region.offsets)
        return float(np.concatenate(excess).max(initial=0))


class Solver(Protocol):
    def solve(self, problem: Problem, time_limit: float) -> Solution | None:
        """The best solution found within `time_limit` seconds, or None."""
