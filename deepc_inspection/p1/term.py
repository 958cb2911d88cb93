"""What a cost or a constraint can add to P1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.halfspaces import Halfspaces, inside_ball
from deepc_inspection.prediction.forecast import Affine, Forecast

# Rows this flat in x describe what is already decided.
IMMOVABLE = 1e-7


class Rows(NamedTuple):
    """lower ≤ matrix·x ≤ upper. `ticks` says which τ each row is about."""

    matrix: Floats
    lower: Floats
    upper: Floats
    ticks: Ints

    @classmethod
    def bounding(cls, signal: Affine, lower: Floats | float, upper: Floats | float, first: int = 0) -> "Rows":
        """Bounds on every entry of a signal whose first row is tick `first`."""
        matrix = signal.gain.reshape(signal.free.size, signal.gain.shape[-1])
        low, high = (lower - signal.free).ravel(), (upper - signal.free).ravel()
        ticks = first + np.repeat(np.arange(len(signal.free)), signal.free.shape[1])
        kept = (np.abs(matrix).max(axis=1) > IMMOVABLE) & (np.isfinite(low) | np.isfinite(high))
        return cls(matrix[kept], low[kept], high[kept], ticks[kept])

    @classmethod
    def norm(cls, signal: Affine, most: float, directions: Floats | None = None) -> "Rows":
        """‖signal‖ ≤ most, by a polytope inside the ball, with a sharp vertex on each of `directions`."""
        rings = (0, 45, 90, 135, 180) if directions is None else (0, 12, 32, 62, 100, 140, 180)
        normals, offsets = inside_ball(rings, directions)
        along = Affine((normals @ signal.free[..., None])[..., 0], normals @ signal.gain)
        return cls.bounding(along, -np.inf, most * offsets)

    @classmethod
    def stack(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def excess(self, x: Floats) -> float:
        """By how much x breaks the worst row."""
        values = self.matrix @ x
        return float(np.maximum(values - self.upper, self.lower - values).max(initial=0))


class Squares(NamedTuple):
    """Σ_τ weights[τ]·‖signal(τ)‖²."""

    signal: Affine
    weights: Floats | float


@dataclass(eq=False)
class Term:
    """A term fills in what it is about. I candidate targets, Φ orientations, N ticks.

    Attributes:
        behaviour: u and y, affine in x.
        squares: costs.
        value: (I, N), the gain from first seeing target i at τ.
        limits: what the vehicle must keep. When not all can be kept, these come first.
        cells: N − 1 convex regions, one for each segment of the path. These come second.
        box: bounds on the position. These come last.
        hull: planes such that a segment beyond any one of them need not keep to its cell.
        frame: (Φ, 5, 3) and (I, Φ, 5), where the camera must be for φ to show i.
        region: (I, R), where it must be for any orientation to show i. With six columns, the last three
            are for its velocity. Unused rows have an infinite offset.
        facing: (I, Φ), whether φ may show i.
        usable: (N, Φ), whether there may be a picture with φ at τ.
        spacing: the least ticks between pictures with two orientations, (Φ, Φ) or one number.
    """

    behaviour: Forecast | None = None
    squares: Sequence[Squares] = ()
    value: Floats | None = None
    limits: Sequence[Rows] = ()
    cells: Sequence[Halfspaces] | None = None
    box: Rows | None = None
    hull: Halfspaces | None = None
    frame: Halfspaces | None = None
    region: Halfspaces | None = None
    facing: Bools | None = None
    usable: Bools | None = None
    spacing: Ints | int | None = None


def given(terms: Sequence[Term], part: str) -> list[Any]:
    """What the terms that have this part give for it."""
    return [found for term in terms if (found := getattr(term, part)) is not None]
