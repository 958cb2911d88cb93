"""SCIP, which is open source."""

import time
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import MissingExtra
from deepc_inspection.p1.model import Answer, Model, Table

PARAMETERS: dict[str, Any] = {
    "misc/catchctrlc": False,  # Ctrl-C must reach the mission, which brakes to a hover
    "nlp/disable": True,  # tangents to the squares do as well, without calls to Ipopt
}


class Scip:
    name = "SCIP"
    capacity: tuple[int, int] | None = None

    def __init__(self) -> None:
        try:
            import pyscipopt
        except ImportError:
            raise MissingExtra(
                'solver.name scip needs pyscipopt: run pip install ".[scip]" in the clone, '
                "or use --solver search, which needs nothing"
            ) from None
        self._scip = pyscipopt

    def minimise(
        self, model: Model, time_limit: float, gap: float, start: Floats | None = None
    ) -> Answer | None:
        deadline = time.perf_counter() + time_limit
        # Always a new model: optimising one a second time can abort the process.
        program = self._scip.Model()
        program.hideOutput()
        v = self._add_variables(program, model)
        for row in self._rows(model.table("inequalities"), v):
            program.addCons(row <= 0)
        for row in self._rows(model.table("equalities"), v):
            program.addCons(row == 0)
        # SCIP's objective is linear, so a variable stands above each square.
        squares, roots, heights = model.table("squares"), [], []
        for row in self._rows(squares, v):
            roots.append(program.addVar(lb=None))
            heights.append(program.addVar(obj=1))
            program.addCons(row == roots[-1])
            program.addCons(roots[-1] * roots[-1] <= heights[-1])
        if start is not None:
            guess, sides = program.createSol(), squares.matrix @ start
            for variable, value in zip([*v, *roots, *heights], np.r_[start, sides, sides**2], strict=True):
                program.setSolVal(guess, variable, value)
            program.addSol(guess)

        program.setSeparating(self._scip.SCIP_PARAMSETTING.OFF)
        program.setHeuristics(self._scip.SCIP_PARAMSETTING.FAST)
        program.setPresolve(self._scip.SCIP_PARAMSETTING.FAST)
        left = float(np.clip(deadline - time.perf_counter(), 0, program.infinity()))
        program.setParams({**PARAMETERS, "limits/absgap": gap, "limits/time": left})
        program.optimize()
        if not program.getNSols():
            return None
        best = program.getBestSol()
        values = np.array([program.getSolVal(best, variable) for variable in v])
        return Answer(values, program.getSolObjVal(best), program.getStatus() in ("optimal", "gaplimit"))

    def _add_variables(self, program: Any, model: Model) -> list[Any]:
        weights, constant = model.cost
        program.addObjoffset(constant)
        lower, upper = np.clip([model.lower, model.upper], -program.infinity(), program.infinity())
        v = [
            program.addVar(vtype="B" if binary else "C", lb=low, ub=high, obj=weight)
            for binary, low, high, weight in zip(model.binary, lower, upper, weights, strict=True)
        ]
        for column in np.flatnonzero(model.priority):
            program.chgVarBranchPriority(v[column], int(model.priority[column]))
        return v

    def _rows(self, table: Table, v: list[Any]) -> list[Any]:
        starts, columns, weights = (
            part.tolist() for part in (table.matrix.indptr, table.matrix.indices, table.matrix.data)
        )
        return [
            self._scip.quicksum(weights[k] * v[columns[k]] for k in range(starts[row], starts[row + 1]))
            + constant
            for row, constant in enumerate(table.constant.tolist())
        ]
