"""`deepc-inspect run`: fly a mission in simulation and write its run folder."""

import argparse
import math
import shlex
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from deepc_inspection.cli.interrupts import Interrupts
from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.cli.parser import ENDED_EARLY
from deepc_inspection.cli.unseen import unseen_lines
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission.resume import load_mission
from deepc_inspection.mission.run import OUTCOMES, Run
from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.mission.storage import choose_folder
from deepc_inspection.mission.summary import summarize
from deepc_inspection.pictures.card import carry_over
from deepc_inspection.report import write_report


def main(arguments: argparse.Namespace) -> int:
    settings, resumed = load_mission(arguments.mission, read_overrides(arguments), arguments.resume)
    in_place = resumed and (arguments.out or arguments.resume).resolve() == arguments.resume.resolve()
    folder = arguments.resume if in_place else choose_folder(arguments.out)
    if resumed and in_place:
        resumed.check_replaces(folder)
    flight = Flight(settings, resumed=resumed)
    if resumed and (missing := resumed.missing_from(arguments.resume)):
        flight.notes.append(f"{missing}. What it lacks is flown again.")
    for note in flight.notes:
        print(note, file=sys.stderr)

    with Interrupts(flight.stop) as interrupts:
        if flight.data is None:
            announce(f"Collecting {settings.deepc.samples} samples from the vehicle")
        flight.collect()
        announce(f"Finding views of {len(flight.scene.facets):,} targets, and a first tour")
        flight.prepare()
        # Only now is all input known to be good. Another run may have taken the folder meanwhile.
        folder = folder if in_place else choose_folder(arguments.out)
        with closing(flight.save_in(folder)):
            if resumed:
                carry_over(arguments.resume, folder)
            try:
                fly_with_bar(flight)
            finally:
                interrupts.ignore()
                if flight.progress.ticks:
                    run = flight.run
                    write_run_folder(run, folder)
                    write_report(run, folder)
    print(*summary_lines(run, folder), sep="\n")
    return 0 if run.outcome == "complete" else ENDED_EARLY


def announce(stage: str) -> None:
    """Tell someone who is watching what they are waiting for."""
    if sys.stderr.isatty():
        print(stage, file=sys.stderr)


def fly_with_bar(flight: Flight) -> None:
    def done_and_total() -> tuple[int, int]:
        statuses = Counter(target.status for target in flight.progress.targets)
        return statuses["inspected"], statuses["inspected"] + statuses["pending"]

    done, total = done_and_total()
    with tqdm(
        initial=done,
        total=total,
        bar_format="Inspecting {bar:30} {n}/{total_fmt}{postfix}, {elapsed}",
        mininterval=0.1 if sys.stderr.isatty() else 10,
        miniters=0,
    ) as bar:
        for tick, _ in flight.ticks():
            bar.set_postfix_str(f"step {tick.step}", refresh=False)
            done, bar.total = done_and_total()
            bar.update(done - bar.n)


def lidar_lines(lidar: dict[str, Any] | None) -> list[str]:
    if lidar is None:
        return []
    moved = f"corrected by {math.hypot(*lidar['shift_m']):.2f} m and {lidar['turn_deg']:.1f}° at the end"
    unfixed = [
        f"  WARNING   the scans do not fix {way}, so any error there is left" for way in lidar["unfixed"]
    ]
    return [f"  lidar     {moved}, {lidar['obstacle_cells']} cells hold an obstacle", *unfixed]


def summary_lines(run: Run, folder: Path) -> list[str]:
    figures = summarize(run)
    area = "region's area" if run.settings.targets.region else "area"
    lines = [
        f"{OUTCOMES[run.outcome]}: {figures['inspected']} of {figures['targets']} targets inspected "
        f"in {run.steps} steps, {figures['area_seen']:.1%} of the {area} seen",
        f"  flight    {figures['flight_s']:.1f} s, {figures['path_m']:.1f} m, "
        f"top speed {figures['top_speed_m_s']:.2f} m/s, least clearance {figures['least_clearance_m']:.2f} m",
        f"  planning  set-up {run.setup_s:.2f} s, a step {figures['solve_median_s'] * 1e3:.0f} ms "
        f"at the median and {figures['solve_max_s'] * 1e3:.0f} ms at worst",
        *(f"  fallback  at {ticks} steps: {why}" for why, ticks in figures["fallbacks"].items()),
        *(f"  WARNING   {text}" for text in [*figures["breaches"], run.scene.floor_warning] if text),
        *lidar_lines(figures.get("lidar")),
        *unseen_lines(run.targets, most_facets=8),
        f"Report: {folder / 'report.html'}",
    ]
    if run.outcome != "complete" and figures["pending"]:
        lines.append(f"To go on: deepc-inspect run --resume {shlex.quote(str(folder))}")
    return lines
