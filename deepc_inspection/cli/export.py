"""`deepc-inspect export`: one tick's problem as an LP or MPS file, or a QGroundControl plan."""

import argparse
import sys
from pathlib import Path

from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.export import compact_model, fly_to, paper_problem
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.mission.waypoints import plan_waypoints
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.solvers.model_files import lp_text, mps_text
from deepc_inspection.p1.terms import paper_model
from deepc_inspection.planning.ending import usable_s
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.qgc_plan import least_seconds, plan_text

WRITERS = {".lp": lp_text, ".mps": mps_text}
MOST_NAMED = 10


def main(arguments: argparse.Namespace) -> int:
    path, is_plan = arguments.out, arguments.out.suffix.lower() == ".plan"
    if path.suffix.lower() not in WRITERS and not is_plan:
        raise BadInput(f"--out {path}: the name must end in .lp or .mps, or in .plan")
    if (arguments.firmware or arguments.wired_camera) and not is_plan:
        raise BadInput(f"--firmware and --wired-camera are for a .plan file, and --out is {path}")
    if path.exists():
        raise BadInput(f"{path} exists, and nothing is overwritten: choose another name or remove it")
    if not path.parent.is_dir():
        raise BadInput(f"--out {path}: there is no folder {path.parent}")
    settings = load_settings(arguments.mission, read_overrides(arguments))
    (write_plan if is_plan else write_problem)(path, settings, arguments)
    return 0


def write_problem(path: Path, settings: Settings, arguments: argparse.Namespace) -> None:
    flight = Flight(settings)
    fly_to(flight, arguments.step)
    model = paper_model(paper_problem(flight)) if arguments.form == "paper" else compact_model(flight)
    write_whole(path, WRITERS[path.suffix.lower()](model))
    print(
        f"{path}: {len(model.names):,} variables, {model.binary.sum():,} of them binary, "
        f"and {model.constraint_count:,} constraints"
    )


def write_plan(path: Path, settings: Settings, arguments: argparse.Namespace) -> None:
    if not (firmware := arguments.firmware or settings.autopilot.firmware):
        raise BadInput("a plan needs --firmware px4 or --firmware ardupilot: they take different commands")
    scene, report = build_scene(settings)
    mission = plan_waypoints(scene, settings)
    write_whole(
        path, plan_text(firmware, mission.home, mission.waypoints, mission.pace, arguments.wired_camera)
    )

    seconds = least_seconds(firmware, mission.waypoints, mission.pace, mission.length)
    warnings = [
        *report.warnings,
        *(f"facet {t.facet} is left out: {t.reason}" for t in mission.left_out[:MOST_NAMED]),
    ]
    if len(mission.left_out) > MOST_NAMED:
        warnings.append(f"{len(mission.left_out) - MOST_NAMED} more targets are left out")
    if seconds > usable_s(settings):
        warnings.append(f"the plan outlasts the {usable_s(settings):.0f} s that one battery gives")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    pictures, shown = (
        sum(bool(each.aim) for each in mission.waypoints),
        mission.targets - len(mission.left_out),
    )
    latitude, longitude, height = mission.home
    print(
        f"{path}: {pictures} pictures of {shown} of {mission.targets} targets for {firmware}, in "
        f"{mission.length:.0f} m and at least {seconds:.0f} s.\nTake off at {latitude:.7f}, {longitude:.7f}, "
        f"where the ground should be {height:.1f} m above mean sea level. The climb from there is not "
        "checked, and nothing confirms the pictures."
    )
