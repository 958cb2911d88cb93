"""The link against the stand-in autopilot, over real MAVLink on loopback and in simulated time."""

import math
import os
import socket
from contextlib import closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("pymavlink")

from link_rig import STEP, both, connect, px4
from stand_in_autopilot import AUTOPILOT, StandInAutopilot, mavlink

from deepc_inspection.errors import BadInput
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.mavlink.channel import DEFAULT_URL, Channel
from deepc_inspection.vehicles.plant import make_plant


@both
def test_setpoints_and_the_estimate_are_east_north_up(rig):
    rig.run(0.5, velocity=(1, 2, 0.5))
    x, vx, y, vy, z, vz, roll, roll_rate, pitch, pitch_rate, *_ = rig.autopilot.plant.state
    estimate = rig.link.telemetry.estimate
    assert rig.autopilot.setpoints[-1][1] == pytest.approx([2, -1, 0.5])
    assert estimate.time == pytest.approx(rig.now)
    assert estimate.position == pytest.approx([100 - y, 200 + x, 10 + z], abs=1e-4)
    assert estimate.velocity == pytest.approx([-vy, vx, vz], abs=1e-5)
    assert min(abs(roll), abs(pitch), abs(roll_rate), abs(pitch_rate)) > 0.01
    angles = Rotation.from_matrix(estimate.attitude).as_euler("xyz")
    assert angles == pytest.approx([roll, pitch, math.pi / 2], abs=1e-5)
    assert estimate.body_rates == pytest.approx([roll_rate, pitch_rate, 0], abs=0.1)


@both
def test_a_takeover_is_noticed_and_gives_the_gimbal_back(rig, kind):
    telemetry = rig.link.telemetry
    rig.link.gimbal.point(np.zeros(2), rig.now)
    rig.run(0.5)
    assert telemetry.obeys and rig.autopilot.gimbal.owner == (1, 191)
    assert telemetry.mode == {"px4": "OFFBOARD", "ardupilot": "GUIDED"}[kind]
    rig.autopilot.select("pilot")
    rig.run(0.2)
    assert not telemetry.obeys and rig.autopilot.gimbal.owner == (0, 0)


@both
def test_a_disarmed_vehicle_does_not_obey(rig):
    rig.autopilot.armed = False
    rig.run(1.1)
    assert not rig.link.telemetry.obeys


@both
def test_other_vehicles_ground_stations_and_noise_are_ignored(rig):
    other_vehicle, station = mavlink.MAVLink(rig.autopilot, 2, 1), mavlink.MAVLink(rig.autopilot, 1, 190)
    other_vehicle.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 0)
    other_vehicle.local_position_ned_send(1, 0, 0, 0, 0, 0, 0)
    station.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
    rig.autopilot.write(b"line noise \xfd\x05\x00cut")
    before = rig.link.telemetry.estimate
    rig.link.poll(rig.now)
    assert rig.link.telemetry.obeys and rig.link.telemetry.estimate is before
    rig.run(0.5)
    assert rig.link.telemetry.estimate.time == pytest.approx(rig.now)


@both
def test_the_heading_is_sent_as_a_yaw_and_held_when_the_planner_gives_none(rig):
    rig.autopilot.plant.state = np.eye(12)[10] * 0.3  # a gust turns it
    rig.run(0.1)
    assert rig.autopilot.yaw_setpoint == (pytest.approx(0, abs=1e-5), None)
    rig.heading.turn(math.radians(60), 0.5, rig.now)
    rig.run(0.1)
    assert rig.autopilot.yaw_setpoint == pytest.approx((math.radians(30) - 0.5 * STEP, -0.5))
    rig.run(0.5)  # the planner is silent: the ramp ends
    assert rig.autopilot.yaw_setpoint == (pytest.approx(math.radians(30) - 0.075), None)


@both
def test_estimator_resets_and_restarts_are_counted_and_the_streams_come_back(rig):
    assert rig.link.telemetry.resets == 0
    rig.autopilot.reset_estimator([0.1, 0, 0])
    rig.run(0.2)
    assert rig.link.telemetry.resets == 1
    rig.autopilot.reboot()
    rig.run(2.5)
    assert rig.link.telemetry.resets == 2
    assert rig.link.telemetry.estimate.time == pytest.approx(rig.now)


@px4
def test_a_message_that_was_held_up_keeps_its_age(rig):
    measured = rig.now + STEP
    rig.autopilot.advance(STEP)
    rig.link.poll(measured + 0.8)
    assert rig.link.telemetry.estimate.time == pytest.approx(measured)


@px4
def test_no_estimate_is_made_from_a_stale_attitude_and_a_lost_heartbeat_shows(rig):
    rig.autopilot.muted = {"ATTITUDE_QUATERNION", "HEARTBEAT"}
    rig.run(3)
    assert rig.now - rig.link.telemetry.estimate.time > 2.4 and not rig.link.telemetry.connected


def test_udpin_answers_an_autopilot_that_calls_first():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    plant = make_plant(Settings(vehicle={"command": "velocity"}), np.zeros(3))
    link = connect("udpin:{}:{}".format(*address), 0, 7)
    with closing(link), closing(StandInAutopilot("px4", plant, system=7)) as autopilot:
        autopilot.peer = address
        for _ in range(2):
            autopilot.advance(STEP)
            link.poll(plant.time)
    assert link.telemetry.estimate is not None and autopilot.rejected == []
    assert DEFAULT_URL.startswith("udpin:127.0.0.1:")


def test_a_serial_port_carries_both_ways_and_survives_being_unplugged():
    pytest.importorskip("serial")
    near, far = os.openpty()
    with closing(connect(os.ttyname(far), 921_600, 1)) as link:
        with open(near, "r+b", buffering=0) as wire:
            autopilot = mavlink.MAVLink(wire, 1, AUTOPILOT)
            autopilot.heartbeat_send(
                mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, 129, 4, 4
            )
            while not link.telemetry.connected:
                link.poll(0)
            link.send_velocity(np.array([1, 2, 3]))
            heard = {}
            while "SET_POSITION_TARGET_LOCAL_NED" not in heard:
                heard.update({m.get_type(): m for m in autopilot.parse_buffer(wire.read(999)) or []})
        setpoint = heard["SET_POSITION_TARGET_LOCAL_NED"]
        assert link.telemetry.obeys and (setpoint.vx, setpoint.vy, setpoint.vz) == (2, 1, -3)
        link.poll(3)
        link.send_velocity(np.zeros(3))
        assert not link.telemetry.connected
    os.close(far)


@pytest.mark.parametrize(
    "url", ["", "udpin:127.0.0.1", "udpin:127.0.0.1:99999", "/dev/no-such-port", __file__]
)
def test_a_bad_url_is_refused_with_the_forms_that_work(url):
    with pytest.raises(BadInput, match="udpin:HOST:PORT"):
        Channel(url, 57_600, 1)
