"""`deepc-inspect analyze`: make a run folder from a rosbag2."""

import argparse
import sys

import numpy as np

from deepc_inspection.bags.analysis import write_analysis
from deepc_inspection.cli.run import summary_lines
from deepc_inspection.mission.storage import choose_folder


def main(arguments: argparse.Namespace) -> int:
    folder = choose_folder(arguments.out)
    run = write_analysis(arguments.bag, folder)
    for note in run.notes:
        print(note, file=sys.stderr)
    headline, *rest = summary_lines(run, folder)
    latencies = 1e3 * np.array([tick.latency_s for tick in run.ticks if tick.latency_s is not None] or [0.0])
    errors = np.zeros(0) if run.prediction_error_m is None else run.prediction_error_m
    print(
        headline,
        f"  latency   from sample to plan, {np.median(latencies):.0f} ms at the median and "
        f"{latencies.max():.0f} ms at worst",
        f"  error     of positions predicted 1 to {len(errors)} ticks ahead, RMS: "
        f"{' '.join(f'{error:.2g}' for error in errors)} m",
        *rest,
        sep="\n",
    )
    return 0
