"""The report's plots, as plain series."""

from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.mission.run import Run
from deepc_inspection.signals import VELOCITY

MOST_POINTS = 2000


def chart(title: str, x: Floats, y: Floats, **options: Any) -> dict[str, Any]:
    """Options: `limit` (value, label) draws a dashed line, `shape` "hv" draws stairs, `axis` is not time."""
    return {"title": title, "x": np.round(x, 3).tolist(), "y": np.round(y, 6).tolist(), **options}


def charts(run: Run) -> list[dict[str, Any]]:
    limits, times = run.settings.limits, run.times
    earned = np.zeros(len(times))
    for target in run.inspected:
        earned[target.step] += target.reward
    offered = float(sum(target.reward for target in run.targets))
    # A long flight is thinned to its nearest passes, so that the plot never looks safer than the flight was.
    pieces = np.array_split(run.clearance, min(len(run.clearance), MOST_POINTS))
    nearest = np.array([piece[piece[:, 1].argmin()] for piece in pieces])
    speed = np.linalg.norm(run.states[:, VELOCITY], axis=1)
    drawn = [
        chart("Reward collected", times, earned.cumsum(), limit=(offered, "all targets"), shape="hv"),
        chart("Clearance (m)", nearest[:, 0], nearest[:, 1], limit=(limits.clearance, "least allowed")),
        chart("Speed (m/s)", times, speed, limit=(limits.speed, "limit")),
        chart("Solve time (ms)", times, np.array([tick.solve_s for tick in run.ticks]) * 1e3),
    ]
    if found := [(tick.time, tick.findings.correction) for tick in run.ticks if tick.findings]:
        when = np.array([time for time, _ in found])
        shifts = np.array([np.linalg.norm(each.shift) for _, each in found])
        drawn.append(chart("Lidar's correction at the vehicle (m)", when, shifts))
        drawn.append(
            chart("Lidar's correction of the heading (°)", when, np.degrees([each.yaw for _, each in found]))
        )
    if run.prediction_error_m is not None:
        ahead = np.arange(len(run.prediction_error_m)) + 1
        drawn.append(chart("Prediction error, RMS (m)", ahead, run.prediction_error_m, axis="horizon step"))
    if timed := [(tick.time, tick.latency_s * 1e3) for tick in run.ticks if tick.latency_s is not None]:
        drawn.append(chart("Command latency (ms)", *np.transpose(timed)))
    return drawn
