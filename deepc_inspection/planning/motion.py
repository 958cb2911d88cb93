"""The convex part of P1: DeePC's prediction, the cost and the limits, made always feasible."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.p1.problem import Affine, Halfspaces, Motion
from deepc_inspection.p1.qp import solve_qp
from deepc_inspection.planning.limits import Rows, hover_rows, input_bounds, vehicle_rows
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, VELOCITY

FEASIBLE = 2e-6
SETPOINT_DAMPING = 0.05
# A plan that is outside the geofence comes back by this much a tick, so that it stays near a checked path.
RETURN_M = 0.3
# Weights on limits that cannot all be kept: the vehicle's own come first, then the clearance, then the box.
SLACK_WEIGHTS = (1e6, 1e5, 1e3)


@dataclass(frozen=True)
class Forecast:
    """DeePC's inputs and outputs over the horizon, affine in x = u / scale. Positions are from `origin`."""

    inputs: Affine
    outputs: Affine
    origin: Floats
    scale: Floats

    @classmethod
    def of(cls, predictor: Predictor) -> "Forecast":
        free, gain = predictor.predict()
        horizon, origin = len(free), free[0, POSITION]
        free = free.copy()
        free[:, POSITION] -= origin
        scale = np.tile(predictor.input_scale, horizon)
        inputs = Affine(
            np.zeros_like(scale).reshape(horizon, -1), np.diag(scale).reshape(horizon, -1, len(scale))
        )
        return cls(inputs, Affine(free, gain * scale), origin, scale)

    @property
    def positions(self) -> Affine:
        return self.outputs.select(np.s_[:, POSITION])

    def decision(self, inputs: Floats) -> Floats:
        """The x that gives `inputs`, (N, m)."""
        return inputs.ravel() / self.scale

    def largest(self, settings: Settings) -> Floats:
        """The bound on the size of each entry of x."""
        return np.resize(input_bounds(settings), len(self.scale)) / self.scale

    def reach(self, settings: Settings) -> Floats:
        """(2, N, 3): boxes that no feasible p(τ) leaves."""
        free, gain = self.positions
        spread = np.abs(gain) @ self.largest(settings)
        low, high = free - spread - 1e-6, free + spread + 1e-6
        stride = 1.1 * settings.limits.speed * settings.deepc.period
        for tick in range(1, len(free)):
            low[tick] = np.clip(low[tick - 1] - stride, low[tick], high[tick])
            high[tick] = np.clip(high[tick - 1] + stride, low[tick], high[tick])
        return np.array([low, high])


class Handling(NamedTuple):
    """What the data say of the vehicle.

    Attributes:
        lead: the first τ whose horizontal position a new command can move.
        agility: (3,), by how much the metres a tick can change from one tick to the next.
    """

    lead: int
    agility: Floats

    @classmethod
    def probe(cls, forecast: Forecast, settings: Settings) -> "Handling":
        """Ask the predictor how hard the vehicle can start from rest within its limits."""
        at_rest = Affine(np.zeros_like(forecast.outputs.free), forecast.outputs.gain)
        horizon, size = len(at_rest.free), len(forecast.scale)
        effect = np.abs(forecast.positions.gain[:, :2]).max(axis=(1, 2))
        lead = int(np.argmax(effect > max(0.01 * effect[:8].max(), 1e-6)))
        agility = np.zeros(3)
        for axis, channel in enumerate(VELOCITY):
            gains = at_rest.gain[:, channel]
            first = int(np.argmax(np.abs(gains).max(axis=1) > 0.05 * np.abs(gains[:6]).max()))
            headings = np.tile(np.eye(3)[axis], (horizon, 1))
            rows = Rows.stack([
                hover_rows(forecast.inputs, at_rest),
                vehicle_rows(forecast.inputs, at_rest, settings, settings.limits.speed, headings),
            ])  # fmt: skip
            x = solve_qp(1e-4 * np.eye(size), -gains[first], rows.matrix, rows.lower, rows.upper)
            agility[axis] = 0 if x is None else gains[first] @ x * settings.deepc.period
        if lead == 0 or agility.min() < 1e-4:
            raise BadInput(
                f"deepc.horizon ({horizon}) is too short: this vehicle cannot start and stop within it"
            )
        return cls(lead, agility)


