"""Every command and flag. Imports nothing heavy, so that --help answers at once."""

import argparse
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from deepc_inspection import __version__
from deepc_inspection.errors import BadInput, InspectionError
from deepc_inspection.threads import default_to_one_thread

ENDED_EARLY = 1
BAD_INPUT = 2

# Flag, the setting that it overrides, its value's form, and help. The settings check the values.
SETTING_FLAGS = (
    ("--mesh", "structure.mesh", "FILE", "a mesh or point cloud, or a built-in structure: dome or bridge"),
    ("--units", "structure.units", "m|cm|mm|in|ft", "the file's unit"),
    ("--up", "structure.up", "z|y", "the file's up axis"),
    ("--targets", "targets.select", "random:N|all|FILE.csv", "what to inspect"),
    ("--start", "mission.start", "X,Y,Z", "where the vehicle hovers at first, in metres"),
    ("--seed", "mission.seed", "N", "the same seed gives the same flight"),
    ("--solver", "solver.name", "search|gurobi|scip", "what solves each tick's problem"),
    ("--plant", "vehicle.plant", "linear|rotorpy|gazebo", "the simulated vehicle"),
    ("--noise", "vehicle.noise", "METRES", "simulated noise on position and velocity, one sigma"),
    ("--wind", "vehicle.wind", "M_PER_S", "simulated mean wind; gusts add a quarter of it"),
    ("--data", "deepc.data", "FILE", "fly on a saved data set instead of collecting one"),
    ("--max-steps", "mission.max_steps", "N", "ticks allowed for inspecting"),
)


def add_setting_flags(parser: argparse.ArgumentParser, only: Sequence[str] | None = None) -> None:
    """Add --set and the flags that override a setting. `cli.overrides.read_overrides` gathers them."""
    group = parser.add_argument_group("settings")
    for flag, setting, form, text in SETTING_FLAGS:
        if only is None or flag in only:
            group.add_argument(flag, dest=setting, metavar=form, help=text)
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUE",
        help="any other setting; repeatable",
    )


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission", nargs="?", type=Path, metavar="MISSION.yaml", help="default: the built-in mission"
    )
    parser.add_argument(
        "--resume", type=Path, metavar="DIR", help="go on with the mission in this run folder"
    )
    add_setting_flags(parser)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="deepc-inspect",
        description="Fly a drone round a known structure until its camera has seen every chosen facet.",
        epilog="Exit status: 0 on success, 1 when a mission ended early, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    run = command("run", "collect data, fly a mission in simulation and write a run folder")
    add_mission_arguments(run)
    run.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder; default: one in runs/")

    check = command("check", "show what was read, what was repaired and what cannot be seen; fly nothing")
    add_mission_arguments(check)
    check.add_argument("--json", action="store_true", help="print one JSON object")
    check.add_argument(
        "--plot", type=Path, metavar="FILE.html", help="draw the structure, ground, floor, start and targets"
    )

    learn = command(
        "learn", "judge a flight log as DeePC data: fit on its first 70 percent, score on the rest"
    )
    learn.add_argument(
        "log", type=Path, metavar="LOG", help="a CSV log, a rosbag2, a PX4 ULog or an ArduPilot DataFlash log"
    )
    learn.add_argument("--time", metavar="COL", help="the column of time stamps")
    learn.add_argument("--inputs", metavar="A,B,C", help="the columns of commands, or a bag's topic")
    learn.add_argument("--position", metavar="X,Y,Z", help="the columns of position (m), or a bag's topic")
    learn.add_argument("--velocity", metavar="VX,VY,VZ", help="the columns of velocity, for --save")
    learn.add_argument("--time-unit", choices=["s", "ms", "us", "ns"], default="s", help="default: s")
    learn.add_argument("--save", type=Path, metavar="FILE", help="write a data set for --data")
    learn.add_argument("--plot", type=Path, metavar="FILE.html", help="plot the error against the horizon")
    learn.add_argument("--period", type=float, metavar="S", help="the tick to resample to, in seconds")
    learn.add_argument("--horizon", type=int, metavar="N", help="how many ticks to predict")
    learn.add_argument("--json", action="store_true", help="print one JSON object")

    analyze = command("analyze", "make a run folder from a rosbag2")
    analyze.add_argument("bag", type=Path, metavar="BAG")
    analyze.add_argument("--out", type=Path, metavar="DIR", required=True, help="a new or empty folder")

    replay = command("replay", "solve each recorded tick again and compare the commands")
    replay.add_argument("bag", type=Path, metavar="BAG")
    replay.add_argument("--tolerance", type=float, metavar="X", help="on inputs and angles; default: 0.001")
    add_setting_flags(replay, only=["--solver"])

    pictures = command("pictures", "match a camera's files to a run's pictures, and write geotagged copies")
    pictures.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    pictures.add_argument(
        "card", type=Path, metavar="FOLDER", help="the camera's files, which stay as they are"
    )
    pictures.add_argument(
        "--out", type=Path, metavar="DIR", help="a new or empty folder; default: RUN/matched"
    )
    pictures.add_argument(
        "--pair", action="append", default=[], metavar="STEP=FILE", help="a match that you know; repeatable"
    )

    install = command("install", "install an optional part that pip cannot")
    install.add_argument("part", choices=["gazebo"])

    study = command("study", "run the paper's Monte Carlo experiment on back-face elimination")
    study.add_argument("experiment", choices=["bfe"])
    study.add_argument("--trials", type=int, default=50, metavar="N", help="default: %(default)s")
    study.add_argument("--out", type=Path, metavar="DIR", required=True, help="for study.csv and the plot")
    study.add_argument("--widths", metavar="W,W,...", help="FOV widths in metres; default: 2.75 to 44")
    where = study.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes; default: one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="fly on the Dask cluster at this address")
    add_setting_flags(study, only=["--mesh", "--units", "--up", "--seed", "--solver"])

    export = command("export", "write one tick's problem as an LP or MPS file, or a QGroundControl plan")
    export.add_argument(
        "mission", nargs="?", type=Path, metavar="MISSION.yaml", help="default: the built-in mission"
    )
    export.add_argument(
        "--out", type=Path, metavar="FILE", required=True, help="a new .lp, .mps or .plan file"
    )
    export.add_argument("--step", type=int, default=0, metavar="N", help="the tick to plan from; default: 0")
    export.add_argument(
        "--form", choices=["paper", "compact"], default="paper", help="as printed (default), or as solved"
    )
    export.add_argument("--firmware", choices=["px4", "ardupilot"], help="for a .plan: who flies it")
    export.add_argument(
        "--wired-camera", action="store_true", help="for a .plan: it hangs on the autopilot's outputs"
    )
    add_setting_flags(export)
    return parser


def attach_negative_start(words: Sequence[str]) -> list[str]:
    """Turn `--start -5,0,2` into `--start=-5,0,2`, or argparse would take the point for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--start"] and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(words: Sequence[str] | None = None) -> int:
    """Run one command and give its exit status."""
    arguments = build_parser().parse_args(attach_negative_start(sys.argv[1:] if words is None else words))
    default_to_one_thread()
    try:
        return importlib.import_module(f"deepc_inspection.cli.{arguments.command}").main(arguments)
    except (InspectionError, OSError) as error:
        print(f"deepc-inspect: error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, BadInput) else ENDED_EARLY
    except KeyboardInterrupt:
        print("deepc-inspect: interrupted", file=sys.stderr)
        return ENDED_EARLY
