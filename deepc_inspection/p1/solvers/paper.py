"""Problem P1 as the paper prints it, to be read beside the paper. It is too large to fly on.

Three things are mended: γ is bounded by the sum over φ and not by each term, "in view" is a plain big-M and
not a product of variables, and each M comes from the real bounds. docs/paper.md maps each equation.
"""

from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.camera.back_face import faces_axis
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.errors import PoorData
from deepc_inspection.p1.problem import Halfspaces
from deepc_inspection.p1.solvers.model import Linear, Model, farthest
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
        normals: n_i, (I, 3). Zeros turn back-face elimination off, since they give b = 1.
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
    normals: Floats
    rewards: Floats
    inspected: Bools
    hull: Halfspaces
    w1: float
    w2: float


def paper_model(problem: PaperProblem) -> Model:
    model, box = Model(), _position_bounds(problem)
    u, p = _behaviour(model, problem, horizon=box.shape[1])
    gamma = _inspection(model, problem, p, box)
    xi = _inspection_dynamics(model, problem, gamma)
    _collision(model, problem.hull, p, box)
    model.add_squares(np.sqrt(problem.w1) * (u[1:] - u[:-1]))
    model.add_cost(-problem.w2 * problem.rewards * xi[:, -1])
    return model


def _behaviour(model: Model, problem: PaperProblem, horizon: int) -> tuple[Linear, Linear]:
    """Up g = u_o, Yp g = y_o, Uf g = u, Yf g = y, and the input bounds. Gives u and the positions."""
    up, yp, uf, yf = problem.hankel
    columns = up.shape[1]
    g = model.variables("g", (columns,))
    u = model.variables("u", (horizon, len(uf) // horizon), -problem.input_bounds, problem.input_bounds)
    y = model.variables("y", (horizon, len(yf) // horizon))
    model.equal("past_input", up @ g, problem.past_inputs.ravel())
    model.equal("past_output", yp @ g, problem.past_outputs.ravel())
    model.equal("input", uf.reshape(horizon, -1, columns) @ g, u)
    model.equal("output", yf.reshape(horizon, -1, columns) @ g, y)
    return u, y[:, POSITION]


def _inspection(model: Model, problem: PaperProblem, p: Linear, box: Floats) -> Linear:
    """γ[i,τ] = 1 only if b[i,φ], ψ[i,φ,τ] and ω[φ,τ] are all 1 for one φ."""
    camera = problem.camera
    targets, orientations, horizon = len(problem.marks), len(camera.axes), p.shape[0]

    omega = model.binaries("omega", (orientations, horizon))
    model.equal("one_orientation", omega.sum(axis=0), 1)

    b = model.binaries("b", (targets, orientations))
    model.equal("back_face", b, faces_axis(problem.normals[:, None], camera.axes))

    # Axes: i, φ, τ, the facet's points, the pyramid's five faces. Γφ (s_i − p(τ)) ≤ Δ + M (1 − inside).
    faces = camera.normals[None, :, None, None]
    depth = (faces * problem.marks[:, None, None, :, None]).sum(axis=-1) - camera.offsets
    big_m = np.maximum(depth + farthest(-faces, box[:, :, None, None]), 0)
    inside = model.binaries("inside", big_m.shape)
    model.at_most("half_space", depth - faces @ p[:, None, None], big_m * (1 - inside))
    psi = model.binaries("psi", (targets, orientations, horizon))
    model.at_most("in_view", psi[..., None, None], inside)

    # The product b·ψ·ω: no more than any of its factors.
    product = model.variables("product", psi.shape, 0, 1)
    model.at_most("product_b", product, b[..., None])
    model.at_most("product_psi", product, psi)
    model.at_most("product_omega", product, omega)
    gamma = model.binaries("gamma", (targets, horizon))
    model.at_most("inspected", gamma, product.sum(axis=1))
    return gamma


def _inspection_dynamics(model: Model, problem: PaperProblem, gamma: Linear) -> Linear:
    """ξ[i,τ+1] = ξ[i,τ] + ϖ[i,τ], with ϖ[i,τ] ≤ γ[i,τ] + Ξ[i]."""
    targets, horizon = gamma.shape
    xi = model.variables("xi", (targets, horizon + 1), 0, 1)
    varpi = model.variables("varpi", (targets, horizon), 0, 1)
    model.equal("first_xi", xi[:, 0], 0)
    model.equal("dynamics", xi[:, 1:], xi[:, :-1] + varpi)
    model.at_most("paid", varpi, gamma + problem.inspected[:, None])
    return xi


def _collision(model: Model, hull: Halfspaces, p: Linear, box: Floats) -> None:
    """At each τ, p(τ) is beyond at least one of the hull's planes."""
    big_m = np.maximum(hull.offsets + farthest(-hull.normals, box[:, :, None]), 0)
    beyond = model.binaries("beyond", big_m.shape)
    model.at_most("hull_plane", hull.offsets - hull.normals @ p[:, None], big_m * (1 - beyond))
    model.at_most("outside_hull", 1, beyond.sum(axis=1))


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
