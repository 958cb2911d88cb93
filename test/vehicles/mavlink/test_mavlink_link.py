"""The link against the stand-in autopilot, over real MAVLink on loopback and in simulated time."""

import math
import os
import socket
from contextlib import ExitStack, closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("pymavlink")

from stand_in_autopilot import AUTOPILOT, DENIED, StandInAutopilot, mavlink

from deepc_inspection.errors import BadInput
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.mavlink.channel import DEFAULT_URL, Channel
from deepc_inspection.vehicles.mavlink.link import Link
from deepc_inspection.vehicles.plant import make_plant

STEP = 0.05
both = pytest.mark.parametrize("kind", ["px4", "ardupilot"])
either = pytest.mark.parametrize("kind", ["px4"])


class Rig:
    """The plant's x axis, and so the nose, points north."""

    def __init__(self, kind, closer):
        plant = make_plant(Settings(vehicle={"command": "velocity"}), np.array([1.0, 2, 3]))
        self.autopilot = closer.enter_context(closing(StandInAutopilot(kind, plant, (100, 200, 10), yaw=90)))
        self.link = closer.enter_context(closing(Link(Channel(self.autopilot.url, 0, 1))))
        self.run(2.5)
        assert self.autopilot.select("computer")
        self.run(0.1)

    @property
    def now(self):
        return 5000 + self.autopilot.plant.time

    def run(self, seconds, velocity=(0, 0, 0)):
        for _ in range(round(seconds / STEP)):
            self.link.send_velocity(np.array(velocity))
            self.autopilot.advance(STEP)
            self.link.poll(self.now)


@pytest.fixture
def rig(kind):
    with ExitStack() as closer:
        rig = Rig(kind, closer)
        yield rig
        assert rig.autopilot.rejected == []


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
    assert estimate.body_rates == pytest.approx([roll_rate, pitch_rate, 0], abs=1e-5)


@both
def test_the_gimbal_turns_to_world_angles_and_is_measured_in_them(rig):
    for azimuth, elevation in [(0, 0), (135, -30), (-90, 45), (45, -90), (-135, 90)]:
        rig.link.gimbal.point(np.radians([azimuth, elevation]), rig.now)
        rig.run(1.3)
        theta_z, theta_y = np.degrees(rig.autopilot.plant.gimbal)
        assert math.remainder(theta_z + 90 - azimuth, 360) == pytest.approx(0, abs=1e-3)
        assert theta_y == pytest.approx(90 - elevation)
        assert np.degrees(rig.link.gimbal.pointing.angles) == pytest.approx([azimuth, elevation], abs=1e-3)


@pytest.mark.parametrize("kind", ["ardupilot"])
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


@either
@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("gimbal_failure", 8, "failure flags 8"),
        ("gimbal_roll", 0.2, "rolled"),
        ("gimbal_roll", math.nan, "valid"),
    ],
)
def test_a_report_that_cannot_be_trusted_is_no_measurement(rig, name, value, cause):
    before = rig.link.gimbal.pointing
    setattr(rig.autopilot, name, value)
    rig.run(0.5)
    assert rig.link.gimbal.pointing is before and cause in rig.link.gimbal.fault


@either
def test_an_operator_who_takes_the_gimbal_keeps_it(rig):
    rig.link.gimbal.point(np.zeros(2), rig.now)
    rig.run(0.5)
    rig.autopilot.gimbal_owner = (255, 190)
    rig.run(1)
    assert rig.link.gimbal.refused and rig.autopilot.gimbal_owner == (255, 190)
    rig.autopilot.rejected.clear()


@both
def test_a_takeover_is_noticed_and_gives_the_gimbal_back(rig, kind):
    telemetry = rig.link.telemetry
    rig.link.gimbal.point(np.zeros(2), rig.now)
    rig.run(0.5)
    assert telemetry.obeys and rig.autopilot.gimbal_owner == (1, 191)
    assert telemetry.mode == {"px4": "OFFBOARD", "ardupilot": "GUIDED"}[kind]
    rig.autopilot.select("pilot")
    rig.run(0.2)
    assert not telemetry.obeys and rig.autopilot.gimbal_owner == (0, 0)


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
def test_pictures_are_taken_once_and_lost_ones_are_counted(rig):
    for result in (0, DENIED, None, 0):
        rig.autopilot.camera_result = result
        rig.link.shutter.trigger(rig.now)
        rig.run(2.1)
    assert len(rig.autopilot.pictures) == 2 and rig.link.shutter.failed == [2, 3]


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


@either
def test_a_message_that_was_held_up_keeps_its_age(rig):
    measured = rig.now + STEP
    rig.autopilot.advance(STEP)
    rig.link.poll(measured + 0.8)
    assert rig.link.telemetry.estimate.time == pytest.approx(measured)


@either
def test_no_estimate_is_made_from_a_stale_attitude_and_a_lost_heartbeat_shows(rig):
    rig.autopilot.muted = {"ATTITUDE_QUATERNION", "HEARTBEAT"}
    rig.run(3)
    assert rig.now - rig.link.telemetry.estimate.time > 2.4 and not rig.link.telemetry.connected


def test_udpin_answers_an_autopilot_that_calls_first():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    plant = make_plant(Settings(vehicle={"command": "velocity"}), np.zeros(3))
    link = Link(Channel("udpin:{}:{}".format(*address), 0, 7))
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
    with closing(Link(Channel(os.ttyname(far), 921_600, 1))) as link:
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
