"""Gurobi, the paper's solver."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import MissingExtra
from deepc_inspection.p1.model import Answer, Model

# What the licence inside the gurobipy wheel allows: variables under a quadratic cost, and constraints.
WHEEL_CAPACITY = (200, 2000)
WAY_OUT = "or use --solver scip or --solver search, which need no licence"


class Gurobi:
    name = "Gurobi"

    def __init__(self) -> None:
        try:
            import gurobipy
        except ImportError:
            raise MissingExtra(
                f'solver.name gurobi needs gurobipy: run pip install ".[gurobi]" in the clone, {WAY_OUT}'
            ) from None
        self._gurobipy = gurobipy
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
            self.capacity = WHEEL_CAPACITY if self._is_size_limited() else None
        except gurobipy.GurobiError as error:
            raise _refusal(error) from None

    def minimise(
        self, model: Model, time_limit: float, gap: float, start: Floats | None = None
    ) -> Answer | None:
        deadline = time.perf_counter() + time_limit
        squares, inequalities, equalities = map(model.table, ("squares", "inequalities", "equalities"))
        weights, constant = model.cost
        try:
            with self._gurobipy.Model(env=self._environment) as program:
                kinds = np.where(model.binary, "B", "C")
                v = program.addMVar(len(kinds), lb=model.lower, ub=model.upper, vtype=kinds)
                program.addMConstr(inequalities.matrix, v, "<", -inequalities.constant)
                program.addMConstr(equalities.matrix, v, "=", -equalities.constant)
                program.setMObjective((squares.matrix.T @ squares.matrix).tocsr(), weights, constant, v, v, v)
                v.setAttr("BranchPriority", model.priority)
                if start is not None:
                    v.setAttr("Start", start)
                program.setParam("MIPGap", 0)
                program.setParam("MIPGapAbs", gap)
                program.setParam("TimeLimit", max(deadline - time.perf_counter(), 0))
                # On the main thread Gurobi takes Ctrl-C for itself, and the mission would fly on.
                with ThreadPoolExecutor(1) as thread:
                    thread.submit(program.optimize).result()
                if not program.SolCount:
                    return None
                return Answer(np.asarray(v.X), program.ObjVal, program.Status == self._gurobipy.GRB.OPTIMAL)
        except self._gurobipy.GurobiError as error:
            raise _refusal(error) from None

    def _is_size_limited(self) -> bool:
        """Gurobi tells only by refusing a model."""
        with self._gurobipy.Model(env=self._environment) as program:
            v = program.addMVar(WHEEL_CAPACITY[0] + 1)
            program.setObjective(v @ v)
            try:
                program.optimize()
            except self._gurobipy.GurobiError as error:
                if error.errno != self._gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise
                return True
        return False


def _refusal(error: Exception) -> MissingExtra:
    return MissingExtra(
        f"Gurobi will not run: {str(error).strip().rstrip('.')}. Check the licence that GRB_LICENSE_FILE "
        f"or ~/gurobi.lic holds, upgrade gurobipy if its own licence has expired, {WAY_OUT}"
    )
