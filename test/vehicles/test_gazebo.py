"""One short mission in Gazebo, on a structure whose targets are painted, and a crash."""

import csv
import json
import re

import numpy as np
import pytest
from onboard_rig import REAL_CAMERA
from photo_verdict import photo_verdict
from PIL import Image

from deepc_inspection import load_settings
from deepc_inspection.cli.parser import main
from deepc_inspection.errors import MissingExtra
from deepc_inspection.geometry.shapes import box
from deepc_inspection.scene.build import build_scene
from deepc_inspection.signals import POSITION, Command
from deepc_inspection.vehicles.gazebo.installation import gazebo_python
from deepc_inspection.vehicles.simulated import SimulatedVehicle

TOWER = box((0, 0, 0), (4, 4, 6), cell=1)
PAINT = {(4, 1.4, 3.3): (255, 0, 0), (1.4, 0, 4.3): (0, 255, 0), (2.3, 1.6, 6): (0, 0, 255)}


@pytest.fixture(scope="module")
def gazebo():
    try:
        gazebo_python()
    except MissingExtra as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def flown(gazebo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gazebo")
    facets = [int(np.linalg.norm(TOWER.centroids - point, axis=1).argmin()) for point in PAINT]
    texture = np.array([[(128, 128, 128), *PAINT.values()]], np.uint8)
    Image.fromarray(texture.repeat(8, 0).repeat(8, 1)).save(folder / "paint.png")
    (folder / "tower.mtl").write_text("newmtl paint\nmap_Kd paint.png\n")
    lines = ["mtllib tower.mtl", "usemtl paint", *(f"v {x} {y} {z}" for x, y, z in 100 * TOWER.vertices)]
    lines += [f"vt {(patch + 0.5) / 4} 0.5" for patch in range(4)]
    for facet, corners in enumerate(TOWER.faces + 1):
        lines.append(
            "f " + " ".join(f"{c}/{facets.index(facet) + 2 if facet in facets else 1}" for c in corners)
        )
    (folder / "tower.obj").write_text("\n".join(lines) + "\n")
    (folder / "targets.csv").write_text("\n".join(["facet", *map(str, facets)]))
    settings = REAL_CAMERA | {"deepc.samples": 70, "camera.render_scale": 0.1, "frame.origin": [47, 8, 400]}
    flags = [
        "--mesh",
        folder / "tower.obj",
        "--units=cm",
        "--targets",
        folder / "targets.csv",
        "--start=9,-4,3",
    ]
    flags += [
        "--plant=gazebo",
        "--wind=3",
        "--noise=0.02",
        *(f"--set={key}={value}" for key, value in settings.items()),
    ]
    assert main(["run", *map(str, flags), "--set=solver.time_limit=60", "--out", str(folder / "run")]) == 0
    return folder / "run"


def test_each_target_shows_its_colour_where_the_report_marks_it(flown):
    gallery = json.loads(re.search(r"const RUN = (.*);</script>", (flown / "report.html").read_text())[1])[
        "gallery"
    ]
    seen = {}
    for picture in gallery["pictures"]:
        image = Image.open(flown / picture["name"])
        assert image.size == (400, 300) and image.getexif().get_ifd(0x8825)
        seen |= {
            int(t): image.getpixel(tuple(np.multiply(at, image.size))) for t, at in picture["spots"].items()
        }
    for target, colour in enumerate(PAINT.values()):
        np.testing.assert_allclose(255 * np.array(seen[target]) / max(seen[target]), colour, atol=60)
    with (flown / "pictures.csv").open() as file:
        assert all((flown / row["file"]).is_file() for row in csv.DictReader(file))
    assert not json.loads((flown / "summary.json").read_text())["breaches"]


def test_the_photo_referee_finds_no_fault_on_the_true_poses(flown, shared):
    assert not photo_verdict(shared, flown, load_settings(None, REAL_CAMERA))["faults"]


def test_the_lidar_ranges_an_unmapped_wall_and_flying_into_it_is_a_contact(gazebo):
    wall = {"min": [4, -9, 0], "max": [4.3, 9, 9]}
    settings = load_settings(None, {"vehicle.plant": "gazebo", "lidar.range": 20, "world.unmapped": [wall]})
    vehicle = SimulatedVehicle(settings, lambda: build_scene(settings)[0], np.array([0.0, 0, 4]))
    vehicle.advance(Command(np.zeros(3), vehicle.gimbal), 0.3)
    points = vehicle.take_scans()[-1][1] + vehicle.state[POSITION]
    on_wall = points[(points[:, 2] > 0.5) & (np.abs(points[:, 1]) < 8)]
    assert len(on_wall) > 500 and np.abs(on_wall[:, 0] - 4).max() < 0.15 and not vehicle.notes
    vehicle.advance(Command(np.array([2.0, 0, 0]), vehicle.gimbal), 3)
    assert vehicle.notes[0].startswith("The vehicle touched the unmapped at [3.")


def test_without_gazebo_the_error_names_the_command_that_installs_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DEEPC_GAZEBO", str(tmp_path))
    assert main(["run", "--plant", "gazebo", "--out", str(tmp_path / "run")]) == 2
    assert "deepc-inspect install gazebo" in capsys.readouterr().err