class MotionBuilder:
    """Holds what stays the same while the cells are refined."""

    def __init__(
        self, forecast: Forecast, settings: Settings, vehicle: Rows, box: Floats, wishes: Floats, pull: Floats
    ) -> None:
        """`box`, (2, 3), bounds the positions. They are drawn to `wishes`, (N, 3), with weights `pull`."""
        self._forecast, self._positions, self.origin = forecast, forecast.positions, forecast.origin
        self._hover, self._vehicle = hover_rows(forecast.inputs, forecast.outputs), vehicle
        self._box = Rows.bounding(self._positions, *(box - forecast.origin))
        self._largest = forecast.largest(settings)
        size = len(forecast.scale)
        changes = np.diff(forecast.inputs.gain, axis=0).reshape(-1, size)
        weights = np.repeat(pull, 3)
        gain, miss = (
            self._positions.gain.reshape(-1, size),
            (self._positions.free - wishes + forecast.origin).ravel(),
        )
        hessian = 2 * (settings.cost.smoothness * changes.T @ changes + (gain.T * weights) @ gain)
        if settings.vehicle.command == "velocity":
            # Hitting each tick's position exactly makes an autopilot's setpoints ring from tick to tick.
            hessian += 2 * SETPOINT_DAMPING * settings.deepc.period**2 * pull.max() * changes.T @ changes
        # Inputs that move nothing in the cost, such as yaw torque, would leave the optimum undecided.
        self._hessian = hessian + 1e-5 * pull.max() * np.eye(size)
        self._gradient, self._constant = 2 * (gain.T * weights) @ miss, float(weights @ miss**2)

    def build(self, cells: list[Halfspaces], incumbent: Floats) -> tuple[Motion, Floats, Floats]:
        """The motion problem, a feasible x, and the metres by which each cell had to be widened for it.

        On exact data the last plan, shifted, is feasible as it is. After a gust it may be that nothing is:
        then the limits give way by as little as they can, which leads back out to where they hold.
        """
        now = self._box.matrix @ incumbent
        box = self._box._replace(
            lower=np.minimum(self._box.lower, now + RETURN_M),
            upper=np.maximum(self._box.upper, now - RETURN_M),
        )
        fixed = [self._hover, self._vehicle, box]
        motion = self._motion(Rows.stack(fixed), cells)
        cell_matrix, cell_upper, cell_ticks = motion.cell_rows
        space = Rows(cell_matrix, np.full(len(cell_upper), -np.inf), cell_upper, cell_ticks)
        groups = [Rows.stack([self._hover, self._vehicle]), space, box]
        every = Rows.stack(groups)
        x = incumbent
        if np.maximum(every.matrix @ x - every.upper, every.lower - every.matrix @ x).max() > FEASIBLE:
            x = self._least_violation(incumbent, groups)
        path = self._positions.at(x)
        ends = [cell.normals @ path[tick : tick + 2].T for tick, cell in enumerate(cells)]
        excess = [
            np.maximum(end.max(axis=1) - cell.offsets, 0) for end, cell in zip(ends, cells, strict=True)
        ]
        widened = [
            Halfspaces(cell.normals, cell.offsets + more) for cell, more in zip(cells, excess, strict=True)
        ]
        rows = Rows.stack(fixed)
        value, equality = rows.matrix @ x, rows.lower == rows.upper
        lower = np.where(equality, value, np.minimum(rows.lower, value))
        upper = np.where(equality, value, np.maximum(rows.upper, value))
        motion = self._motion(Rows(rows.matrix, lower, upper, rows.ticks), widened)
        return motion, x, np.array([more.max(initial=0) for more in excess])

    def _least_violation(self, incumbent: Floats, groups: list[Rows]) -> Floats:
        """The x nearest to the incumbent among those that break the limits least."""
        size, horizon, every = len(incumbent), len(self._positions.free), Rows.stack(groups)
        gain = self._positions.gain.reshape(-1, size)
        nearness = gain.T @ gain + 1e-3 * np.eye(size)
        x = solve_qp(nearness, -nearness @ incumbent, every.matrix, every.lower, every.upper)
        if x is not None:
            return x
        # One slack a tick for each group.
        slack = np.eye(3 * horizon)[
            np.concatenate([k * horizon + rows.ticks for k, rows in enumerate(groups)])
        ]
        above, below = np.isfinite(every.upper), np.isfinite(every.lower)
        matrix = np.vstack([np.c_[every.matrix, -slack][above], np.c_[-every.matrix, -slack][below]])
        upper = np.r_[every.upper[above], -every.lower[below]]
        hessian = np.diag(np.r_[np.zeros(size), np.repeat(SLACK_WEIGHTS, horizon)])
        hessian[:size, :size] = nearness
        gradient = np.r_[-nearness @ incumbent, np.zeros(3 * horizon)]
        # The input bounds never give way.
        matrix = np.vstack([matrix, np.eye(size, len(hessian))])
        lower = np.r_[np.full(len(upper), -np.inf), -self._largest]
        x = solve_qp(hessian, gradient, matrix, lower, np.r_[upper, self._largest])
        return incumbent if x is None else x[:size]

    def _motion(self, rows: Rows, cells: list[Halfspaces]) -> Motion:
        return Motion(
            self._forecast.inputs, self._positions, self._hessian, self._gradient, self._constant,
            rows.matrix, rows.lower, rows.upper, cells,
        )  # fmt: skip
