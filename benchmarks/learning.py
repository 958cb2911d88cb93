"""Prediction error over whole missions with live updates on and off: two airframes, and added mass.

Each mission is the built-in one under rotorpy, in 3 m/s of wind with 5 cm of noise, and with the same
planner settings. An error is the distance from a predicted position to the true one, given the inputs
that were really applied: the flight is shown again to a predictor, under new noise.
"""

from pathlib import Path

import numpy as np

from benchmarks.judging import WINDY
from deepc_inspection.arrays import Floats
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission.run import Run
from deepc_inspection.mission_file import load_settings
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.signals import POSITION
from deepc_inspection.vehicles.sensors import Sensors

SEEDS = range(3)
WEATHER = WINDY | {"mission.max_steps": 300}
VEHICLES = {
    "hummingbird": {"vehicle.airframe": "hummingbird"},
    "crazyflie": {"vehicle.airframe": "crazyflie"},
    "hummingbird, +25% mass": {"vehicle.airframe": "hummingbird", "vehicle.payload": 0.25},
    "crazyflie, +25% mass": {"vehicle.airframe": "crazyflie", "vehicle.payload": 0.25},
}


def prediction_errors(run: Run, data: DataSet, live: bool) -> Floats:
    """(predictions, N), in metres."""
    predictor = Predictor(data, run.settings.deepc.model_copy(update={"live_updates": live}))
    sensors = Sensors(run.settings)
    horizon, inputs = run.settings.deepc.horizon, np.array([tick.command.input for tick in run.ticks])
    errors = []
    for step, tick in enumerate(run.ticks[:-horizon]):
        predictor.observe(inputs[step], sensors.read(tick.state, tick.gimbal)[0][: data.outputs.shape[1]])
        free, gain = predictor.predict()
        ahead = slice(step + 1, step + 1 + horizon)
        errors.append((free + gain @ inputs[ahead].ravel())[:, POSITION] - run.positions[ahead])
    return np.linalg.norm(errors, axis=2)


def missions(vehicle: dict) -> dict:
    """Gusts differ more between two flights than the predictors do, so each is scored on all flights."""
    runs: dict[bool, list[Run]] = {True: [], False: []}
    errors: dict[bool, list[Floats]] = {True: [], False: []}
    for seed in SEEDS:
        data = None
        for live in runs:
            overrides = WEATHER | vehicle | {"mission.seed": seed, "deepc.live_updates": live}
            flight = Flight(load_settings(None, overrides), data=data)
            for _ in flight.ticks():
                pass
            data = flight.data
            runs[live].append(flight.run)
            for learning, found in errors.items():
                found.append(prediction_errors(flight.run, data, learning))
    return {f"live updates {'on' if live else 'off'}": summary(runs[live], errors[live]) for live in runs}


def summary(runs: list[Run], errors: list[Floats]) -> dict:
    return {
        "rms_m_by_step": np.sqrt((np.vstack(errors) ** 2).mean(axis=0)).round(3).tolist(),
        "inspected": sum(len(run.inspected) for run in runs),
        "targets": sum(len(run.targets) for run in runs),
        "steps": sum(run.steps for run in runs),
        "least_clearance_m": round(float(min(run.clearance[:, 1].min() for run in runs)), 3),
    }


def measure(shared: Path) -> dict:
    return {name: missions(vehicle) for name, vehicle in VEHICLES.items()}
