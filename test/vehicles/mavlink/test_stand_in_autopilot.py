"""The stand-in judges the link, so it must itself refuse what the autopilots' documents refuse."""

import math
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from stand_in_autopilot import StandInAutopilot

from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.mavlink.channel import Channel
from deepc_inspection.vehicles.plant import make_plant

NAN = math.nan
both = pytest.mark.parametrize("kind", ["px4", "ardupilot"])


@pytest.fixture
def pair(kind):
    plant = make_plant(Settings(vehicle={"command": "velocity"}), np.zeros(3))
    with (
        closing(StandInAutopilot(kind, plant)) as autopilot,
        closing(Channel(autopilot.url, 0, 1)) as channel,
    ):
        yield autopilot, channel


def send(channel, ned, system=1, frame=1, mask=1479):
    channel.out.set_position_target_local_ned_send(0, system, 1, frame, mask, 0, 0, 0, *ned, 0, 0, 0, 0, 0)


def stream(autopilot, channel, seconds, ned=(0, 0, 0), period=0.1, **fields):
    for _ in range(round(seconds / period)):
        send(channel, ned, **fields)
        autopilot.advance(period)


def engage(autopilot, channel):
    stream(autopilot, channel, 1.5)
    assert autopilot.select("computer")


@both
def test_setpoints_are_north_east_down_and_count_only_in_the_computers_mode(pair):
    autopilot, _ = pair
    stream(*pair, 2, ned=(1, 2, -0.5))
    assert not autopilot.plant.state.any()
    assert autopilot.select("computer")
    stream(*pair, 5, ned=(1, 2, -0.5))
    assert autopilot.plant.state[1:6:2] == pytest.approx([2, 1, 0.5], abs=0.2)


@both
@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"mask": 0b111000}, "mask"),  # as if a set bit meant "use"
        ({"mask": 3576}, "mask"),  # a position
        ({"frame": 4}, "frame"),  # LOCAL_ENU
        ({"system": 2}, "another system"),
        ({"ned": (1, NAN, 0)}, "finite"),
    ],
)
def test_a_wrong_setpoint_moves_nothing(pair, fields, complaint):
    autopilot, _ = pair
    engage(*pair)
    stream(*pair, 0.5, **{"ned": (1, 0, 0), **fields})
    assert len(autopilot.rejected) == 5 and complaint in autopilot.rejected[0]
    assert not autopilot.plant.state[:6].any()


@pytest.mark.parametrize("kind", ["px4"])
def test_px4_needs_a_stream_before_offboard_and_leaves_it_after_a_second_without(pair):
    autopilot, _ = pair
    assert not autopilot.select("computer")
    stream(*pair, 3.5, period=0.7)
    assert not autopilot.select("computer")
    engage(*pair)
    for tenths in range(12):
        assert autopilot.mode == "computer" or tenths >= 10
        autopilot.advance(0.1)
    assert autopilot.mode == "fail-safe"


@pytest.mark.parametrize("kind", ["ardupilot"])
def test_ardupilot_flies_on_for_three_seconds_after_the_last_setpoint(pair):
    autopilot, channel = pair
    assert autopilot.select("computer")
    send(channel, (2, 0, 0))
    for _ in range(100):
        autopilot.advance(0.1)
    assert autopilot.plant.state[2] == pytest.approx(6, abs=0.4)


@both
def test_gimbal_angles_are_degrees_and_count_from_north_only_when_locked(pair):
    autopilot, channel = pair
    channel.command(1, 1001, 1, 191)
    for pitch, yaw, flags, expected in [
        (-30, 0, 28, [90, 120]),  # north
        (-30, 0, 12, [0, 120]),  # the nose, which points east
        (-0.52, 1.57, 28, [88.43, 90.52]),  # radians barely move it
    ]:
        channel.command(1, 1000, pitch, yaw, NAN, NAN, flags)
        autopilot.advance(1.5)
        assert np.degrees(autopilot.plant.gimbal) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("kind", ["px4"])
@pytest.mark.parametrize(
    ("claim", "command", "complaint"),
    [
        ((-1, -1), (1000, -30, 0, NAN, NAN, 28), "not in control"),
        ((-2, -2), (1000, -30, 0, NAN, NAN, 28), "not in control"),
        ((1, 191), (1000, -3000, 0, NAN, NAN, 28), "degrees"),
        ((1, 191), (1000, -30, 0, 0, 0, 28), "rates"),
        ((1, 191), (1000, -30, 0, NAN, NAN, 16), "follow the body"),
        ((1, 191), (2000, 0, 0, 1, 1), "not a camera"),
        ((1, 191), (400, 1), "only the pilot"),
        ((1, 191), (22,), "only the pilot"),
        ((1, 191), (176, 1, 6), "only the pilot"),
    ],
)
def test_a_wrong_command_is_denied(pair, claim, command, complaint):
    autopilot, channel = pair
    channel.command(1, 1001, *claim)
    channel.command(1, *command)
    autopilot.advance(1)
    answers = {m.command: m.result for m in channel.receive() if m.get_type() == "COMMAND_ACK"}
    assert answers == {1001: 0, command[0]: 2}
    assert len(autopilot.rejected) == 1 and complaint in autopilot.rejected[0]
    assert autopilot.plant.gimbal == pytest.approx([0, math.pi / 2]) and not autopilot.pictures


@both
@pytest.mark.parametrize(
    ("mask", "held_by"), [(2503, ("px4", "ardupilot")), (1479, ("ardupilot",)), (3527, ())]
)
def test_only_a_yaw_holds_the_heading_on_both(pair, kind, mask, held_by):
    autopilot, channel = pair
    autopilot.x_bearing = 0  # the yaw that `send` gives
    engage(*pair)
    autopilot.plant.state = np.zeros(12)
    stream(autopilot, channel, 5, ned=(0, 1, 0), mask=mask)
    assert (abs(autopilot.plant.state[10]) < 0.02) == (kind in held_by)
