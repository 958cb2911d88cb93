"""`deepc-inspect study bfe`: the paper's Monte Carlo experiment. The same command again goes on with it."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.cli.parser import ENDED_EARLY
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.mission_file import load_settings
from deepc_inspection.settings import Settings
from deepc_inspection.study.experiment import FOV_WIDTHS, MODES, Case, Experiment, scaled_camera
from deepc_inspection.study.folder import PLOT_FILE, TABLE_FILE, StudyFolder
from deepc_inspection.study.plot import Point, new_figure, plot_study, summarize_study
from deepc_inspection.study.workers import available_cores, fly_locally, fly_on_dask

MAX_TRIALS = 10_000
# The study asks what is seen, not how soon, so a rough first tour will do. And the clock must not cut
# the search short, or a busy machine would give other results.
DEFAULTS = {"solver.tour_effort": "0.1", "solver.time_limit": "30"}
DRAWN = {"targets.select", "targets.region", "mission.start", "visibility.mode"}


def main(arguments: argparse.Namespace) -> int:
    settings = read_settings(arguments)
    cases = read_cases(arguments, settings)
    new_figure()  # a missing matplotlib should be heard of before the flights, not after
    experiment = Experiment.prepare(settings)
    folder = StudyFolder(arguments.out, experiment)
    left = [case for case in cases if case not in folder.results]
    if arguments.scheduler:
        results = fly_on_dask(experiment, left, arguments.scheduler)
    else:
        results = fly_locally(experiment.fly, left, arguments.workers or available_cores())
    done, pace = len(cases) - len(left), 0.1 if sys.stderr.isatty() else 10
    try:
        with closing(results):
            for result in tqdm(results, "Flights", len(cases), initial=done, mininterval=pace, unit="flight"):
                folder.add(result)
    except KeyboardInterrupt:
        print(f"Stopped with {len(folder.results)} flights saved. The same command goes on.", file=sys.stderr)
        return ENDED_EARLY

    points, name = summarize_study(folder.results.values()), Path(settings.structure.mesh).name
    write_whole(arguments.out / PLOT_FILE, plot_study(points, name, settings.visibility.max_incidence))
    print(*summary_lines(points), sep="\n")
    print(f"Table: {arguments.out / TABLE_FILE}\nPlot: {arguments.out / PLOT_FILE}")
    return 0


def read_settings(arguments: argparse.Namespace) -> Settings:
    overrides = read_overrides(arguments)
    for name in sorted(DRAWN & set(overrides)):
        raise BadInput(f"the study chooses {name} itself: leave it out")
    return load_settings(None, {"structure.mesh": "dome", **DEFAULTS, **overrides})


def read_cases(arguments: argparse.Namespace, settings: Settings) -> list[Case]:
    """Trial by trial, so that a study that is cut short has all its sizes and modes."""
    if not 1 <= arguments.trials <= MAX_TRIALS:
        raise BadInput(f"--trials is {arguments.trials}; allowed: 1 to {MAX_TRIALS:,}")
    if arguments.workers is not None and arguments.workers < 1:
        raise BadInput(f"--workers is {arguments.workers}; allowed: 1 or more")
    try:
        widths = sorted(set(map(float, arguments.widths.split(",")) if arguments.widths else FOV_WIDTHS))
    except ValueError:
        raise BadInput(
            f"--widths {arguments.widths}: write metres with commas between, such as 5.5,11"
        ) from None
    for width in widths:
        scaled_camera(settings, width)
    return [
        Case(width, mode, trial) for trial in range(arguments.trials) for width in widths for mode in MODES
    ]


def summary_lines(points: list[Point]) -> list[str]:
    lines = ["Targets truly seen, and mean steps", "FOV width" + "".join(f"{mode:>16}" for mode in MODES)]
    cells = {(p.fov_width, p.visibility): f"{p.truly_seen:.1f}% {p.steps:5.1f}" for p in points}
    for width in sorted({point.fov_width for point in points}):
        lines.append(f"{width:7g} m" + "".join(f"{cells.get((width, mode), ''):>16}" for mode in MODES))
    if unfinished := sum(point.unfinished for point in points):
        lines.append(f"{unfinished} flights ended with targets pending: see the column outcome")
    return lines
