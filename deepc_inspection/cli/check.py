"""`deepc-inspect check`: what was read, what was repaired and what cannot be seen. Flies nothing."""

import argparse
import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from deepc_inspection.camera.needs import camera_needs
from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.cli.unseen import unseen_lines
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.flight import load_data
from deepc_inspection.mission.progress import Progress
from deepc_inspection.mission.resume import load_mission
from deepc_inspection.mission.summary import site_figures
from deepc_inspection.p1.solvers import make_solver
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.preflight import preflight
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.scene.build import check_scene
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

FORMAT_VERSION = 1


def main(arguments: argparse.Namespace) -> int:
    settings, resumed = load_mission(arguments.mission, read_overrides(arguments), arguments.resume)
    if arguments.plot and arguments.plot.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"--plot {arguments.plot}: the picture is a web page, so its name must end in .html")
    make_solver(settings)
    load_data(settings)
    scene, report = check_scene(settings)
    found: dict[str, Any] = {"format_version": FORMAT_VERSION, "mesh": settings.structure.mesh}
    found |= {name: value for name, value in asdict(report).items() if value is not None}
    if resumed and (missing := resumed.missing_from(arguments.resume)):
        found["warnings"].append(missing)
    if scene:
        ahead, targets = look_ahead(scene, settings, resumed)
        found |= ahead
    if arguments.plot and scene:
        from deepc_inspection.report.site import write_site_plot

        write_site_plot(arguments.plot, scene, found["start"], targets, text_lines(found))
    elif arguments.plot:
        found["warnings"].append(f"{arguments.plot} was not written, since there is no scene to draw")
    if arguments.json:
        print(
            json.dumps(
                found, default=lambda value: asdict(value) if isinstance(value, Target) else value.tolist()
            )
        )
    else:
        print(*text_lines(found), sep="\n")
    return 0


def look_ahead(
    scene: Scene, settings: Settings, resumed: Progress | None
) -> tuple[dict[str, Any], list[Target]]:
    """What a flight would do, or what is left of a resumed one; and its targets."""
    if resumed:
        resumed.check(scene.structure, settings)
        left = [target for target in resumed.targets if target.status != "inspected"]
        facets, rewards = [target.facet for target in left], [target.reward for target in left]
        scene = replace(scene, facets=np.array(facets, dtype=int), rewards=np.array(rewards))
    start = resumed.position if resumed else resolve_start(scene, settings)
    targets, steps, sorties = preflight(scene, settings, start) if len(scene.facets) else ([], 0, 0)
    extras = {"camera": camera_needs(settings)} if settings.camera.pixels else {}
    battery = {"estimated_sorties": sorties} if settings.battery.endurance else {}
    return {
        "facets": len(scene.structure.faces),
        "area_m2": scene.structure.areas[scene.exposed].sum(),
        "start": start,
        **site_figures(scene),
        "targets": len(targets),
        "unreachable": [target for target in targets if target.status == "unreachable"],
        "estimated_steps": steps,
        "estimated_flight_s": steps * settings.deepc.period,
        **extras,
        **battery,
    }, targets


def text_lines(found: dict[str, Any]) -> list[str]:
    kind = "facets" if "source_facets" in found else "points"
    lines = [
        f"Structure  {found['mesh']}: {found[f'source_{kind}']:,} {kind}",
        f"Size       {' x '.join(f'{side:.4g}' for side in found['extents_m'])} m",
        *(f"Repair     {repair}" for repair in found["repairs"] or ["none needed"]),
        *(f"Warning    {warning}" for warning in found["warnings"]),
    ]
    if "targets" not in found:
        return lines
    start = ",".join(f"{axis:.2f}" for axis in found["start"])
    minutes, seconds = divmod(round(found["estimated_flight_s"]), 60)
    ground = "none in the file, so only the floor holds"
    if found["ground_z_m"]:
        ground = "scanned, from z = {:.2f} to {:.2f} m, and solid".format(*found["ground_z_m"])
    guess = ", which is a guess (see limits.floor)" * found["floor_guessed"]
    return [
        *lines,
        f"Surface    {found['facets']:,} facets as planned against, {found['area_m2']:,.1f} square metres",
        f"Ground     {ground}",
        f"Start      {start}; the floor is at z = {found['floor_m']:.2f} m{guess}",
        *camera_lines(found.get("camera")),
        f"Targets    {found['targets'] - len(found['unreachable']):,} of {found['targets']:,} can be seen",
        *unseen_lines(found["unreachable"], most_facets=30),
        f"Flight     about {found['estimated_steps']:,} steps, {minutes} min {seconds} s",
        *battery_lines(found),
    ]


def camera_lines(needs: dict[str, float] | None) -> list[str]:
    if not needs:
        return []
    stand_off = "Stand-off  at most {stand_off_m:.2f} m head on, {oblique_stand_off_m:.2f} m obliquely"
    speed = (
        "Speed      sharp head on up to {tracking_speed_m_s:.2f} m/s tracking, {still_speed_m_s:.2f} without"
    )
    return [line.format(**needs) for line in [stand_off, speed][: 1 + ("still_speed_m_s" in needs)]]


def battery_lines(found: dict[str, Any]) -> list[str]:
    if "estimated_sorties" not in found:
        return []
    if found["estimated_sorties"] is None:
        return ["Sorties    some targets are too far from the start for one battery.endurance"]
    return [f"Sorties    about {found['estimated_sorties']}"]
