"""Small dense QPs, by DAQP."""

import daqp
import numpy as np

from deepc_inspection.arrays import Floats

EQUALITY = 5  # DAQP's flag for a row that is always active
UNBOUNDED = 1e30


def solve_qp(hessian: Floats, gradient: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """Minimise ½ x'Hx + f'x with lower ≤ rows·x ≤ upper. None if there is no such x."""
    sense = np.where(lower == upper, EQUALITY, 0).astype(np.intc)
    x, _, status, _ = daqp.solve(
        hessian, gradient, rows, np.minimum(upper, UNBOUNDED), np.maximum(lower, -UNBOUNDED), sense,
        primal_tol=1e-7, eps_prox=0,
    )  # fmt: skip
    return x if status > 0 and np.isfinite(x).all() else None
