"""The input bounds:  |u(τ)| ≤ u_max, for each input."""

import numpy as np

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows, Term


def input_bounds(now: Vehicle) -> Term:
    most = kind_of(now.settings).input_bounds(now.settings.limits) * (1 - 1e-6)
    return Term(limits=[Rows.bounding(now.forecast.inputs.select(np.s_[:-1]), -most, most)])


def as_printed(p1: Printed) -> None:
    p1.model.bound(p1.u, -p1.given.input_bounds, p1.given.input_bounds)
