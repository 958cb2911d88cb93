"""A mixed-integer quadratic program that belongs to no solver, written with numpy's broadcasting."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from deepc_inspection.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Linear:
    """An array of expressions constant + Σ_k weights[..., k]·variable[columns[..., k]]."""

    columns: Ints
    weights: Floats
    constant: Floats

    __array_ufunc__ = None  # so that `array * linear` comes here

    @classmethod
    def of(cls, value: Any) -> "Linear":
        if isinstance(value, Linear):
            return value
        empty = np.zeros((*np.shape(value), 0))
        return cls(empty.astype(np.int64), empty, np.asarray(value, dtype=float))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.constant)

    def __getitem__(self, index: Any) -> "Linear":
        terms = (*(index if isinstance(index, tuple) else (index,)), slice(None))
        return Linear(self.columns[terms], self.weights[terms], np.asarray(self.constant[index]))

    def __add__(self, other: Any) -> "Linear":
        other = Linear.of(other)
        shape = np.broadcast_shapes(self.shape, other.shape)
        columns = np.concatenate([_spread(self.columns, shape), _spread(other.columns, shape)], axis=-1)
        weights = np.concatenate([_spread(self.weights, shape), _spread(other.weights, shape)], axis=-1)
        return Linear(columns, weights, np.asarray(self.constant + other.constant))

    def __mul__(self, factor: Any) -> "Linear":
        constant = np.asarray(self.constant * factor)
        return Linear(
            _spread(self.columns, constant.shape), self.weights * np.expand_dims(factor, -1), constant
        )

    def __sub__(self, other: Any) -> "Linear":
        return self + Linear.of(other) * -1

    def __rsub__(self, other: Any) -> "Linear":
        return self * -1 + other

    def __rmatmul__(self, matrix: Floats) -> "Linear":
        """The dot product along the last axis of both."""
        return (self * matrix).sum(axis=-1)

    __radd__, __rmul__ = __add__, __mul__

    def sum(self, axis: int) -> "Linear":
        axis %= len(self.shape)
        constant = np.asarray(self.constant.sum(axis=axis))
        shape = (*constant.shape, self.shape[axis] * self.columns.shape[-1])
        columns, weights = (
            np.moveaxis(terms, axis, -2).reshape(shape) for terms in (self.columns, self.weights)
        )
        return Linear(columns, weights, constant)

    def at(self, values: Floats) -> Floats:
        """What the expressions come to when the variables have these values."""
        return self.constant + (self.weights * values[self.columns]).sum(axis=-1)

    def assign(self, values: Floats, wanted: Any) -> None:
        """Of an array of variables: write into `values` what makes it equal `wanted`."""
        exists = self.weights[..., 0] != 0
        values[self.columns[..., 0][exists]] = (wanted - self.constant)[exists]


class Table(NamedTuple):
    """matrix·v + constant, with a name for each row."""

    matrix: sparse.csr_matrix
    constant: Floats
    names: list[str]


class Model:
    """minimise ‖squares‖² + Σ costs, subject to inequalities ≤ 0, equalities = 0 and the bounds."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self.binary: Bools = np.zeros(0, dtype=bool)
        self.priority: Ints = np.zeros(0, dtype=np.int64)
        self._blocks: dict[str, list[tuple[str, Linear, Ints]]] = {
            kind: [] for kind in ("squares", "costs", "inequalities", "equalities")
        }

    def variables(
        self,
        name: str,
        shape: tuple[int, ...],
        lower: Any = -np.inf,
        upper: Any = np.inf,
        where: Any = True,
    ) -> Linear:
        """Continuous variables, named like name_0_3. Outside `where` there is none, and the entry is 0."""
        where = np.broadcast_to(where, shape)
        columns = np.zeros(shape, dtype=np.int64)
        columns[where] = len(self.names) + np.arange(count := int(where.sum()))
        self.names += _numbered(name, np.argwhere(where))
        self.lower = np.r_[self.lower, np.broadcast_to(lower, shape)[where]]
        self.upper = np.r_[self.upper, np.broadcast_to(upper, shape)[where]]
        self.binary = np.r_[self.binary, np.zeros(count, dtype=bool)]
        self.priority = np.r_[self.priority, np.zeros(count, dtype=np.int64)]
        return Linear(columns[..., None], where[..., None].astype(float), np.zeros(shape))

    def binaries(self, name: str, shape: tuple[int, ...], where: Any = True, priority: int = 0) -> Linear:
        """Solvers branch first on those with the highest `priority`."""
        first, variables = len(self.names), self.variables(name, shape, 0, 1, where)
        self.binary[first:], self.priority[first:] = True, priority
        return variables

    def bound(self, variables: Linear, lower: Any, upper: Any) -> None:
        variables.assign(self.lower, lower)
        variables.assign(self.upper, upper)

    def at_most(self, name: str, left: Any, right: Any, where: Any = True) -> None:
        self._add("inequalities", name, Linear.of(left) - right, where)

    def equal(self, name: str, left: Any, right: Any, where: Any = True) -> None:
        self._add("equalities", name, Linear.of(left) - right, where)

    def add_cost(self, terms: Any) -> None:
        self._add("costs", "cost", Linear.of(terms), True)

    def add_squares(self, terms: Linear) -> None:
        """`terms` must have no constant."""
        self._add("squares", "square", terms, True)

    @property
    def constraint_count(self) -> int:
        return sum(len(at) for kind in ("inequalities", "equalities") for _, _, at in self._blocks[kind])

    @property
    def cost(self) -> tuple[Floats, float]:
        """The objective's linear part: a weight for each variable, and the constant."""
        matrix, constant, _ = self.table("costs")
        return np.asarray(matrix.sum(axis=0)).ravel(), float(constant.sum())

    def table(self, kind: str) -> Table:
        """All the squares, costs, inequalities or equalities."""
        matrices, constants, names = [sparse.csr_matrix((0, len(self.names)))], [np.zeros(0)], []
        for name, rows, indices in self._blocks[kind]:
            row, term = np.nonzero(rows.weights)
            entries = rows.weights[row, term], (row, rows.columns[row, term])
            matrices.append(sparse.csr_matrix(entries, shape=(len(indices), len(self.names))))
            constants.append(rows.constant)
            names += _numbered(name, indices)
        return Table(sparse.vstack(matrices, format="csr"), np.concatenate(constants), names)

    def _add(self, kind: str, name: str, rows: Linear, where: Any) -> None:
        where = np.broadcast_to(where, rows.shape)
        self._blocks[kind].append((name, rows[where], np.argwhere(where)))


class Answer(NamedTuple):
    """The best point that a solver found, and whether it proved that none is better."""

    values: Floats
    objective: float
    optimal: bool


class Engine(Protocol):
    """An MIQP solver. `capacity` is the most variables and constraints that its licence allows, if any."""

    name: str
    capacity: tuple[int, int] | None

    def minimise(
        self, model: Model, time_limit: float, gap: float, start: Floats | None = None
    ) -> Answer | None:
        """Stop within `gap` (absolute) of the optimum, or at the time limit. None if no point was found."""


def farthest(normals: Floats, box: Floats) -> Floats:
    """The greatest normal·p between the corners box[0] and box[1]: what a big-M is made from."""
    return np.maximum(normals * box[0], normals * box[1]).sum(axis=-1)


def _spread(terms: Any, shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(terms, (*shape, terms.shape[-1]))


def _numbered(name: str, indices: Ints) -> list[str]:
    return ["_".join([name, *map(str, index)]) for index in indices.tolist()]
