"""The way home, the battery, the position's quality and the vehicle's own limits."""

import json
import math

import numpy as np
import pytest
from onboard_rig import Rig, small_mission

from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.answer import Prepared, Solved
from deepc_inspection.onboard.battery_gauge import BatteryGauge
from deepc_inspection.onboard.limits import narrowed
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.settings.planner import BatterySettings
from deepc_inspection.vehicles.reports import Battery, PositionQuality

MANY = {"targets.select": "random:25"}
RTK = PositionQuality(horizontal=0.02, vertical=0.03, source="RTK fixed")


def assert_home(rig):
    assert np.linalg.norm(rig.path[-1] - rig.settings.mission.start) < 1 and rig.least_room > -1e-6


@pytest.mark.parametrize("state", ["inspecting", "paused", "holding"])
def test_return_flies_home_round_the_structure_at_any_time(state):
    rig = Rig(**MANY)
    assert "not been started" in rig.sortie.go_home()
    rig.cruise().until(lambda: min(rig.path[-1][:2]) > 27)  # the far side
    if state == "paused":
        rig.sortie.pause()
    elif state == "holding":
        rig.link.watchdog.estimator_reset()
    rig.until(lambda: rig.sortie.phase == state)
    assert rig.sortie.go_home() == "" and rig.sortie.phase in ("returning", "preparing")
    assert rig.finish() == "returned"
    assert_home(rig)


def test_return_during_the_collection_ends_near_the_start():
    rig = Rig(collecting=True)
    assert rig.sortie.start() == ""
    rig.run(10)
    assert rig.sortie.go_home() == "" and rig.finish() == "returned"
    rig.until(lambda: not rig.collection.flying)
    assert np.linalg.norm(rig.path[-1] - rig.settings.mission.start) < 4


@pytest.mark.parametrize("told", ["percent", "seconds", "endurance", "warning"])
def test_the_vehicle_is_home_with_the_reserve_left(told):
    rig = Rig(**MANY, **({"battery.endurance": 40} if told == "endurance" else {}))
    rig.link.reports.simulated = False
    rig.run(5)  # the pilot has handed over, and the battery drains
    assert rig.sortie.start() == ""
    while not rig.sortie.outcome:
        left = 1 - rig.wall / 40
        reports = {
            "percent": Battery(math.floor(100 * left) / 100),
            "seconds": Battery(seconds_left=40 * left - 8 * (1 - left)),
            "warning": Battery(1.0, warning="low" if rig.wall > 16 else ""),
        }
        if told in reports:
            rig.link.reports.battery.read(reports[told], rig.link.watchdog.elapsed / SECOND)
        rig.run(0.5)
    away = np.linalg.norm(np.array(rig.path) - rig.settings.mission.start, axis=1) > 1
    assert 18 < 0.05 * np.flatnonzero(away)[-1] < 32
    assert rig.sortie.outcome == "low_battery" and rig.ledger["state"].any()
    assert_home(rig)


def test_a_battery_that_runs_low_ends_the_collection():
    rig = Rig(collecting=True)
    assert rig.sortie.start() == ""
    rig.run(5)
    rig.link.reports.battery.read(Battery(warning="low"), rig.link.watchdog.elapsed / SECOND)
    assert rig.finish() == "low_battery"
    rig.until(lambda: not rig.collection.flying, seconds=20)


def test_a_start_on_an_empty_battery_is_refused():
    rig = Rig()
    rig.link.reports.battery.read(Battery(0.2), 0)
    assert "battery" in rig.sortie.start()


def test_a_battery_that_calls_itself_full_does_not_stretch_the_endurance():
    gauge, settings = BatteryGauge(), BatterySettings(endurance=100)
    assert gauge.seconds_left(BatterySettings(), 0) is None
    gauge.take_off(0)
    gauge.read(Battery(1.0, 900), 30)
    assert gauge.seconds_left(settings, 30) == pytest.approx(50)
    gauge.read(Battery(0.5, 900), 30)
    assert gauge.seconds_left(settings, 32) == pytest.approx(28)


def test_a_poor_position_refuses_the_start_and_a_fair_one_widens_the_margin():
    margins = []
    for accuracy in (0.0, 0.15):
        rig = Rig(**{"mission.start": [10, 10, 3]})
        rig.quality = PositionQuality(horizontal=1.2, vertical=1.9, source="plain GNSS")
        rig.run(0.1)
        assert "1.90 m (plain GNSS)" in rig.sortie.start()
        rig.quality = PositionQuality(horizontal=accuracy)
        rig.run(0.1)
        margins.append(rig.cruise().last(Solved).plan.margin)
    assert margins[1] > margins[0] + 0.25


@pytest.mark.parametrize(
    ("quality", "words"),
    [
        (PositionQuality("the GNSS fix is lost"), "fix is lost"),
        (PositionQuality(horizontal=0.8, source="RTK float"), "good only to 0.80 m"),
        (None, "have stopped"),
    ],
)
def test_a_position_that_is_lost_in_flight_ends_in_a_hold_within_two_seconds(quality, words):
    rig = Rig()
    rig.quality = RTK
    rig.cruise().quality = quality
    rig.run(1.6)
    assert words in rig.sortie.fault
    rig.run(6)
    assert rig.sortie.phase == "holding" and rig.speed < 0.1 and rig.least_room > 0
    assert words in rig.sortie.start()


def test_the_mission_is_planned_within_the_reported_limits_and_holds_if_they_narrow():
    rig = Rig()
    limits = {"gimbal.yaw_min": "-45.0", "gimbal.yaw_max": "45.0", "autopilot.firmware": "px4"}
    rig.link.reports.limits = limits
    rig.cruise()
    planned = json.loads(rig.last(Prepared).briefing)["progress"]["settings"]
    assert (planned["gimbal"]["yaw_max"], planned["limits"]["descent"]) == (45, 1.5)
    assert rig.last(Solved).plan.headings is not None
    rig.link.reports.limits = {**limits, "gimbal.yaw_max": "90.0"}
    rig.run(0.2)
    assert not rig.sortie.fault
    rig.link.reports.limits = {**limits, "gimbal.pitch_max": "10.0"}
    rig.run(0.2)
    assert "narrower limits" in rig.sortie.fault


def test_the_stricter_limit_holds_and_limits_that_leave_nothing_are_refused():
    settings = small_mission(**{"gimbal.pitch_max": 20, "autopilot.acceleration": 2.0})
    reported = {"gimbal.pitch_min": "-60", "gimbal.pitch_max": "45", "autopilot.acceleration": "2.5"}
    found = narrowed(settings, {**reported, "autopilot.low_battery": "0.3"})
    assert (found.gimbal.pitch_min, found.gimbal.pitch_max) == (-60, 20)
    assert (found.autopilot.acceleration, found.battery.reserve) == (2, 0.35)
    for bad in ({"gimbal.pitch_min": "30"}, {"autopilot.climb": "fast"}, {"autopilot.firmware": "inav"}):
        with pytest.raises(BadInput, match="reports"):
            narrowed(settings, bad)


def test_a_pause_does_not_spend_the_steps():
    rig = Rig(**{"mission.max_steps": 45}).cruise()
    rig.sortie.pause()
    rig.run(45 * rig.settings.deepc.period)
    assert rig.sortie.start() == "" and rig.finish() == "complete"
