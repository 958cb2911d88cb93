"""The limit on acceleration, if there is one:  ‖v(τ+1) − v(τ)‖ ≤ a_max·Ts."""

from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows, Term


def acceleration(now: Vehicle) -> Term:
    if (most := now.settings.limits.acceleration) is None:
        return Term()
    return Term(
        limits=[Rows.norm(now.forecast.velocities.changes(), most * now.settings.deepc.period * (1 - 1e-6))]
    )
