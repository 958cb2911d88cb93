"""Position quality, origin, limits and battery, as each autopilot reports them."""

import math

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from link_rig import Rig, ardupilot, both, px4
from stand_in_navigation import GEOID, ZURICH, place_of

from deepc_inspection.vehicles.reports import Battery


@pytest.fixture
def rig(kind):
    with Rig(kind, ZURICH) as rig:
        yield rig


def quality(rig, after=0.3):
    rig.run(after)
    return rig.link.navigation.quality(rig.now)


@both
def test_the_accuracy_is_in_metres(rig):
    rig.autopilot.navigation.fix, rig.autopilot.navigation.accuracy = 5, (0.4, 0.7)
    found = quality(rig.engage())
    assert (found.horizontal, found.vertical, found.geoid) == pytest.approx((0.4, 0.7, GEOID))
    assert (found.fault, found.source) == ("", "RTK float")


@ardupilot
def test_a_receiver_that_tells_no_accuracy_is_not_taken_for_perfect(rig):
    rig.autopilot.navigation.fix, rig.autopilot.navigation.accuracy = 3, (0, 0)
    found = quality(rig.engage())
    assert found.horizontal >= 1 and "assumed" in found.source


@both
def test_a_vehicle_without_gnss_has_a_good_position(rig):
    rig.autopilot.navigation.fix = None
    found = quality(rig.engage())
    assert (found.fault, found.source) == ("", "no GNSS") and found.horizontal < 0.1


@both
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("fix", 1, "fix is lost"),
        ("flags", 63 | 128, "nothing to find"),
        ("flags", 39, "no horizontal position"),
        ("flags", 31, "no height"),
        ("flags", 63 | 1024 | 32768, "glitch"),
        ("ratio", 1.4, "rejects"),
        ("muted", {"GPS_RAW_INT"}, "receiver is silent"),
        ("muted", {"ESTIMATOR_STATUS", "EKF_STATUS_REPORT"}, "status is silent"),
    ],
)
def test_a_loss_of_position_shows_in_time_for_a_hold_within_two_seconds(rig, name, value, words):
    assert quality(rig.engage()).fault == ""
    setattr(rig.autopilot if name == "muted" else rig.autopilot.navigation, name, value)
    assert words in quality(rig, after=1.3).fault


@px4
def test_one_rejected_fix_and_a_receiver_that_is_not_used_are_no_fault(rig):
    rig.engage(use_gnss=False)
    rig.autopilot.navigation.ratio, rig.autopilot.navigation.fix = 1.4, 1
    assert quality(rig, after=0.6).fault == ""


@both
def test_a_place_on_earth_lands_where_the_autopilot_has_it_and_again_after_a_restart(rig):
    far = np.array([600.0, -800.0, 30.0])
    rig.engage()
    for offset in ([100, 200, 10], [112, 216, 9]):
        frame, navigation = rig.link.origin.frame, rig.autopilot.navigation
        assert frame.to_local(place_of(far, ZURICH)) == pytest.approx(navigation.local(far), abs=0.01)
        assert np.linalg.norm(navigation.local(far) - (far + offset)) > 0.5  # a sphere is not the Earth
        assert rig.link.origin.home == pytest.approx(navigation.local(np.zeros(3)), abs=0.02)
        rig.autopilot.reboot([112, 216, 9])
        rig.run(3)


@px4
def test_the_origin_is_forgotten_with_a_restart(rig):
    rig.engage()
    rig.autopilot.muted = {"GPS_GLOBAL_ORIGIN"}
    rig.autopilot.reboot([0, 0, 0])
    rig.run(3)
    assert rig.link.origin.frame is None


@pytest.mark.parametrize(
    ("kind", "parameters", "expected"),
    [
        ("px4", {"MPC_Z_VEL_MAX_DN": 1.0}, {"descent": 1, "climb": 3, "speed": 12, "low_battery": 0.15}),
        ("ardupilot", {"WPNAV_ACCEL": 150.0}, {"acceleration": 1.5, "vertical_acceleration": 1, "jerk": 5}),
        ("ardupilot", {"BATT_LOW_MAH": 990.0}, {"low_battery": 0.3}),
    ],
)
def test_the_limits_are_read_from_the_parameters(rig, kind, parameters, expected):
    rig.autopilot.parameters.update(parameters)
    limits = rig.engage().link.limits
    assert {name: limits[f"autopilot.{name}"] for name in expected} == expected
    assert limits["autopilot.firmware"] == kind and rig.link.doubts == []


@ardupilot
def test_the_names_and_units_of_newer_firmware_are_read(rig):
    rig.autopilot.parameters = {"WP_ACC": 2.0, "WP_ACC_Z": 1.5, "PSC_NE_JERK": 8.0}
    limits = rig.engage().link.limits
    assert [limits[f"autopilot.{name}"] for name in ("acceleration", "vertical_acceleration", "jerk")] == [
        2,
        1.5,
        8,
    ]


@ardupilot
def test_without_an_answer_the_defaults_serve_and_are_said_to(rig):
    rig.autopilot.muted = {"PARAM_VALUE"}
    rig.engage()
    assert rig.link.limits["autopilot.acceleration"] == 2.5 and "assumed" in rig.link.doubts[0]


@both
def test_the_weakest_battery_counts_and_unknown_is_not_empty(rig):
    unknown = rig.engage().link.batteries.weakest(rig.now)
    assert math.isnan(unknown.remaining) and math.isnan(unknown.seconds_left) and not unknown.warning
    rig.autopilot.batteries = {0: (60, 0, 7), 1: (45, 300, 2), 2: (-1, 0, 0)}
    rig.run(0.6)
    assert rig.link.batteries.weakest(rig.now) == Battery(0.45, 300, "low")
