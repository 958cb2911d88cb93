"""Resolution, blur and tracking against projected points, and the pose history against a known motion."""

from dataclasses import replace

import numpy as np
import pytest
from pinhole import FOCAL, RIG, metres_a_pixel, project

from deepc_inspection.camera.ball import Ball
from deepc_inspection.camera.gimbal import Gimbal
from deepc_inspection.camera.history import History
from deepc_inspection.camera.image import Image
from deepc_inspection.camera.tracking import track
from deepc_inspection.errors import BadInput
from deepc_inspection.mission_file import load_settings
from deepc_inspection.pose import Pose, camera_rotation, wrapped

SETTINGS = load_settings(None, RIG)


def random_view(seed):
    """A moving camera, and a point in its picture with a normal that faces it."""
    random = np.random.default_rng(seed)
    pose = Pose(
        random.normal(0, 9, 3),
        random.uniform([0, 1.4], [6.2, 2.6]),
        random.normal(0, 1.2, 3),
        random.normal(0, 0.4, 2),
    )
    ray = camera_rotation(pose.angles) @ np.r_[random.uniform(-0.3, 0.3, 2), 1]
    normal = random.normal(-ray, 0.3)
    return pose, pose.position + random.uniform(4, 7) * ray, normal / np.linalg.norm(normal)


def moved_pixels(point, pose):
    ends = [
        project(point, pose.position + t * pose.velocity, pose.angles + t * pose.rates)
        for t in (-0.001, 0.001)
    ]
    return np.linalg.norm(ends[1] - ends[0])


@pytest.mark.parametrize("seed", range(20))
def test_blur_and_resolution_are_those_of_projected_points(seed):
    (pose, point, normal), image = random_view(seed), Image(SETTINGS)
    assert image.blur(point[None], pose)[0] == pytest.approx(moved_pixels(point, pose), rel=1e-3)
    true = metres_a_pixel(point, normal, pose.position, pose.angles)
    assert image.resolution(point[None], normal[None], pose)[0] == pytest.approx(true, rel=5e-3)
    # The ball is on the safe side, and exact in the middle of the picture.
    ball = Ball.of_resolution(true * 0.999, FOCAL)
    assert ball.room(normal, pose.position - point) < 0
    centred = track(point[None], track(point[None], pose, Gimbal(SETTINGS)), Gimbal(SETTINGS))
    if np.abs(project(point, centred.position, centred.angles)).max() < 50:
        ball = Ball.of_resolution(
            1.005 * metres_a_pixel(point, normal, centred.position, centred.angles), FOCAL
        )
        assert ball.room(normal, pose.position - point) > 0


@pytest.mark.parametrize("seed", range(20))
def test_tracking_holds_a_target_still(seed):
    pose, point, _ = random_view(seed)
    tracked = track(point[None], pose, Gimbal(SETTINGS))
    assert moved_pixels(point, tracked) < 0.05 * moved_pixels(point, replace(pose, rates=np.zeros(2)))


def test_the_region_for_p1_lies_inside_the_ball_and_holds_its_viewpoint():
    random, ball, normal = (
        np.random.default_rng(0),
        Ball.of_resolution(0.003, FOCAL),
        np.array([[0, 0.6, 0.8]]),
    )
    eyes = random.normal(4 * normal, 2, (2000, 3))
    room = ball.room(normal, eyes)
    for eye in eyes[(room > 0.3) & (room < 0.35)]:
        faces, offsets = ball.region(normal, eye[None], np.array([0.3]))
        inside = (eyes @ faces[0].T <= offsets[0] + 1e-9).all(axis=1)
        assert (faces[0] @ eye <= offsets[0]).all() and room[inside].min() >= 0.3
        assert inside.sum() > 0.7 * (room >= 0.3).sum()


@pytest.mark.parametrize("rates_are_reported", [True, False])
def test_a_measured_pose_is_within_its_own_errors(rates_are_reported):
    random, history, errors = np.random.default_rng(1), History(), []
    for time in np.arange(0, 9, 0.05):
        state = random.normal(0, 0.05, 12)
        state[:2] += np.sin(time), np.cos(time)
        rates = random.normal([0.8, 0], 0.005) if rates_are_reported else None
        history.add_state(time, state)
        history.add_gimbal(time, random.normal([0.8 * time % (2 * np.pi), 2], 0.005), rates)
    for time in np.arange(1, 8.5, 0.1):
        pose = history.pose_at(time)
        assert abs(pose.position[0] - np.sin(time)) < 0.1 and abs(wrapped(pose.angles[0] - 0.8 * time)) < 0.01
        assert abs(pose.velocity[0] - np.cos(time)) < pose.velocity_error < 0.15
        assert abs(pose.rates[0] - 0.8) < pose.rate_error
        errors.append(pose.rate_error)
    assert (max(errors) < 0.03) == rates_are_reported
    assert history.pose_at(9.5) is None


def test_the_range_follows_from_the_quality():
    assert SETTINGS.camera.range == pytest.approx(0.003 * FOCAL) and SETTINGS.vehicle.command == "velocity"
    assert load_settings(None, RIG | {"camera.pixels": "3000 x 2000"}) == SETTINGS


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quality.gsd": 0.0003}, r"quality.gsd .* limits.clearance \(1 m\) rules out"),
        ({"camera.pixels": None}, "need camera.pixels"),
        ({"camera.pixels": "3000"}, r"camera.pixels .*\[width, height\]"),
        ({"camera.horizontal_fov": None}, "needs camera.horizontal_fov"),
        ({"camera.exposure": 0}, "needs camera.exposure"),
        ({"camera.latency": 0.65}, "raise deepc.period"),
        ({"gimbal.yaw_max": None}, "give both or neither"),
        ({"vehicle.command": "wrench"}, "needs vehicle.command velocity"),
    ],
)
def test_a_camera_that_cannot_be_flown_is_refused_by_name(changes, words):
    with pytest.raises(BadInput, match=words):
        load_settings(None, RIG | changes)


def test_a_camera_on_an_arm_moves_when_the_vehicle_turns():
    history, state = History((0.5, 0, 0)), np.zeros(12)
    for time in np.arange(0, 0.5, 0.05):
        state[10:] = 0.8 * (time - 0.2), 0.8
        history.add_state(time, state)
        history.add_gimbal(time, np.array([0, 1.0]), np.zeros(2))
    assert history.pose_at(0.2).velocity == pytest.approx([0, 0.4, 0], abs=0.005)
