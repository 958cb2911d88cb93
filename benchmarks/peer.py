"""One DeePC step beside that of `deepctools`, on the same problem and data.

The linear quadrotor tracks a position, with bounds on inputs, speeds and tilt. Our step is all that a
tick needs: the live update, the condensed prediction, building the QP and solving it. Theirs is
`solver_step`, which solves for g with IPOPT, with their SVD reduction and, at T = 104, without.
"""

import contextlib
import importlib.util
import io
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.p1.qp import solve_qp
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, TILT, VELOCITY, Command
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant

SIZES = (104, 1040)
TICKS = 12
# Without its reduction the peer needs minutes and over 1 GB at the larger size.
MOST_UNREDUCED = 104
# Quiet, and told that the problem is a QP, which spares it work.
IPOPT = {"print_time": 0, "ipopt.print_level": 0, "ipopt.sb": "yes"} | {
    f"ipopt.{matrix}_constant": "yes" for matrix in ("hessian", "jac_c", "jac_d")
}
HORIZON = 8
START = np.array([0.0, 0.0, 5.0])
GOAL = np.zeros(12)
GOAL[POSITION] = (12.0, -6.0, 9.0)
OUTPUT_WEIGHTS = np.tile([1.0, 0.1], 6 * HORIZON)
INPUT_WEIGHTS = np.tile([0.1, 100.0, 100.0, 100.0], HORIZON)
INPUT_BOUND = np.array([3.0, 2.0, 2.0, 2.0])
BOUNDED = VELOCITY + TILT
OUTPUT_BOUND = np.array([2.0, 2.0, 2.0, 0.35, 0.35])

Step = Callable[[Floats, Floats], Floats]


def our_step(data: DataSet, settings: Settings) -> Step:
    predictor = Predictor(data, settings.deepc)
    bound = np.concatenate([np.tile(INPUT_BOUND, HORIZON), np.tile(OUTPUT_BOUND, HORIZON)])

    def step(applied: Floats, state: Floats) -> Floats:
        predictor.observe(applied, state)
        free, gain = predictor.predict()
        outputs = gain.reshape(-1, 4 * HORIZON)
        weighted = outputs.T * OUTPUT_WEIGHTS
        rows = np.vstack([np.eye(4 * HORIZON), gain[:, BOUNDED].reshape(-1, 4 * HORIZON)])
        offset = np.concatenate([np.zeros(4 * HORIZON), free[:, BOUNDED].ravel()])
        movable = rows.any(axis=1)
        hessian, gradient = weighted @ outputs + np.diag(INPUT_WEIGHTS), weighted @ (free - GOAL).ravel()
        return solve_qp(
            hessian, gradient, rows[movable], (-bound - offset)[movable], (bound - offset)[movable]
        )

    return step


def their_step(data: DataSet, reduced: bool) -> Step:
    from deepctools import deepctools

    count = len(data.inputs)
    with contextlib.redirect_stdout(io.StringIO()):
        peer = deepctools(
            4, 12, count, 1, HORIZON, data.inputs, data.outputs,
            np.diag(OUTPUT_WEIGHTS), np.diag(INPUT_WEIGHTS),
            lambda_g=np.zeros((count - HORIZON,) * 2), us=np.zeros(4), ys=GOAL, svd=reduced,
            ineqconidx={"u": [0, 1, 2, 3], "y": BOUNDED},
            ineqconbd={"lbu": -INPUT_BOUND, "ubu": INPUT_BOUND, "lby": -OUTPUT_BOUND, "uby": OUTPUT_BOUND},
        )  # fmt: skip
        peer.init_DeePCsolver("u", IPOPT)
    return lambda applied, state: peer.solver_step(applied[:, None], state[:, None])[0]


def timed(function: Callable, *arguments: object) -> tuple:
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def compare(samples: int) -> dict:
    """All answer the same samples, of a flight under our commands."""
    settings = Settings(deepc={"samples": samples, "horizon": HORIZON})
    plant = make_plant(settings, START)
    data = collect(plant, settings, START, build_scene(settings)[0].airspace(settings.limits))
    built = {
        "ours": timed(our_step, data, settings),
        "deepctools, svd": timed(their_step, data, True),
    }
    if samples <= MOST_UNREDUCED:
        built["deepctools"] = timed(their_step, data, False)
    seconds, differences = {name: [] for name in built}, {name: [] for name in built}
    applied = np.zeros(4)
    for _ in range(TICKS):
        answers = {name: timed(step, applied, plant.state) for name, (step, _) in built.items()}
        for name, (inputs, spent) in answers.items():
            seconds[name].append(spent)
            differences[name].append(np.abs(inputs - answers["ours"][0]).max())
        plant.advance(Command(applied, plant.gimbal), settings.deepc.period)
        applied = answers["ours"][0][:4]
    return {
        name: {
            "setup_s": round(setup_s, 4),
            "step_median_ms": round(1e3 * float(np.median(seconds[name])), 3),
            "largest_input_difference": float(max(differences[name])),
        }
        for name, (_, setup_s) in built.items()
    }


def measure(shared: Path) -> dict:
    """CPU times. The input difference is over the whole horizon and all ticks, in N and N·m."""
    if importlib.util.find_spec("deepctools") is None:
        return {"skipped": 'pip install ".[benchmarks]"'}
    return {f"T = {samples}": compare(samples) for samples in SIZES}
