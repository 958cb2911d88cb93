"""Flights in Gazebo: judged on its true poses, and by what its pictures really show."""

import colorsys
import json
import re
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.judging import WINDY, fly_judged, read_cases
from deepc_inspection import fly, load_settings, write_report, write_run_folder
from deepc_inspection.scene.build import build_scene

IN_GAZEBO = WINDY | {"vehicle.plant": "gazebo"}
CASES = ("dome-1", "statue", "crane")


def judged(shared: Path, case: str, rig: str) -> dict:
    return fly_judged(shared, read_cases(shared)[case].overrides | IN_GAZEBO, rig=shared / f"rigs/{rig}.yaml")


def painted(shared: Path, case: str = "dome-1", rig: str = "three-axis") -> dict:
    """Paints each target a hue of its own in a textured file, and reads the pixel that the report marks."""
    overrides = read_cases(shared)[case].overrides | IN_GAZEBO
    scene = build_scene(load_settings(None, overrides))[0]
    mesh, count = scene.structure, len(scene.facets)
    colours = np.array([(0.5, 0.5, 0.5), *(colorsys.hsv_to_rgb(k / count, 1, 1) for k in range(count))])
    paint = np.ones(len(mesh.faces), dtype=int)
    paint[scene.facets] += np.arange(1, count + 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        Image.fromarray((255 * colours[None]).astype(np.uint8).repeat(8, 0).repeat(8, 1)).save(
            folder / "a.png"
        )
        (folder / "a.mtl").write_text("newmtl paint\nmap_Kd a.png\n")
        lines = ["mtllib a.mtl", "usemtl paint", *(f"v {x} {y} {z}" for x, y, z in mesh.vertices)]
        lines += [f"vt {(k + 0.5) / (count + 1)} 0.5" for k in range(count + 1)]
        lines += [f"f {a}/{k} {b}/{k} {c}/{k}" for (a, b, c), k in zip(mesh.faces + 1, paint, strict=True)]
        (folder / "a.obj").write_text("\n".join(lines) + "\n")
        (folder / "targets.csv").write_text("\n".join(["facet", *map(str, scene.facets)]))
        overrides |= {"structure.mesh": str(folder / "a.obj"), "targets.select": str(folder / "targets.csv")}
        run = fly(load_settings(shared / f"rigs/{rig}.yaml", overrides))
        write_run_folder(run, folder / "run")
        page = write_report(run, folder / "run").read_text()
        shown = 0
        for picture in json.loads(re.search(r"const RUN = (.*);</script>", page)[1])["gallery"]["pictures"]:
            image = Image.open(folder / "run" / picture["name"])
            for target, spot in picture["spots"].items():
                hue, saturation, _ = colorsys.rgb_to_hsv(
                    *image.getpixel(tuple(np.multiply(spot, image.size)))
                )
                shown += saturation > 0.5 and round(hue * count) % count == int(target)
    return {"inspected": len(run.inspected), "show_their_colour": shown}


def measure(shared: Path) -> dict:
    rigs = [path.stem for path in sorted((shared / "rigs").glob("*.yaml"))]
    flights = {f"{case}, {rig}": judged(shared, case, rig) for case in CASES for rig in rigs}
    return flights | {"painted": painted(shared)}
