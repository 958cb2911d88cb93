"""A model as the text of an LP or a free-format MPS file. Neither needs a solver to be installed."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.p1.model import Model

# Some readers refuse long lines.
TERMS_PER_LINE = 4


def lp_text(model: Model) -> str:
    def wrapped(terms: list[str]) -> str:
        return "\n   ".join(
            " ".join(terms[k : k + TERMS_PER_LINE]) for k in range(0, len(terms), TERMS_PER_LINE)
        )

    def linear(columns: Ints, weights: Floats) -> str:
        terms = [f"{weight:+.17g} {names[column]}" for column, weight in zip(columns, weights, strict=True)]
        return wrapped(terms or [f"0 {names[0]}"])

    names, (weights, constant), hessian = model.names, model.cost, _upper_hessian(model)
    squares = [
        f"{value:+.17g} {names[i]} ^2" if i == j else f"{2 * value:+.17g} {names[i]} * {names[j]}"
        for i, j, value in zip(hessian.row, hessian.col, hessian.data, strict=True)
    ]
    lines = ["Minimize", f" cost: {linear(np.flatnonzero(weights), weights[weights != 0])}"]
    lines += [f"   + [ {wrapped(squares)} ] / 2"] * bool(squares)
    lines += [f"   {constant:+.17g}"] * bool(constant)
    lines.append("Subject To")
    for kind, sense in (("inequalities", "<="), ("equalities", "=")):
        matrix, constants, rows = model.table(kind)
        for name, start, end, side in zip(
            rows, matrix.indptr, matrix.indptr[1:], 0 - constants, strict=False
        ):
            lines.append(
                f" {name}: {linear(matrix.indices[start:end], matrix.data[start:end])} {sense} {side:.17g}"
            )
    lines.append("Bounds")
    for k in np.flatnonzero(~model.binary):
        lines.append(f" {model.lower[k]:.17g} <= {names[k]} <= {model.upper[k]:+.17g}")
    lines += ["Binaries", *(f" {names[k]}" for k in np.flatnonzero(model.binary)), "End\n"]
    return "\n".join(lines)


def mps_text(model: Model) -> str:
    names, (weights, constant), hessian = model.names, model.cost, _upper_hessian(model)
    below, equal = model.table("inequalities"), model.table("equalities")
    rows = ["cost", *below.names, *equal.names]
    kinds = "N" + "L" * len(below.names) + "E" * len(equal.names)
    matrix = sparse.vstack([below.matrix, equal.matrix], format="csc")
    lines = [
        "NAME P1",
        "ROWS",
        *(f" {kind}  {row}" for kind, row in zip(kinds, rows, strict=True)),
        "COLUMNS",
    ]
    for name, weight, start, end in zip(names, weights, matrix.indptr, matrix.indptr[1:], strict=False):
        entries = zip([0, *matrix.indices[start:end] + 1], [weight, *matrix.data[start:end]], strict=True)
        lines += [f"    {name}  {rows[row]}  {value:.17g}" for row, value in entries]
    sides = -np.r_[constant, below.constant, equal.constant]
    lines += ["RHS", *(f"    rhs  {rows[row]}  {sides[row]:.17g}" for row in np.flatnonzero(sides))]
    lines += ["BOUNDS", *_mps_bounds(model), "QUADOBJ"]
    squares = zip(hessian.row, hessian.col, hessian.data, strict=True)
    lines += [f"    {names[i]}  {names[j]}  {value:.17g}" for i, j, value in squares]
    return "\n".join([*lines, "ENDATA\n"])


def _mps_bounds(model: Model) -> Iterator[str]:
    for name, binary, lower, upper in zip(model.names, model.binary, model.lower, model.upper, strict=True):
        if binary:
            yield f" BV bound  {name}"
            continue
        yield f" LO bound  {name}  {lower:.17g}" if np.isfinite(lower) else f" MI bound  {name}"
        yield f" UP bound  {name}  {upper:.17g}" if np.isfinite(upper) else f" PL bound  {name}"


def _upper_hessian(model: Model) -> sparse.coo_matrix:
    """The upper triangle of Q, in ½ v'Qv."""
    squares = model.table("squares").matrix
    return sparse.triu(2 * squares.T @ squares, format="csr").tocoo()
