"""What the planner node does when something goes wrong in flight. No ROS, and no real time."""

from copy import deepcopy

import numpy as np
import pytest
from onboard_rig import Rig, dome_airspace, small_mission

from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import load_progress
from deepc_inspection.onboard.answer import Failed, Solved
from deepc_inspection.onboard.navigator import Navigator
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.signals import POSITION


def assert_streamed(rig, since):
    times = np.array([time for time, _ in rig.link.sent if time >= since])
    assert np.diff(np.r_[since, times, rig.wall]).max() < 0.051


def assert_hovers(rig):
    assert rig.speed < 0.1
    assert not rig.link.sent[-1][1].any()
    assert rig.least_room > -1e-6


def test_nothing_is_commanded_before_the_start():
    rig = Rig(collecting=True)
    rig.run(10)
    assert rig.sortie.phase == "waiting"
    assert rig.link.sent == rig.collector_link.sent == rig.link.pictures == []


@pytest.mark.parametrize(
    ("switch", "named"),
    [("odometry_on", "odometry"), ("gimbal_on", "gimbal/state"), ("accepted", "does not accept")],
)
def test_a_start_is_refused_with_the_reason(switch, named):
    rig = Rig()
    setattr(rig, switch, False)
    rig.run(1)
    assert named in rig.sortie.start()
    rig.run(1)
    assert rig.link.sent == []


def test_a_start_inside_the_clearance_holds_and_says_why():
    rig = Rig()
    rig.estimate_offset[POSITION] = np.array([14.6, 25, 1]) - rig.settings.mission.start
    rig.run(0.2)
    assert rig.sortie.start() == ""
    rig.run(2)
    assert rig.sortie.phase == "holding"
    assert "clearance" in rig.sortie.fault
    assert not any(command.any() for _, command in rig.link.sent)


