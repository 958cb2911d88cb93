"""ArduPilot reports a gimbal's angles without their rates, which the blur of a picture depends on."""

import numpy as np
import pytest

from deepc_inspection.camera.history import History


def pose_after_a_slew(ramp_s, noise, seed):
    """The camera slews at 1.5 rad/s, then tracks at 0.2 rad/s for `ramp_s` before an exposure at 8 s."""
    history, random = History(), np.random.default_rng(seed)
    for time in np.arange(0, 8.101, 0.05):
        azimuth = 0.2 * (time - 8) + 1.3 * np.clip(time - 8 + ramp_s, -1, 0)
        history.add_state(time, np.zeros(12))
        history.add_gimbal(time, np.array([azimuth, 1.5]) + noise * random.standard_normal(2))
    return history.pose_at(8.0)


@pytest.mark.parametrize(("ramp_s", "most_error"), [(0.6, 0.08), (0.25, 0.14), (0.1, 0.2)])
def test_the_longer_the_ramp_the_better_its_rate_is_known_and_the_error_is_not_understated(
    ramp_s, most_error
):
    poses = [pose_after_a_slew(ramp_s, 0.005, seed) for seed in range(20)]
    assert np.median([pose.rate_error for pose in poses]) < most_error
    assert all(np.linalg.norm(pose.rates - [0.2, 0]) < pose.rate_error for pose in poses)


def test_without_noise_the_slew_before_the_ramp_does_not_count():
    assert pose_after_a_slew(0.25, 0, 0).rates == pytest.approx([0.2, 0], abs=1e-9)
