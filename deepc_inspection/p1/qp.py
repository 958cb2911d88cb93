"""Small dense QPs, by DAQP."""

import daqp
import numpy as np

from deepc_inspection.arrays import Floats

EQUALITY = 5  # DAQP's flag for a row that is always active
UNBOUNDED = 1e30  # DAQP's infinity
NOT_CONVEX = -5  # its status also for pivots that span many decades, as over a long horizon


def solve_qp(hessian: Floats, gradient: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """Minimise ½ x'Hx + f'x with lower ≤ rows·x ≤ upper. None if there is no such x."""
    sense = np.where(lower == upper, EQUALITY, 0).astype(np.intc)
    x, _, status, _ = daqp.solve(
        hessian, gradient, rows, np.minimum(upper, UNBOUNDED), np.maximum(lower, -UNBOUNDED), sense,
        primal_tol=1e-7, eps_prox=0,
    )  # fmt: skip
    if status == NOT_CONVEX:
        # In these coordinates the Hessian is the identity.
        curvatures, axes = np.linalg.eigh(hessian)
        basis = axes / np.sqrt(np.maximum(curvatures, 1e-16 * curvatures[-1]))
        x = solve_qp(np.eye(len(basis)), gradient @ basis, rows @ basis, lower, upper)
        return None if x is None else basis @ x
    return x if status > 0 and np.isfinite(x).all() else None
