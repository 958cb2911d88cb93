"""What the benchmarks share: the reference cases, the referee, and a flight's figures."""

import importlib
import json
import multiprocessing
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from deepc_inspection.mission.flight import fly
from deepc_inspection.mission.run import Run
from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.mission_file import load_settings
from deepc_inspection.signals import CONTACT

WINDY = {"vehicle.plant": "rotorpy", "vehicle.noise": 0.05, "vehicle.wind": 3.0}
WINDY_LIMITS = ("--plant", "other", "--max-speed", "4.4", "--max-tilt", "0.7")


class Case(NamedTuple):
    overrides: dict[str, Any]
    offline: int
    stop_and_shoot: dict[str, dict]


def read_cases(shared: Path) -> dict[str, Case]:
    rows = map(json.loads, (shared / "cases/cases.jsonl").read_text().splitlines())
    return {
        Path(row["targets"]).stem: Case(
            {
                "structure.mesh": str(shared / "structures" / row["mesh"]),
                "targets.select": str(shared / "cases" / row["targets"]),
                "mission.start": row["start"],
            },
            row["offline"],
            row["stop_and_shoot"],
        )
        for row in rows
    }


@cache
def load_referee(shared: Path, name: str) -> ModuleType:
    sys.path.append(str(shared))  # the referees import one another
    return importlib.import_module(name)


def judge_folder(shared: Path, folder: Path, flags: Sequence[str] = ()) -> dict:
    """With `--rig` among the flags, the pictures are judged too."""
    referee = load_referee(shared, "photo_referee" if "--rig" in flags else "referee")
    return referee.judge(folder, referee.parser().parse_args(flags))


def judge_run(shared: Path, run: Run, flags: Sequence[str] = ()) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        write_run_folder(run, folder)
        return judge_folder(shared, Path(folder), flags)


def peak_mb() -> int:
    """Of this process. Unlike getrusage, it does not count the parent's memory."""
    status = Path("/proc/self/status").read_text()
    return round(int(status.partition("VmHWM:")[2].split()[0]) / 1024)


def fly_judged(shared: Path, overrides: dict, flags: Sequence[str] = (), rig: Path | None = None) -> dict:
    """The referee's verdict on a flight, with what only the planner knows."""
    run = fly(load_settings(rig, overrides))
    own = {
        "outcome": run.outcome,
        "setup_s": round(run.setup_s, 2),
        "peak_mb": peak_mb(),
        "contacts": [note for note in run.notes if note.startswith(CONTACT)],
        "flight_s": round(float(run.times[-1]), 1),
        "fallbacks": sum(bool(tick.plan.fallback) for tick in run.ticks),
    }
    return own | judge_run(shared, run, [*flags, "--rig", str(rig)] if rig else flags)


def in_new_process(function: Callable, *arguments: Any) -> Any:
    """So that its peak memory is its own, and no cache is warm."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def totals(flights: list[dict]) -> dict:
    def column(key: str) -> np.ndarray:
        return np.array([flight[key] for flight in flights])

    return {
        "flights": len(flights),
        "complete": int((column("outcome") == "complete").sum()),
        **{key: int(column(key).sum()) for key in ("steps", "targets", "truly_seen", "false_claims")},
        "most_steps": int(column("steps").max()),
        "least_clearance_m": column("clearance_m").min(),
        "top_speed_m_s": column("speed_m_s").max(),
        "top_tilt_rad": column("tilt_rad").max(),
        "worst_median_step_s": round(column("solve_median_s").max(), 4),
        "longest_step_s": round(column("solve_max_s").max(), 4),
        "longest_setup_s": column("setup_s").max(),
        "faults": [fault for flight in flights for fault in flight["faults"]],
    }
