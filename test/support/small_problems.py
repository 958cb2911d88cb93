"""P1 on a point mass in front of a wall: small enough for the paper's form, and for trying every choice."""

from unittest.mock import patch

import numpy as np

from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.command_kinds import Velocity
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.printed import PaperProblem
from deepc_inspection.p1.problem import Motion, Problem, Views
from deepc_inspection.p1.term import Rows
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.hankel import hankel_blocks
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.settings import Settings
from deepc_inspection.settings.planner import DeepcSettings
from deepc_inspection.signals import POSITION, VELOCITY

HORIZON, PERIOD, TARGETS = 4, 0.7, 3
DEEPC = DeepcSettings(horizon=HORIZON, samples=60)
CAMERA = Camera(Settings(gimbal={"yaw_steps": 4, "pitch_steps": 1}))
# A block whose near face is x = 2.
WALL = Halfspaces(np.vstack([np.eye(3), -np.eye(3)]), np.array([90.0, 90, 90, -2, 90, 90]))


def advance(state, push):
    state = state.copy()
    state[POSITION] += PERIOD * state[VELOCITY] + PERIOD**2 / 2 * push
    state[VELOCITY] += PERIOD * push
    return state


def record(random):
    inputs, outputs = [], [np.zeros(6)]
    for _ in range(DEEPC.samples):
        inputs.append(random.normal(size=3) - 0.5 * outputs[-1][POSITION] - outputs[-1][VELOCITY])
        outputs.append(advance(outputs[-1], inputs[-1]))
    return DataSet("velocity", PERIOD, np.array(inputs), np.array(outputs[:-1]))


def both_forms(seed):
    """One random instance as the paper poses it, and as the planner does, without its later additions."""
    random = np.random.default_rng(seed)
    data, state = record(random), np.array([0, 1.2, 0, 0.3, 0, -0.2])
    normals = random.normal([-1, 0, 0], 1, size=(TARGETS, 3))
    paper = PaperProblem(
        hankel=hankel_blocks(data.inputs, data.outputs, DEEPC.past, HORIZON),
        past_inputs=np.zeros((1, 3)),
        past_outputs=state[None],
        input_bounds=np.full(3, 5.0),
        camera=CAMERA,
        marks=random.uniform([7, -7, -5], [9, 7, 5], size=(TARGETS, 1, 3)),
        facing=normals @ CAMERA.axes.T <= 0,
        rewards=random.uniform(1, 20, TARGETS),
        inspected=np.zeros(TARGETS, dtype=bool),
        hull=WALL,
        w1=1.0,
        w2=15.0,
    )
    # The paper has no ridge. The planner always gives one to data with three inputs, as from an autopilot.
    with patch.object(Velocity, "least_ridge", 0), patch.object(Velocity, "sets_velocity", False):
        predictor = Predictor(data, DEEPC)
    predictor.observe(paper.past_inputs[0], state)
    return paper, condensed(paper, predictor.forecast())


def condensed(paper, forecast):
    origin, size = forecast.origin, len(forecast.scale)
    changes = np.diff(forecast.inputs.gain, axis=0).reshape(-1, size)
    hessian = 2 * paper.w1 * changes.T @ changes + 1e-4 * np.eye(size)
    bounds = Rows.bounding(forecast.inputs, -paper.input_bounds, paper.input_bounds)
    # The cells stop short of the wall, so the optimum needs the hull's binaries.
    cells = [Halfspaces(np.eye(3)[:1], np.array([1.8 - origin[0]]))] * (HORIZON - 1)
    motion = Motion(
        forecast.inputs, forecast.positions, forecast.positions, hessian, np.zeros(size), 0.0, bounds, cells
    )
    views = Views(
        value=np.outer(paper.w2 * paper.rewards, np.ones(HORIZON)),
        frame=Halfspaces(
            -CAMERA.normals,
            CAMERA.offsets - np.einsum("fkd,id->ifk", CAMERA.normals, paper.marks[:, 0] - origin),
        ),
        facing=paper.facing,
        regions=Halfspaces(np.zeros((TARGETS, 0, 3)), np.zeros((TARGETS, 0))),
        usable=np.ones((HORIZON, 4), dtype=bool),
        slew=np.ones((4, 4), dtype=int),
    )
    reach = np.multiply.outer([-50.0, 50.0], np.ones((HORIZON, 3)))
    return Problem(
        motion, views, origin, reach, hull=Halfspaces(WALL.normals, WALL.offsets - WALL.normals @ origin)
    )
