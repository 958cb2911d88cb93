"""Smooth inputs:  w1 Σ_{τ=1…N−1} ‖u(τ) − u(τ−1)‖²."""

import numpy as np

from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Squares, Term


def smoothness(now: Situation) -> Term:
    return Term(squares=[Squares(now.forecast.inputs.changes(), now.settings.cost.smoothness)])


def as_printed(p1: Printed) -> None:
    p1.model.add_squares(np.sqrt(p1.given.w1) * (p1.u[1:] - p1.u[:-1]))
