"""The one watchdog behind every autopilot profile, and the clock that dates their messages."""

import numpy as np
import pytest

from deepc_inspection.vehicles.sender_clock import SenderClock
from deepc_inspection.vehicles.setpoint_guard import SetpointGuard

MOVE, STOP = [1.0, 2.0, 3.0], [0.0, 0.0, 0.0]


def sent(guard, now, offer=None, obeyed=True, keep_alive=False):
    if offer is not None:
        guard.offer(np.array(offer), now)
    velocity = guard.setpoint(now, obeyed=obeyed, keep_alive=keep_alive)
    return None if velocity is None else velocity.tolist()


@pytest.fixture
def flying():
    guard = SetpointGuard(timeout=0.3, max_speed=5)
    sent(guard, 9)
    assert sent(guard, 10, MOVE) == MOVE
    return guard


def test_an_idle_px4_gets_zeros_and_an_idle_ardupilot_nothing():
    guard = SetpointGuard(timeout=0.3, max_speed=5)
    assert sent(guard, 0, MOVE, obeyed=False, keep_alive=True) == STOP
    assert sent(guard, 5, STOP) is None and guard.stop() is None


def test_a_silent_planner_ends_in_a_stop_that_keeps_streaming(flying):
    assert sent(flying, 10.25) == MOVE
    assert sent(flying, 10.35) == STOP and not flying.in_control and "no setpoint" in flying.fault
    assert sent(flying, 100) == STOP


@pytest.mark.parametrize(
    "failure",
    [
        {"now": 10.1, "offer": [np.nan, 0, 0]},
        {"now": 10.1, "offer": [0, 0, -5.1]},
        {"now": 13, "offer": MOVE},
        {"now": 2},
        {"now": 10.1, "obeyed": False},
    ],
    ids=["not finite", "too fast", "woke from a freeze", "clock went back", "takeover"],
)
def test_the_rest_of_an_interrupted_plan_is_never_flown(flying, failure):
    assert sent(flying, **failure, keep_alive=True) == STOP and flying.fault
    for now in failure["now"] + np.arange(0.1, 5, 0.1):
        assert sent(flying, now, MOVE, keep_alive=True) == STOP
    sent(flying, now + 1.1)
    assert sent(flying, now + 1.2, MOVE) == MOVE and flying.fault is None


def test_after_a_takeover_ardupilot_gets_nothing_even_on_exit(flying):
    assert sent(flying, 10.1, MOVE, obeyed=False) is None and flying.stop() is None


def test_a_moving_vehicle_is_stopped_on_exit(flying):
    assert flying.stop().tolist() == STOP


def test_stamps_follow_a_drifting_clock_through_uneven_delays():
    clock, random = SenderClock(), np.random.default_rng(0)
    for true in np.arange(0, 600, 0.05):
        stamp = clock.stamp(40 + true * (1 - 2e-4), 1.7e9 + true + random.uniform(0, 0.04))
        assert true < 5 or abs(stamp - 1.7e9 - true) < 0.005
    assert clock.restarts == 0


def test_a_sender_without_a_clock_is_dated_by_arrival():
    clock = SenderClock()
    assert [clock.stamp(0, now) for now in (3, 4, 5)] == [3, 4, 5]
