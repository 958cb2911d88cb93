"""What the data say of how the vehicle handles, within P1's limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.p1.qp import solve_qp
from deepc_inspection.p1.situation import Vehicle
from deepc_inspection.p1.term import Rows
from deepc_inspection.p1.terms import vehicle_limits
from deepc_inspection.prediction.forecast import Affine, Forecast
from deepc_inspection.settings import Settings


class Handling(NamedTuple):
    """`lead` is the first τ whose horizontal position a new command can move. `agility`, (3,), is by how
    much the metres a tick can change from one tick to the next."""

    lead: int
    agility: Floats

    @classmethod
    def probe(cls, forecast: Forecast, settings: Settings) -> "Handling":
        """Ask the predictor how hard the vehicle can start from rest."""
        at_rest = replace(
            forecast, outputs=Affine(np.zeros_like(forecast.outputs.free), forecast.outputs.gain)
        )
        horizon, size = settings.deepc.horizon, len(forecast.scale)
        effect = np.abs(forecast.positions.gain[:, :2]).max(axis=(1, 2))
        lead, agility = int(np.argmax(effect > max(0.01 * effect[:8].max(), 1e-6))), np.zeros(3)
        for axis, gains in enumerate(at_rest.velocities.gain.swapaxes(0, 1)):
            first = int(np.argmax(np.abs(gains).max(axis=1) > 0.05 * np.abs(gains[:6]).max()))
            vehicle = Vehicle(
                settings, at_rest, settings.limits.speed, np.tile(np.eye(3)[axis], (horizon, 1))
            )
            rows = Rows.stack([rows for term in vehicle_limits(vehicle) for rows in term.limits])
            x = solve_qp(1e-4 * np.eye(size), -gains[first], rows.matrix, rows.lower, rows.upper)
            agility[axis] = 0 if x is None else gains[first] @ x * settings.deepc.period
        if lead == 0 or agility.min() < 1e-4:
            raise BadInput(
                f"deepc.horizon ({horizon}) is too short: this vehicle cannot start and stop within it"
            )
        return cls(lead, agility)
