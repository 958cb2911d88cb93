"""`export --firmware`: the plan as MAVSDK imports it, judged in the mesh by other means than made it."""

import numpy as np
import pytest
import trimesh

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from plan_reader import fly, imported
from stand_in_navigation import ZURICH, place_of

from deepc_inspection.cli.parser import main
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.build import build_scene

MISSION = f"""
frame: {{origin: {list(ZURICH)}, yaw: 90}}
targets: {{select: "random:10"}}
camera: {{pixels: [4000, 3000], horizontal_fov: 70, exposure: 0.002, interval: 2.0, latency: 0.15}}
quality: {{gsd: 0.003}}
gimbal: {{yaw_min: 0, yaw_max: 0, pitch_max: 25}}
limits: {{clearance: 1.5}}
mission: {{start: [10, 10, 1]}}
solver: {{tour_effort: 0.1}}
"""


def in_mesh(places):
    """The mesh's x axis points north."""
    degrees = (np.array(place_of([100, 100, 0], ZURICH)) - ZURICH)[:2] / 100
    north, east = ((np.array(places) - ZURICH)[:, :2] / degrees).T
    return np.column_stack([north, -east, np.array(places)[:, 2] - ZURICH[2]])


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
def test_the_legs_keep_the_clearance_and_each_target_is_in_a_picture(firmware, tmp_path, capsys):
    (mission := tmp_path / "site.yaml").write_text(MISSION)
    assert main(["export", str(mission), "--out", str(tmp_path / "site.plan"), "--firmware", firmware]) == 0
    assert "of 10 of 10 targets" in capsys.readouterr().out
    items = imported((tmp_path / "site.plan").read_text())
    places, pictures = fly(items[[item.command for item in items].index(22) :], firmware)

    scene, path = build_scene(load_settings(mission))[0], in_mesh(places)
    assert path[[0, -1]] == pytest.approx(np.array([[10, 10, 1]] * 2), abs=0.02)
    points = np.linspace(path[:-1], path[1:], 12).reshape(-1, 3)
    dome = trimesh.Trimesh(scene.structure.vertices, scene.structure.faces)
    assert trimesh.proximity.closest_point_naive(dome, points)[1].min() > 1.5 and points[:, 2].min() > 0.5

    eyes, (bearings, pitches) = in_mesh([p[0] for p in pictures]), np.radians([p[1:] for p in pictures]).T
    axes = np.column_stack(
        [np.cos(bearings) * np.cos(pitches), -np.sin(bearings) * np.cos(pitches), np.sin(pitches)]
    )
    for facet in scene.facets:
        rays = dome.triangles_center[facet] - eyes
        lengths = np.linalg.norm(rays, axis=1)
        framed = (rays * axes).sum(axis=1) / lengths > np.cos(np.radians(35))
        assert (framed & (lengths < 9) & (rays @ dome.face_normals[facet] < 0)).any()


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("a.plan", ["--firmware", "px4"], "frame.origin"),
        ("a.plan", [], "--firmware px4"),
        ("a.lp", ["--firmware", "px4"], "for a .plan"),
    ],
)
def test_what_a_plan_lacks_is_named(name, flags, words, tmp_path, capsys):
    assert main(["export", "--out", str(tmp_path / name), *flags]) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())
