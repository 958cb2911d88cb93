"""What each autopilot makes of a setpoint, against the figures that its limits imply."""

import numpy as np
import pytest

from deepc_inspection.settings.autopilot import DEFAULT_LIMITS
from deepc_inspection.vehicles.shaping import SetpointShaper

STEP = 0.01


def follow(shaper, setpoint, seconds, position):
    """A vehicle that does just as it is told. Returns rows of its velocity; `position` is moved."""
    velocities = []
    for _ in range(round(seconds / STEP)):
        velocities.append(shaper.step(np.array(setpoint, float), position, STEP)[0])
        position += STEP * velocities[-1]
    return np.array(velocities)


@pytest.mark.parametrize(("wanted", "flown"), [((0, 20, 4), (0, 12, 3)), ((3, 0, -4), (3, 0, -1.5))])
def test_px4_clips_at_once(wanted, flown):
    assert follow(SetpointShaper(DEFAULT_LIMITS["px4"]), wanted, STEP, np.zeros(3))[0] == pytest.approx(flown)


def test_arducopter_keeps_its_limits_and_takes_over_four_metres_to_stop():
    shaper, position = SetpointShaper(DEFAULT_LIMITS["ardupilot"]), np.zeros(3)
    velocities = follow(shaper, (4, 0, -3), 10, position)
    accelerations = np.diff(velocities, axis=0) / STEP
    assert velocities[-1] == pytest.approx([4, 0, -3], abs=0.01)
    assert np.abs(accelerations).max(axis=0) == pytest.approx([2.5, 0, 1], abs=0.01)
    assert np.abs(np.diff(accelerations, axis=0)).max() / STEP == pytest.approx(5, abs=0.01)
    began = position.copy()
    follow(shaper, (0, 0, 0), 10, position)
    assert 4.2 < position[0] - began[0] < 4.6  # no stop within these limits is shorter than 4.2 m
    assert position[2] - began[2] == pytest.approx(-4.8, abs=0.1)


def test_arducopter_comes_back_to_where_it_was_told_to_stand():
    shaper, position = SetpointShaper(DEFAULT_LIMITS["ardupilot"]), np.zeros(3)
    follow(shaper, (0, 0, 0), 1, position)
    position += [1, 0, 0]
    follow(shaper, (0, 0, 0), 6, position)
    assert position == pytest.approx([0, 0, 0], abs=0.01)
