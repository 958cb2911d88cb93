"""A run in figures: the content of summary.json."""

import math
from collections import Counter
from typing import Any

import numpy as np

from deepc_inspection import __version__
from deepc_inspection.findings import Findings
from deepc_inspection.mission.coverage import SEEN, VERDICTS
from deepc_inspection.mission.run import Run
from deepc_inspection.scene.scene import Scene
from deepc_inspection.signals import CONTACT, TILT, VELOCITY

FORMAT_VERSION = 1
BREACH_M = 1e-3


def breaches(run: Run) -> list[str]:
    """A sentence for each limit on position that the vehicle did not keep, as in too strong a wind."""
    limits, path = run.settings.limits, run.path
    room = {
        "the clearance": (run.clearance[:, 0], run.clearance[:, 1] - limits.clearance),
        "the floor or the geofence": (path[:, 0], run.airspace.room_in_box(path[:, 1:])),
    }
    return [note for note in run.notes if note.startswith(CONTACT)] + [
        f"The vehicle broke {limit} by {-left.min():.3f} m at t = {times[left.argmin()]:.1f} s."
        for limit, (times, left) in room.items()
        if left.min() < -BREACH_M
    ]


def site_figures(scene: Scene) -> dict[str, Any]:
    """The floor, the ground and the place on Earth, as plain values."""
    place, ground = scene.georeference, scene.terrain.ground.outer if scene.terrain else None
    return {
        "floor_m": float(scene.floor),
        "floor_guessed": scene.floor_guessed,
        "ground": "none" if ground is None else "scanned",
        "ground_z_m": None if ground is None else [float(np.min(ground)), float(np.max(ground))],
        "frame": {
            "origin": list(place.origin) if place and place.origin else None,
            "crs": place and place.crs,
            "yaw": place and place.yaw,
            "unit": place and place.unit,
            "heights": place and place.heights,
        },
    }


def lidar_figures(last: Findings, run: Run) -> dict[str, Any]:
    """The correction at the end, where the vehicle was then."""
    return {
        "shift_m": last.correction.shift.tolist(),
        "turn_deg": math.degrees(last.correction.yaw),
        "error_m": last.error,
        "unfixed": list(last.unfixed),
        "fault": last.fault,
        "obstacle_cells": len(run.sensed.cells),
    }


def summarize(run: Run) -> dict[str, Any]:
    """Plain values only. docs/running.md describes each key."""
    statuses = Counter(target.status for target in run.targets)
    solve_times = [tick.solve_s for tick in run.ticks if tick.plan] or [0.0]
    latencies = [tick.latency_s for tick in run.ticks if tick.latency_s is not None]
    summary = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "outcome": run.outcome,
        "steps": run.steps,
        "setup_s": run.setup_s,
        "targets": len(run.targets),
        **{status: statuses[status] for status in ("inspected", "unreachable", "pending")},
        "reward": float(sum(target.reward for target in run.inspected)),
        "reward_offered": float(sum(target.reward for target in run.targets)),
        "area_seen": run.coverage.seen,
        "area_not_seen": dict(zip(VERDICTS[:SEEN], run.coverage.shares[:SEEN].tolist(), strict=True)),
        "flight_s": float(run.times[-1] - run.times[0]),
        "path_m": float(np.linalg.norm(np.diff(run.path[:, 1:], axis=0), axis=1).sum()),
        "least_clearance_m": float(run.clearance[:, 1].min()),
        "top_speed_m_s": float(np.linalg.norm(run.states[:, VELOCITY], axis=1).max()),
        "top_tilt_rad": float(np.abs(run.states[:, TILT]).max()),
        "solve_median_s": float(np.median(solve_times)),
        "solve_max_s": float(max(solve_times)),
        "fallbacks": dict(
            Counter(tick.plan.fallback for tick in run.ticks if tick.plan and tick.plan.fallback)
        ),
        **site_figures(run.scene),
        "breaches": breaches(run),
        "notes": list(run.notes),
    }
    if run.pictures or run.settings.camera.real:
        proofs = {picture.step: picture.proof for picture in run.pictures}
        summary["pictures"] = len(run.pictures)
        summary["confirmed_by"] = dict(
            Counter(proofs.get(target.step or 0, "none") for target in run.inspected)
        )
    if findings := next((tick.findings for tick in reversed(run.ticks) if tick.findings), None):
        summary["lidar"] = lidar_figures(findings, run)
    if latencies:
        summary |= {"latency_median_s": float(np.median(latencies)), "latency_max_s": float(max(latencies))}
    if run.prediction_error_m is not None:
        errors = run.prediction_error_m.tolist()
        summary["prediction_error_m"] = [error if np.isfinite(error) else None for error in errors]
    settings = run.settings.model_dump(mode="json")
    settings["frame"]["origin"] = summary["frame"]["origin"] or settings["frame"]["origin"]
    return {**summary, "settings": settings}
