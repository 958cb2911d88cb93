"""The vehicle's behaviour, by DeePC:  Up g = u_o,  Yp g = y_o,  Uf g = u,  Yf g = y.

As flown, `prediction/condensed.py` has eliminated g, so u and y are affine in the decision vector x.
"""

from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def behaviour(now: Situation) -> Term:
    return Term(behaviour=now.forecast)


def as_printed(p1: Printed) -> None:
    model, (up, yp, uf, yf) = p1.model, p1.given.hankel
    horizon, columns = p1.u.shape[0], up.shape[1]
    g = model.variables("g", (columns,))
    model.equal("past_input", up @ g, p1.given.past_inputs.ravel())
    model.equal("past_output", yp @ g, p1.given.past_outputs.ravel())
    model.equal("input", uf.reshape(horizon, -1, columns) @ g, p1.u)
    model.equal("output", yf.reshape(horizon, -1, columns) @ g, p1.y)
