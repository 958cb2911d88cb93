"""The built-in mission and the reference cases on the linear plant, each in a process of its own."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.judging import fly_judged, in_new_process, judge_folder, read_cases, totals
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings


def built_in(shared: Path) -> dict:
    """The whole command, with its imports, data collection and report."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "deepc_inspection", "run", "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
        return {"wall_s": round(time.perf_counter() - began, 1), **judge_folder(shared, Path(folder))}


def adding_targets(count: int = 200) -> dict:
    """The call, and the planning steps that find the new targets' views."""
    flight = Flight(load_settings())
    planner, ticks = flight.prepare(), flight.ticks()
    next(ticks)
    began = time.perf_counter()
    planner.add_targets(list(range(0, 5 * count, 5)), [1.0] * count)
    call_s = time.perf_counter() - began
    return {"call_s": round(call_s, 4), "longest_step_s": round(max(tick.solve_s for tick, _ in ticks), 4)}


def measure(shared: Path) -> dict:
    flights = {
        name: {"offline": case.offline, **in_new_process(fly_judged, shared, case.overrides)}
        for name, case in read_cases(shared).items()
    }
    offline = sum(flight["offline"] for flight in flights.values())
    return {
        "built-in": built_in(shared),
        "adding targets": adding_targets(),
        **flights,
        "all": {"offline": offline, **totals([*flights.values()])},
    }
