"""The solvers of P1. Each takes a `Problem` and gives a `Solution`.

search                      the default: anytime, and needs nothing
exact                       shortlist → compact (→ licence) → gurobi or scip
model_files                 LP and MPS files
"""

from deepc_inspection.p1.problem import Solver
from deepc_inspection.p1.solvers.search import Search
from deepc_inspection.settings import Settings

# A tick solves P1 again when the answer fails the check against the mesh, so one solve gets this much.
SHARE_OF_TIME_LEFT = 0.6


def make_solver(settings: Settings) -> Solver:
    """The solver that `solver.name` asks for. Raises MissingExtra if it cannot run here."""
    search = Search(settings.solver.max_qps)
    if settings.solver.name == "search":
        return search
    from deepc_inspection.p1.solvers.exact import Exact
    from deepc_inspection.p1.solvers.gurobi import Gurobi
    from deepc_inspection.p1.solvers.scip import Scip

    return Exact(Gurobi() if settings.solver.name == "gurobi" else Scip(), search, SHARE_OF_TIME_LEFT)
