"""Frames and the choice of ticks."""

import numpy as np
import pytest

from deepc_inspection.onboard.frames import Motion, Placement
from deepc_inspection.onboard.tick_clock import TickClock
from deepc_inspection.pose import camera_rotation
from deepc_inspection.settings.site import FrameSettings
from deepc_inspection.signals import POSITION, VELOCITY

FACING_NORTH = np.array([0, 0, np.sqrt(0.5), np.sqrt(0.5)])


def test_twist_is_in_the_body_frame():
    state = Placement().state(Motion(np.zeros(3), FACING_NORTH, np.array([1.0, 0, 0]), np.zeros(3)))
    np.testing.assert_allclose(state[VELOCITY], [0, 1, 0], atol=1e-12)


def test_the_frame_setting_places_the_mesh():
    placement = Placement(FrameSettings(offset=(100, 200, 5), yaw=90))
    state = placement.state(
        Motion(np.array([100, 203, 6.0]), FACING_NORTH, np.array([1.0, 0, 0]), np.zeros(3))
    )
    np.testing.assert_allclose(state[POSITION], [3, 0, 1], atol=1e-12)
    np.testing.assert_allclose(state[VELOCITY], [1, 0, 0], atol=1e-12)
    np.testing.assert_allclose(placement.vector_to_local(np.array([1.0, 0, 0])), [0, 1, 0], atol=1e-12)


def test_states_and_camera_axes_survive_the_change_of_frame():
    random = np.random.default_rng(0)
    for _ in range(20):
        placement = Placement(
            FrameSettings(offset=tuple(random.normal(0, 50, 3)), yaw=random.uniform(-360, 360))
        )
        state, angles = random.uniform(-1, 1, 12), random.uniform(0, np.pi, 2)
        np.testing.assert_allclose(placement.state(placement.motion(state)), state, atol=1e-12)
        azimuth, elevation = joints = placement.gimbal_to_local(angles)
        axis = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)
        np.testing.assert_allclose(axis, placement.vector_to_local(camera_rotation(angles)[:, 2]), atol=1e-12)
        np.testing.assert_allclose(placement.gimbal_to_mesh(joints), angles, atol=1e-12)


@pytest.mark.parametrize("orientation", [np.zeros(4), np.full(4, np.nan)])
def test_a_pose_without_an_orientation_is_unusable(orientation):
    assert np.isnan(Placement().state(Motion(np.zeros(3), orientation, np.zeros(3), np.zeros(3)))).all()


def test_ticks_from_uneven_odometry_do_not_drift():
    metronome, ticks = TickClock(0.7), []
    stamps = 1_797_000_000 * 10**9 + np.cumsum(np.random.default_rng(0).integers(28e6, 38e6, 3000))
    for stamp in stamps.tolist():
        if metronome.is_due(stamp):
            metronome.take(stamp)
            assert metronome.on_time
            ticks.append(stamp)
    assert len(ticks) > 130
    assert np.ptp(np.array(ticks) - 700_000_000 * np.arange(len(ticks))) < 40e6