FAULTS = {
    "stale odometry": ("odometry_on", False, "odometry is silent"),
    "stale gimbal": ("gimbal_on", False, "gimbal/state is silent"),
    "NaN": ("estimate_offset", np.full(12, np.nan), "NaN"),
    "estimator jump": ("estimate_offset", np.r_[2.0, np.zeros(11)], "position jumped by 2.0"),
    "clock set back": ("clock_offset", -3 * SECOND, "set back"),
    "clock set ahead": ("clock_offset", 100 * SECOND, "jumped ahead"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_ends_in_a_hold_that_lasts_until_a_start(name):
    attribute, value, diagnostic = FAULTS[name]
    rig = Rig().cruise()
    healthy, began = getattr(rig, attribute), rig.wall
    setattr(rig, attribute, value)
    rig.run(0.6)
    assert diagnostic in rig.sortie.fault
    pictures = len(rig.link.pictures)
    rig.run(9)
    setattr(rig, attribute, healthy)
    rig.run(3)
    assert rig.sortie.phase == "holding"
    assert len(rig.link.pictures) == pictures
    assert_hovers(rig)
    assert_streamed(rig, began)

    samples = len(rig.readings)
    rig.cruise()
    assert [reading.after_break for reading in rig.readings[samples:]][:2] == [True, False]
    assert (np.diff([reading.tick.time for reading in rig.readings]) > 0).all()


def test_a_paused_clock_holds_and_the_mission_can_go_on():
    rig = Rig().cruise()
    rig.clock_rate, began = 0.0, rig.wall
    rig.run(8)
    assert "stood still" in rig.sortie.fault
    assert not rig.link.sent[-1][1].any()
    assert_streamed(rig, began)
    rig.clock_rate = 1.0
    rig.run(4)
    assert rig.sortie.start() == ""
    assert rig.finish() == "complete"
    assert sum(reading.after_break for reading in rig.readings) == 1


def test_a_clock_at_half_speed_is_sampled_in_its_own_time():
    rig = Rig()
    rig.clock_rate = 0.5
    rig.cruise()
    assert set(np.diff([reading.stamp for reading in rig.readings])) == {700_000_000}
    assert rig.sortie.notes == []


@pytest.mark.parametrize("kind", ["velocity", "wrench"])
def test_a_stalled_solver_leaves_the_last_plan_flying(kind):
    rig = Rig(kind).cruise()
    plan, began, samples = rig.last(Solved).plan, rig.wall, len(rig.readings)
    rig.solver_delay = 3.0
    rig.run(3.5)
    assert rig.sortie.follower.late
    rig.solver_delay = 0.0
    assert rig.finish() == "complete"
    late = [reading.tick for reading in rig.readings[samples:] if reading.late]
    assert len(late) == rig.sortie.follower.late_ticks >= 3
    for tick in late:
        np.testing.assert_array_equal(tick.command.input, plan.command(tick.step).input)
    assert [reading.tick.step for reading in rig.readings] == list(range(-1, len(rig.readings) - 1))
    assert_streamed(rig, began)
    assert rig.least_room > -1e-6


def test_a_solver_that_never_answers_ends_in_a_hover_and_ctrl_c_still_works():
    rig = Rig().cruise()
    rig.solver_delay = np.inf
    rig.sortie.end("interrupted")
    assert rig.finish() == "interrupted"
    assert_hovers(rig)


@pytest.mark.parametrize("kind", ["velocity", "wrench"])
def test_a_crashed_solver_ends_in_a_hover(kind):
    rig = Rig(kind).cruise()
    rig.sortie.answered(Failed("the solver's process ended"))
    assert rig.finish() == "failed"
    rig.run(4)
    assert_hovers(rig)


def test_a_takeover_stops_the_commands_until_a_new_start():
    rig = Rig().cruise()
    rig.accepted, rig.vehicle.input, sent = False, np.zeros(3), len(rig.link.sent)
    rig.run(4)
    assert "pilot" in rig.sortie.fault
    assert "pilot" in rig.sortie.start()
    rig.accepted = True
    rig.run(2)
    assert len(rig.link.sent) == sent
    rig.cruise()


@pytest.mark.parametrize(("kind", "outcome"), [("wrench", "aborted"), ("velocity", "interrupted")])
def test_abort_and_ctrl_c_end_in_a_hover(kind, outcome):
    rig = Rig(kind).cruise()
    rig.sortie.end(outcome)
    assert rig.sortie.phase == "stopping"
    assert rig.finish() == outcome
    rig.run(5)
    assert_hovers(rig)
    assert rig.sortie.start() == "the mission is over"


def test_pause_hovers_and_start_goes_on_to_a_target_added_meanwhile():
    rig = Rig("wrench").cruise()
    rig.sortie.pause()
    rig.until(lambda: rig.sortie.phase == "paused")
    place = rig.path[-1]
    assert rig.sortie.add_targets(np.array([[25, 25, 20, 7.0], [500, 0, 0, 1.0]])) == ""
    assert "finite" in rig.sortie.add_targets(np.array([[np.nan, 0, 0, 1.0]]))
    rig.run(3)
    assert np.linalg.norm(rig.path[-1] - place) < 0.01
    assert any("1 added points were ignored" in note for a in rig.answers for note in getattr(a, "notes", ()))
    assert rig.sortie.start() == ""
    assert rig.finish() == "complete"
    assert rig.ledger["state"].tolist() == [1] * 4
    assert rig.ledger[-1]["reward"] == 7 and rig.ledger[-1]["z"] > 19
    stamps = {reading.tick.step: reading.stamp for reading in rig.readings}
    assert {stamps[step] for step in rig.ledger["step"]} <= set(rig.link.pictures)


@pytest.mark.parametrize("firmware", [None, "ardupilot"])
def test_odometry_lost_at_any_tick_of_a_mission_keeps_the_clearance(firmware):
    rig, blind_s = Rig(**{"camera.range": 3, "autopilot.firmware": firmware}).cruise(), []
    while not rig.sortie.outcome:
        rig.run(0.75)  # a little later in each tick
        vehicle, follower, watchdog = deepcopy(
            (rig.vehicle, rig.sortie.follower, rig.link.watchdog), {id(rig): rig}
        )
        path, moving = [], 0
        for _ in range(160):
            vehicle.advance()
            path.append(vehicle.measured[0][POSITION])
            watchdog.clock(vehicle.stamp, vehicle.stamp)
            if watchdog.fault():
                follower.coast()
            vehicle.input = follower.command.input
            moving += vehicle.input.any()
        blind_s.append(0.05 * moving)
        assert not vehicle.input.any()
        assert dome_airspace().room(np.array(path)).min() > 0
    assert np.median(blind_s) < 1.3 < max(blind_s)  # mostly at the next tick, and later where that is unsafe


def test_a_picture_is_credited_only_if_its_pose_is_known():
    rig = Rig()
    rig.latency = 400_000_000
    assert rig.cruise().finish() == "complete"
    doubtful = {reading.tick.step for reading in rig.readings if not reading.exposures}
    assert len(doubtful) > 3 and not doubtful & set(rig.ledger["step"].tolist())

    watchdog, aim = Watchdog(rig.settings, timeout=0.5, jump=0.5), np.array([1.5, 1.0])
    watchdog.odometry(SECOND, np.zeros(12))
    for stamp, azimuth, known in [(0.7, 1.0, False), (0.8, 1.2, False), (0.85, 1.2, True), (0.9, 1.5, True)]:
        watchdog.gimbal_state(round(stamp * SECOND), np.array([azimuth, 1.0]))
        assert watchdog.knows_pose(aim) == known


def test_in_lockstep_a_slow_solver_changes_nothing():
    flights = []
    for delay in (0.0, 2.0):
        rig = Rig("wrench", lockstep=True)
        rig.solver_delay = delay
        rig.cruise().until(lambda: len(rig.readings) == 10)  # noqa: B023
        assert rig.sortie.follower.late_ticks == 0
        flights.append([reading.tick.state for reading in rig.readings])
    np.testing.assert_array_equal(*flights)


def test_a_mission_resumes_with_nothing_lost_and_only_on_its_mesh(tmp_path):
    first = Rig(out=tmp_path / "first").cruise()
    first.until(lambda: (first.ledger["state"] == 1).any())
    saved = load_progress(tmp_path / "first")  # nothing was closed: as after a kill -9
    seen = [target for target in saved.targets if target.status == "inspected"]
    assert [target.facet for target in seen] == first.ledger["facet"][first.ledger["state"] == 1].tolist()

    second = Rig(out=tmp_path / "second", resume=tmp_path / "first").cruise()
    assert second.finish() == "complete"
    whole = load_progress(tmp_path / "second")
    assert set(seen) <= set(whole.targets)
    assert [tick.step for tick in whole.ticks] == list(range(len(whole.ticks)))
    with pytest.raises(BadInput, match="different mesh"):
        Navigator().load(small_mission(**{"structure.mesh": "bridge"}), None, tmp_path / "first", False)
