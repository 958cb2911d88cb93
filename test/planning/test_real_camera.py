"""Whole flights with a real camera and gimbal, judged on the true track by projecting points."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pinhole import RIG, blur_on, metres_a_pixel, pose_on, project

from deepc_inspection.cli.parser import main
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.scene import Scene
from deepc_inspection.vehicles.gimbal import Servo
from deepc_inspection.vehicles.shutter import Shutter

TOWER = box((0, 0, 0), (4, 4, 12), cell=2)
POINTS = [(4, 1.5, 3.5), (1.5, 4, 10.5), (0, 2.5, 6.5), (2.5, 0, 8), (2.5, 1.2, 12)]
WEATHER = {"vehicle.noise": 0.05, "vehicle.wind": 3, "mission.start": (10, -5, 3), "solver.time_limit": 60}
NO_YAW_AXIS = {"gimbal.yaw_min": 0, "gimbal.yaw_max": 0}


@pytest.fixture(scope="module")
def data():
    return Flight(load_settings(None, RIG | WEATHER), scene=scene_of()).collect()


def scene_of(mesh=TOWER, points=POINTS):
    facets = np.linalg.norm(mesh.centroids - np.array(points)[:, None], axis=2).argmin(axis=1)
    return Scene(mesh, facets, np.ones(len(points)), floor=0.5)


def flown(data, changes=None, scene=None):
    run = fly(load_settings(None, RIG | WEATHER | (changes or {})), scene=scene or scene_of(), data=data)
    mesh, times = run.scene.structure, {picture.step: picture.pose.time for picture in run.pictures}
    assert run.outcome == "complete" and run.clearance[:, 1].min() >= 1
    assert np.diff(sorted(times.values())).min(initial=9) >= 1.5
    for target in run.inspected:
        point, (eye, angles) = mesh.centroids[target.facet], pose_on(run.track, times[target.step])
        assert (np.abs(project(point, eye, angles)) <= [1000, 1500]).all()
        resolution = metres_a_pixel(point, mesh.normals[target.facet], eye, angles)
        assert resolution <= 0.003 and target.gsd == pytest.approx(resolution, rel=0.05)
        blur = blur_on(run.track, times[target.step], point, 0.002)
        assert blur <= 1 and target.blur == pytest.approx(blur, abs=0.2)
    return run


@pytest.mark.parametrize("gimbal", [{}, NO_YAW_AXIS], ids=["three axes", "no yaw axis"])
def test_sharp_and_fine_pictures_are_taken_on_the_move_within_the_stops_and_rates(data, gimbal):
    run = flown(data, gimbal)
    times, azimuth, pitch, heading = run.track[:, 0], *np.degrees(np.unwrap(run.track[:, 4:], axis=0)).T
    assert len(run.inspected) == 5 and len(run.pictures) <= 7
    assert max(np.linalg.norm(picture.pose.velocity) for picture in run.pictures) > 2
    assert np.abs((azimuth - heading + 180) % 360 - 180).max() <= run.settings.gimbal.yaw_max + 1e-6
    assert np.ptp(heading) > 120 and np.abs(np.diff(heading) / np.diff(times)).max() <= 60
    assert pitch.min() >= 70 - 1e-6


@pytest.mark.parametrize("fault", ["refused", "spoiled"])
def test_a_lost_or_spoiled_picture_is_taken_again(data, monkeypatch, fault):
    trigger, follow, triggers = Shutter.trigger, Servo.follow, []

    def refusing(shutter, time):
        triggers.append(time)
        return None if fault == "refused" and len(triggers) <= 2 else trigger(shutter, time)

    def spoiling(servo, angles, rates, *rest):
        held = servo.angles
        follow(servo, angles, rates, *rest)
        if fault == "spoiled" and 1 <= len(triggers) <= 2:
            servo.angles, servo.rates = held + np.array([0.5 * rest[-1], 0]), np.array([0.5, 0])

    monkeypatch.setattr(Shutter, "trigger", refusing)
    monkeypatch.setattr(Servo, "follow", spoiling)
    run = flown(data)
    assert len(run.inspected) == 5 and len(run.pictures) == len(triggers) - 2 * (fault == "refused")
    assert (
        min(run.times[target.step] for target in run.inspected) > triggers[2] - 0.7
    )  # it starts a tick early


def test_what_the_gimbal_cannot_face_is_reported_with_that_reason(data):
    roof = box((0, 0, 9), (6, 6, 10), cell=2)
    run = flown(data, {"gimbal.pitch_max": 0}, scene_of(roof, [(3, 3, 9), (3, 3, 10)]))
    assert [target.status for target in run.targets] == ["unreachable", "inspected"]
    assert "beyond the pitch stops" in run.targets[0].reason


def test_a_view_that_the_usual_margins_shut_out_gets_those_of_slow_flight(data):
    """At the end of a deep recess, only 0.32 m wide."""
    walls = [box((0, y, 4), (3, y + 2, 8), cell=4) for y in (-2.16, 0.16)]
    scene = scene_of(Mesh.join([box((-1, -0.16, 5.84), (0, 0.16, 6.16)), *walls]), [(0, 0, 6)])
    flight = Flight(load_settings(None, RIG | WEATHER), scene=scene, data=data)
    assert flight.prepare()._guide.viewpoints.slow.all()
    run = flown(data, scene=scene)
    assert len(run.inspected) == 1 and abs(run.pictures[-1].pose.position[1]) < 0.4


def test_the_command_writes_pictures_with_their_places_and_resumes(tmp_path, capsys):
    rig = str(Path(__file__).parents[2] / "config" / "rigs" / "fixed_yaw.yaml")
    flags = ["--targets", "random:4", "--start=8,8,4", "--set", "frame.origin=47,8,400"]
    assert main(["check", rig, *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["camera"]["stand_off_m"] == pytest.approx(8.11, abs=0.01)
    assert main(["run", rig, *flags, "--max-steps", "16", "--out", str(tmp_path)]) == 1
    first = (tmp_path / "pictures.csv").read_text()
    assert main(["run", "--resume", str(tmp_path)]) == 0
    assert first.count("\n") > 1 and (tmp_path / "pictures.csv").read_text().startswith(first)
    pictures, targets = (
        list(csv.DictReader((tmp_path / name).open())) for name in ("pictures.csv", "targets.csv")
    )
    assert {target["step"] for target in targets} <= {picture["step"] for picture in pictures}
    for picture in pictures:
        assert float(picture["lat"]) == pytest.approx(47 + float(picture["y"]) / 111_170, abs=1e-6)
        assert float(picture["alt"]) == pytest.approx(400 + float(picture["z"]), abs=0.01)


@pytest.mark.parametrize("rig", ["three-axis", "pitch-only"])
def test_the_referee_finds_no_fault(rig, shared, referee, tmp_path):
    pytest.importorskip("rotorpy")
    rig, mesh = shared / "rigs" / f"{rig}.yaml", shared / "structures" / "hoa_hakanaia.stl"
    flags = [
        f"--mesh={mesh}",
        f"--targets={shared}/cases/statue.csv",
        "--start=12,8,-8",
        "--noise=0.05",
        "--wind=3",
    ]
    assert main(["run", str(rig), *flags, f"--out={tmp_path}"]) == 0
    verdict = referee(tmp_path, "--rig", rig, name="photo_referee.py")
    assert verdict["faults"] == [] and verdict["usable"] == 15


def test_a_dead_shutter_ends_the_mission_back_at_the_start(data, monkeypatch):
    monkeypatch.setattr(Shutter, "trigger", lambda shutter, time: None)
    settings = load_settings(
        None, RIG | WEATHER | {"mission.return_to_start": True, "mission.max_steps": 400}
    )
    run = fly(settings, scene=scene_of(points=POINTS[1:2]), data=data)
    assert run.outcome == "gave_up" and "given up" in run.targets[0].reason and len(run.ticks) < 250
    assert np.linalg.norm(run.positions[-1] - WEATHER["mission.start"]) < 1.5


@pytest.mark.parametrize(
    "slow",
    [
        {"gimbal.lag": 0.25},
        {"gimbal.max_rate": 20},
        NO_YAW_AXIS | {"limits.yaw_rate": 25},
        {"visibility.mode": "cone"},
    ],
    ids=str,
)
def test_a_slow_gimbal_or_the_axis_test_still_gets_its_pictures(data, slow):
    assert len(flown(data, slow, scene_of(points=POINTS[:3])).inspected) == 3
