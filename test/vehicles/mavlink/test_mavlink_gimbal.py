"""Pointing and measuring the gimbal, as each autopilot has it."""

import math

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from link_rig import STEP, Rig, ardupilot, both, px4


@both
def test_the_gimbal_turns_to_world_angles_and_is_measured_in_them(rig):
    for azimuth, elevation in [(0, 0), (135, -30), (-90, 45), (45, -90), (-135, 90)]:
        rig.link.gimbal.point(np.radians([azimuth, elevation]), rig.now)
        rig.run(1.3)
        theta_z, theta_y = np.degrees(rig.autopilot.plant.gimbal)
        assert math.remainder(theta_z + 90 - azimuth, 360) == pytest.approx(0, abs=1e-3)
        assert theta_y == pytest.approx(90 - elevation)
        assert np.degrees(rig.link.gimbal.pointing.angles) == pytest.approx([azimuth, elevation], abs=1e-3)


@ardupilot
def test_yaw_from_the_nose_is_turned_by_the_heading(rig):
    rig.autopilot.plant.state = np.eye(12)[10] * 0.7
    rig.run(STEP)
    assert rig.autopilot.plant.state[10] > 0.3
    assert rig.link.gimbal.pointing.angles == pytest.approx([math.pi / 2, 0], abs=1e-5)


@both
def test_the_gimbal_is_measured_not_assumed(rig):
    rig.link.gimbal.point(np.radians([90, -90]), rig.now)
    rig.run(0.2)
    assert np.degrees(rig.link.gimbal.pointing.angles[1]) == pytest.approx(-30, abs=1e-3)  # at 150°/s


@px4
@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("failure", 8, "failure flags 8"),
        ("roll", 0.2, "rolled"),
        ("roll", math.nan, "valid"),
    ],
)
def test_a_report_that_cannot_be_trusted_is_no_measurement(rig, name, value, cause):
    before = rig.link.gimbal.pointing
    setattr(rig.autopilot.gimbal, name, value)
    rig.run(0.5)
    assert rig.link.gimbal.pointing is before and cause in rig.link.gimbal.fault


@px4
def test_an_operator_who_takes_the_gimbal_keeps_it(rig):
    rig.link.gimbal.point(np.zeros(2), rig.now)
    rig.run(0.5)
    rig.autopilot.gimbal.owner = (255, 190)
    rig.run(1)
    assert rig.link.gimbal.refused and rig.autopilot.gimbal.owner == (255, 190)
    rig.autopilot.rejected.clear()


@both
@pytest.mark.parametrize(
    ("stops", "yaw"), [(None, None), ((-45, 45), (-45, 45)), ((-30, 120), (-120, 30)), ((0, 0), (0, 0))]
)
def test_the_stops_are_asked_for_and_count_anticlockwise(kind, stops, yaw):
    with Rig(kind) as rig:
        rig.autopilot.gimbal.yaw_stops, rig.autopilot.gimbal.pitch_stops = stops, (-90, 25)
        limits = rig.engage().link.limits
    assert (limits.get("gimbal.yaw_min"), limits.get("gimbal.yaw_max")) == (yaw or (None, None))
    assert (limits["gimbal.pitch_min"], limits["gimbal.pitch_max"]) == (-90, 25)


@px4
def test_a_gimbal_that_tells_its_limits_late_is_doubted_until_then(kind):
    with Rig(kind) as rig:
        rig.autopilot.gimbal.tells_limits, rig.autopilot.gimbal.yaw_stops = False, (-45, 45)
        rig.engage().run(1)
        assert "gimbal.yaw_max" not in rig.link.limits and "tells no limits" in rig.link.doubts[0]
        rig.autopilot.gimbal.tells_limits = True
        rig.run(5.1)
        assert rig.link.limits["gimbal.yaw_max"] == 45 and rig.link.doubts == []


@px4
def test_delta_yaw_turns_the_report_where_the_vehicles_attitude_is_missing(rig):
    rig.autopilot.gimbal.from_nose, rig.autopilot.muted = True, {"ATTITUDE_QUATERNION"}
    rig.run(1)
    rig.autopilot.plant.state = np.eye(12)[10] * 0.7
    rig.run(STEP)
    azimuth = rig.autopilot.plant.gimbal[0] + math.pi / 2
    assert rig.link.gimbal.pointing.time == pytest.approx(rig.now)
    assert rig.link.gimbal.pointing.angles[0] == pytest.approx(azimuth, abs=1e-5)


@ardupilot
def test_a_gimbals_own_report_is_kept_apart_from_the_autopilots_copy(rig):
    rig.autopilot.gimbal.is_device = True
    rig.run(1)
    assert rig.link.gimbal.pointing.time == pytest.approx(rig.now) and rig.link.telemetry.resets == 0
    rig.autopilot.gimbal.dead, died = True, rig.now
    rig.run(1)
    assert rig.link.gimbal.pointing.time == pytest.approx(died)


@ardupilot
def test_angles_that_are_repeated_for_a_dead_gimbal_are_no_measurement(rig):
    rig.link.gimbal.point(np.radians([90, -20]), rig.now)
    rig.run(2)
    assert rig.link.gimbal.pointing.time == pytest.approx(rig.now)  # at rest on its aim, it repeats too
    rig.autopilot.gimbal.dead, died = True, rig.now
    rig.link.gimbal.point(np.radians([90, -40]), rig.now)
    rig.run(0.5)
    assert rig.link.gimbal.pointing.time == pytest.approx(died) and "frozen" in rig.link.gimbal.fault


@ardupilot
@pytest.mark.parametrize("told", [True, False])
def test_a_gimbal_at_a_stop_is_frozen_only_if_the_stop_is_unknown(kind, told):
    with Rig(kind) as rig:
        rig.autopilot.gimbal.yaw_stops, rig.autopilot.gimbal.tells_limits = (-45, 45), told
        rig.engage().link.gimbal.point(np.radians([0, 0]), rig.now)
        rig.run(4)
        assert (rig.link.gimbal.fault is None) == told
        assert math.degrees(rig.link.gimbal.pointing.angles[0]) == pytest.approx(45, abs=0.01)


@both
def test_a_moving_aim_is_followed_between_messages_and_its_rates_are_reported(kind):
    rates = np.array([0.3, -0.1])
    with Rig(kind, lag=0.08) as rig:
        rig.engage(gimbal_lag=0.1)
        for step in range(20):
            rig.link.gimbal.point(np.array([1.5, 0]) + 0.1 * step * rates, rig.now, rates)
            rig.run(0.1)
        times, pitches, _, _ = np.array(rig.autopilot.gimbal.commands).T
        assert np.diff(times).max() < 1.01 * STEP and pitches[0] == pytest.approx(0.1 * rates[1])
        assert rig.link.gimbal.pointing.rates == (pytest.approx(rates, rel=0.15) if kind == "px4" else None)


@pytest.mark.parametrize(("kind", "name"), [("px4", "MNT_MODE_OUT"), ("ardupilot", "MNT1_TYPE")])
def test_a_gimbal_that_reports_its_command_is_doubted(kind, name):
    with Rig(kind) as rig:
        rig.autopilot.parameters[name] = 1
        assert "what it was told" in rig.engage().link.doubts[0]
