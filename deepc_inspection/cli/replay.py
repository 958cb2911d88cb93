"""`deepc-inspect replay`: solve each recorded tick again and show where the commands differ."""

import argparse

import numpy as np
from tqdm import tqdm

from deepc_inspection import __version__
from deepc_inspection.bags.recording import read_recording
from deepc_inspection.bags.replay import TOLERANCE, Comparison, replay
from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import flatten
from deepc_inspection.mission_file import load_settings

DIFFERENT = 1
# The bag holds what came of these, so changing them could change nothing.
RECORDED = ("structure.", "targets.", "frame.", "vehicle.", "mission.start", "limits.floor", "deepc.data")


def main(arguments: argparse.Namespace) -> int:
    recording = read_recording(arguments.bag)
    recorded = flatten(recording.briefing.progress.settings)
    settings = load_settings(None, recorded | read_overrides(arguments))
    changes = {name: value for name, value in flatten(settings).items() if value != recorded[name]}
    for name, value in changes.items():
        if name.startswith(RECORDED):
            raise BadInput(f"{name} cannot change in a replay: the scene and the flight come from the bag")
        print(f"{name}: {value} instead of {recorded[name]}")
    if recording.briefing.version != __version__:
        print(f"Recorded by release {recording.briefing.version}; this is {__version__}.")
    for note in recording.notes:
        print(note)

    ticks = list(
        tqdm(replay(recording, settings), "Solving", len(recording.entries), leave=False, disable=None)
    )
    different = [tick for tick in ticks if not tick.same]
    if different:
        print(f"{'step':>6}{'input':>11}{'gimbal, deg':>13}{'cost then':>12}{'cost now':>12}")
        print(*map(row, different), sep="\n")
    worst = max(tick.input_difference for tick in ticks)
    print(
        f"{len(ticks) - len(different)} of {len(ticks)} commands are the same, to {TOLERANCE:g}. "
        f"The largest difference of an input is {worst:.3g}."
    )
    return DIFFERENT if different else 0


def row(tick: Comparison) -> str:
    then, now = tick.recorded, tick.replayed
    fallbacks = [
        f"  {when}: {plan.fallback}" for when, plan in (("then", then), ("now", now)) if plan.fallback
    ]
    return (
        f"{tick.step:>6}{tick.input_difference:>11.3g}{np.degrees(tick.gimbal_difference):>13.1f}"
        f"{then.objective:>12.2f}{now.objective:>12.2f}{''.join(fallbacks)}"
    )
