"""Flights over the reference sites, and the set-up of a sloping site as its cloud grows."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.judging import in_new_process, peak_mb
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.mission_file import load_settings
from examples.hillside import write_hillside

SIZES = (1_000_000, 3_000_000, 10_000_000)


def least_distance(expected: dict, path: np.ndarray) -> float:
    """From a path, (n, 3), to what a line of expected.jsonl says is there. For the ground: the height."""
    if "wires" in expected:
        return Surface(Mesh.of_segments(np.array(expected["wires"], dtype=float))).nearest(path)[0].min()
    if "solid" in expected:
        low, high = expected["solid"]["min"], expected["solid"]["max"]
        return np.linalg.norm(path - np.clip(path, low, high), axis=1).min()
    ground = expected["ground"]
    local = path - ground["centre"]
    return (
        local[:, 2] - np.clip(local[:, :2], -ground["half_width"], ground["half_width"]) @ ground["slope"]
    ).min()


def fly_over(folder: Path, expected: dict, select: str) -> dict:
    run = fly(load_settings(None, {"structure.mesh": folder / expected["file"], "targets.select": select}))
    path = np.vstack(np.linspace(run.positions[:-1], run.positions[1:], 100))
    return {
        "outcome": run.outcome,
        "targets": len(run.targets),
        "inspected": len(run.inspected),
        "steps": run.steps,
        "least_m": round(float(least_distance(expected, path)), 3),
        "median_step_s": round(float(np.median([tick.solve_s for tick in run.ticks])), 4),
    }


def set_up(path: Path) -> dict:
    """Wall time from opening the file to the first command, with the data collection."""
    began, cpu = time.perf_counter(), time.process_time()
    flight = Flight(load_settings(None, {"structure.mesh": path}))
    ticks = flight.ticks()
    next(ticks)
    ready_s, cpu_s = time.perf_counter() - began, time.process_time() - cpu
    steps = [tick.solve_s for tick, _ in ticks]
    return {
        "ready_s": round(ready_s, 1),
        "ready_cpu_s": round(cpu_s, 1),
        "outcome": flight.run.outcome,
        "median_step_s": round(float(np.median(steps)), 4),
        "peak_mb": peak_mb(),
    }


def measure(shared: Path) -> dict:
    figures = {}
    for expected in map(json.loads, (shared / "sites/expected.jsonl").read_text().splitlines()):
        for select in ("random:15", "all") if {"ground", "wires", "solid"} & set(expected) else ():
            figures[f"{expected['file']}, {select}"] = fly_over(shared / "sites", expected, select)
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            in_new_process(write_hillside, path := Path(folder, "hillside.laz"), size)
            figures[f"{size} points"] = in_new_process(set_up, path)
    return figures
