"""How long --help takes, and what saving costs at 1,000,000 facets, 10,000 targets and 2,000 steps.

The flight is a spiral written out here, since only its size matters to the writers.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from deepc_inspection.geometry.shapes import dome
from deepc_inspection.mission.progress import Journal, Progress, fingerprint, load_progress
from deepc_inspection.mission.run import Run, Tick
from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.report import write_report
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Command

TARGETS, STEPS = 10_000, 2000


def seconds(function, *arguments, **options) -> float:
    began = time.perf_counter()
    function(*arguments, **options)
    return round(time.perf_counter() - began, 4)


def spiral() -> list[Tick]:
    turn = np.arange(STEPS + 8) * 0.15
    path = np.column_stack([25 + 13 * np.cos(turn), 25 + 13 * np.sin(turn), 2 + turn / 20])
    ticks = []
    for step in range(STEPS):
        state, inward = np.zeros(12), np.array([turn[step] + np.pi, np.pi / 2])
        state[POSITION] = path[step]
        plan = Plan(step + 1, np.zeros((8, 4)), path[step + 1 : step + 9], np.tile(inward, (8, 1)))
        ticks.append(Tick(step, step * 0.7, state, inward, Command(np.zeros(4), inward), plan))
    return ticks


def measure(shared: Path) -> dict:
    command = [sys.executable, "-m", "deepc_inspection", "--help"]
    helps = [seconds(subprocess.run, command, capture_output=True, check=True) for _ in range(7)]
    mesh, ticks, saves = dome(1000, 501), spiral(), []
    scene = Scene(mesh, np.arange(TARGETS) * 100, np.ones(TARGETS), 0.5)
    scene.airspace(Settings().limits)  # a flight has built the search tree by now
    ledger = [Target(facet, 1.0) for facet in scene.facets.tolist()]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with closing(
            Journal(folder, Progress(Settings(), fingerprint(mesh), np.zeros(3), ledger))
        ) as journal:
            for tick in ticks:
                for number in range(tick.step, TARGETS, STEPS):
                    ledger[number] = ledger[number].inspected_at(tick.step)
                saves.append(seconds(journal.record, tick, ledger))
        run = Run(Settings(), scene, ledger, ticks, "complete")
        return {
            "help_s": float(np.median(helps)),
            "facets": len(mesh.faces),
            "save_inspection_median_s": float(np.median(saves)),
            "load_progress_s": seconds(load_progress, folder),
            "run_folder_s": seconds(write_run_folder, run, folder),
            "report_s": seconds(write_report, run, folder),
            "report_mb": round((folder / "report.html").stat().st_size / 1e6, 1),
        }
