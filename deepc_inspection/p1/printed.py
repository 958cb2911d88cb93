"""The data and the variables of P1 as the paper prints it. Each term's `as_printed` adds its rows."""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.errors import PoorData
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.model import Model
from deepc_inspection.prediction.hankel import HankelBlocks
from deepc_inspection.signals import POSITION


@dataclass(frozen=True, eq=False)
class PaperProblem:
    """One tick, in the mesh's frame.

    Attributes:
        hankel: Up, Yp, Uf, Yf.
        past_inputs, past_outputs: u_o, (K, m), and y_o, (K, p).
        input_bounds: (m,), the greatest size of each input.
        marks: (I, 1, 3) centroids s_i, or (I, 3, 3) vertices.
        facing: (I, Φ), the verdicts of back-face elimination.
        rewards: r_i, (I,).
        inspected: Ξ, (I,).
        hull: the half-spaces of the structure's convex hull.
    """

    hankel: HankelBlocks
    past_inputs: Floats
    past_outputs: Floats
    input_bounds: Floats
    camera: Camera
    marks: Floats
    facing: Bools
    rewards: Floats
    inspected: Bools
    hull: Halfspaces
    w1: float
    w2: float


class Printed:
    """The variables, under the paper's names. `reach`, (2, N, 3), bounds p(τ), and so each big-M."""

    def __init__(self, given: PaperProblem) -> None:
        self.given, self.reach, self.model = given, _position_bounds(given), Model()
        (targets, orientations), horizon, model = given.facing.shape, self.reach.shape[1], self.model
        self.u = model.variables("u", (horizon, len(given.input_bounds)))
        self.y = model.variables("y", (horizon, given.past_outputs.shape[1]))
        self.p = self.y[:, POSITION]
        self.omega = model.binaries("omega", (orientations, horizon))
        self.b = model.binaries("b", (targets, orientations))
        self.psi = model.binaries("psi", (targets, orientations, horizon))
        self.gamma = model.binaries("gamma", (targets, horizon))
        self.xi = model.variables("xi", (targets, horizon + 1), 0, 1)


def _position_bounds(problem: PaperProblem) -> Floats:
    """(2, N, 3): the boxes that the input bounds keep p(τ) in."""
    up, yp, uf, yf = problem.hankel
    given, past = np.vstack([up, yp, uf]), np.r_[problem.past_inputs.ravel(), problem.past_outputs.ravel()]
    response = np.linalg.lstsq(given.T, yf.T, rcond=1e-11)[0].T
    if np.abs(response @ given - yf).max() > 1e-6:
        raise PoorData(
            "the paper's equations in g need exact data from a linear vehicle: on these, "
            "they leave the outputs undecided. Leave out the noise, or use the compact form"
        )
    horizon = len(uf) // len(problem.input_bounds)
    middle = response[:, : len(past)] @ past
    spread = np.abs(response[:, len(past) :]) @ np.tile(problem.input_bounds, horizon) + 1e-6
    return np.array([middle - spread, middle + spread]).reshape(2, horizon, -1)[..., POSITION]
