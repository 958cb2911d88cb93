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
from deepc_inspection.onboard.journal import installed_versions

DIFFERENT = 1
# The bag holds what came of these, so changing them could change nothing.
RECORDED = (
    "structure.",
    "targets.",
    "frame.",
    "vehicle.",
    "world.",
    "lidar.",
    "mission.start",
    "limits.floor",
    "deepc.data",
)
# The guidance does not depend on these.
ONLY_IN_P1 = ("solver.name", "solver.time_limit", "solver.max_qps", "cost.smoothness")


def main(arguments: argparse.Namespace) -> int:
    recording = read_recording(arguments.bag)
    recorded = flatten(recording.briefing.progress.settings)
    settings = load_settings(None, recorded | read_overrides(arguments))
    changes = {name: value for name, value in flatten(settings).items() if value != recorded[name]}
    for name, value in changes.items():
        if name.startswith(RECORDED):
            raise BadInput(f"{name} cannot change in a replay: the scene and the flight come from the bag")
        print(f"{name}: {value} instead of {recorded[name]}")
    tolerance = TOLERANCE if arguments.tolerance is None else arguments.tolerance
    if not tolerance >= 0:
        raise BadInput(f"--tolerance is {tolerance}, but must be 0 or more")
    then = {"release": recording.briefing.version, **recording.briefing.versions}
    now = {"release": __version__, **installed_versions()}
    others = [
        f"{name} {version} then, {now.get(name)} now"
        for name, version in then.items()
        if now.get(name) != version
    ]
    if others:
        print(f"Recorded with other versions: {'; '.join(others)}.")
    own_guidance = any(not name.startswith(ONLY_IN_P1) for name in changes)
    for note in recording.notes:
        print(note)

    ticks = list(
        tqdm(
            replay(recording, settings, own_guidance),
            "Solving",
            len(recording.entries),
            leave=False,
            disable=None,
        )
    )
    different = [tick for tick in ticks if tick.difference > tolerance]
    if different:
        print(f"{'step':>6}{'input':>11}{'gimbal, deg':>13}{'cost then':>12}{'cost now':>12}  cause")
        print(*map(row, different), sep="\n")
        if own_guidance or not any(entry.guidance for entry in recording.entries):
            why = "the changed settings bear on it" if own_guidance else "this bag does not hold it"
            print(f"The tour was planned afresh, since {why}. So one difference spreads to the later ticks.")
    worst = max(tick.input_difference for tick in ticks)
    print(
        f"{len(ticks) - len(different)} of {len(ticks)} commands are the same, to {tolerance:g}. "
        f"The largest difference of an input is {worst:.3g}."
    )
    return DIFFERENT if different else 0


def row(tick: Comparison) -> str:
    then, now = tick.recorded, tick.replayed
    return (
        f"{tick.step:>6}{tick.input_difference:>11.3g}{np.degrees(tick.gimbal_difference):>13.1f}"
        f"{then.objective:>12.2f}{now.objective:>12.2f}  {tick.cause}"
    )
