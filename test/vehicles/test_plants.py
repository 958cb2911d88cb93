"""The simulated vehicles."""

import sys

import numpy as np
import pytest
from practice_field import START
from scipy.spatial.transform import Rotation

from deepc_inspection.errors import BadInput, MissingExtra
from deepc_inspection.settings import Settings
from deepc_inspection.settings.camera import CameraSettings, GimbalSettings
from deepc_inspection.signals import POSITION, TILT, VELOCITY, Command
from deepc_inspection.vehicles.gimbal import Servo
from deepc_inspection.vehicles.plant import make_plant
from deepc_inspection.vehicles.rotorpy_airframe import RotorpyAirframe
from deepc_inspection.vehicles.shutter import Shutter
from deepc_inspection.vehicles.wind import Wind


@pytest.fixture(params=["linear", "hummingbird", "crazyflie"])
def autopilot(request):
    """Makes a plant that takes velocity setpoints."""
    kind = {"command": "velocity"}
    if request.param != "linear":
        pytest.importorskip("rotorpy")
        kind |= {"plant": "rotorpy", "airframe": request.param}
    return lambda **vehicle: make_plant(Settings(vehicle=kind | vehicle), START)


def hold(plant, applied, duration):
    return plant.advance(Command(np.array(applied, dtype=float), plant.gimbal), duration)[:, :4]


def test_the_linear_plant_by_hand():
    plant = make_plant(Settings(), START)
    assert not len(hold(plant, [1.2, 0, 0.001, 0], 0.35))
    hold(plant, [1.2, 0, 0.001, 0], 0.35)
    pitch_rate = 0.21 * 0.7 * 0.001 / 0.004
    assert np.allclose(plant.state, [10, 0, 10, 0, 1, 0.7, 0, 0, 0, pitch_rate, 0, 0])
    track = hold(plant, np.zeros(4), 2.1)
    assert np.allclose(track[-1], [2.8, 10 + 9.81 * 0.7**3 * pitch_rate, 10, 1 + 3 * 0.49])
    assert np.diff(track[:, 0]).max() <= 0.05 + 1e-9


@pytest.mark.parametrize("setting", ["wind", "noise", "payload"])
def test_what_needs_an_autopilot_is_refused_without_one(setting):
    with pytest.raises(BadInput, match=f"vehicle.{setting}.*velocity"):
        make_plant(Settings(vehicle={setting: 0.5}), START)


def test_rotorpy_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "rotorpy.vehicles.multirotor", None)
    with pytest.raises(MissingExtra, match="pip install"):
        make_plant(Settings(vehicle={"plant": "rotorpy"}), START)


def test_noise_has_the_stated_size():
    plant = make_plant(Settings(vehicle={"command": "velocity", "noise": 0.1}), START)
    spread = np.std([np.concatenate(plant.measure()) for _ in range(2000)], axis=0)
    assert np.allclose(spread, [0.1] * 6 + [0.01] * 10, rtol=0.1)


def test_gusts_are_a_quarter_of_the_wind():
    wind = Wind(Settings(vehicle={"wind": 4}))
    blown = np.array([wind.blow(2.0) for _ in range(4000)])
    assert np.linalg.norm(blown.mean(axis=0)) == pytest.approx(4, abs=0.1)
    assert np.allclose(blown.std(axis=0), 1, atol=0.07)


def follow(servo, degrees, seconds, rates=(0, 0)):
    for step in range(round(seconds / 0.01)):
        servo.follow(
            np.radians(np.add(degrees, 0.01 * step * np.array(rates))), np.radians(rates), 0, 0, 0.01
        )
    return np.degrees(servo.angles)


def test_the_gimbal_takes_the_short_way_at_its_rate_and_within_its_range():
    servo = Servo(GimbalSettings(max_rate=100, pitch_max=30))
    assert np.allclose(follow(servo, [270, 0], 0.2), [340, 70])
    assert np.allclose(follow(servo, [270, 0], 2), [270, 60])


def test_the_gimbal_lags_then_tracks_and_keeps_its_yaw_stops():
    servo = Servo(GimbalSettings(max_rate=100, lag=0.1, yaw_min=-45, yaw_max=45))
    assert 1 < follow(servo, [5, 90], 0.1)[0] < 4
    assert follow(servo, [5, 90], 1, rates=(20, 0))[0] == pytest.approx(25, abs=0.1)
    assert np.degrees(servo.rates[0]) == pytest.approx(20, abs=0.1)
    assert follow(servo, [120, 90], 2)[0] == pytest.approx(45)


def test_the_shutter_is_late_and_refuses_while_it_is_busy():
    shutter = Shutter(CameraSettings(interval=2, latency=0.25))
    assert [shutter.trigger(time) for time in (1, 2.9, 3, 4)] == [1.25, None, 3.25, None]


def test_the_vehicle_turns_at_a_finite_rate_and_flies_the_same_way_meanwhile(autopilot):
    plant = autopilot()
    track = plant.advance(Command(np.array([2.0, 0, 0]), plant.gimbal, heading=2.5), 6)
    assert np.degrees(np.diff(track[:, 6]) / np.diff(track[:, 0])).max() == pytest.approx(60, rel=0.15)
    assert track[-1, 6] == pytest.approx(2.5, abs=0.01)
    assert np.allclose(plant.state[VELOCITY], [2, 0, 0], atol=0.15)


def test_a_setpoint_is_followed_after_the_delay(autopilot):
    plant = autopilot(delay=0.2)
    assert np.allclose(hold(plant, [2, -1, 1], 0.2)[:, 1:], START, atol=1e-9, rtol=0)
    track = hold(plant, [2, -1, 1], 8)
    assert np.allclose(plant.state[VELOCITY], [2, -1, 1], atol=0.1)
    assert np.diff(track[:, 0]).max() <= 0.05 + 1e-9
    assert np.allclose(track[-1], [8.2, *plant.state[POSITION]])


def test_the_tilt_is_limited(autopilot):
    plant, tilts = autopilot(), []
    for speed in np.repeat([9, -9], 25):
        hold(plant, [speed, 0, 0], 0.05)
        tilts.append(np.abs(plant.state[TILT]).max())
    assert 0.55 < max(tilts) < 0.7


def test_the_vehicle_starts_trimmed_in_its_wind(autopilot, monkeypatch):
    monkeypatch.setattr("deepc_inspection.vehicles.wind.GUST_SHARE", 0)
    plant = autopilot(wind=5)
    assert np.abs(plant.state[TILT]).max() > 0.05
    assert np.abs(hold(plant, np.zeros(3), 3)[:, 1:] - START).max() < 0.01


def test_a_payload_comes_on_the_way(autopilot):
    plant = autopilot(payload=0.25, payload_distance=2)
    assert hold(plant, [1, 0, 0], 2)[-1, 3] == pytest.approx(START[2], abs=0.05)
    # The integrator must find a quarter of g more, at 2 m/s² for each metre lost.
    assert hold(plant, [1, 0, 0], 9)[-1, 3] == pytest.approx(START[2] - 9.81 / 4 / 2, abs=0.1)


def test_a_plant_can_begin_in_a_given_state():
    pytest.importorskip("rotorpy")
    state, gimbal = np.linspace(0.1, 0.4, 12), np.array([1.0, 2.0])
    for kind in ("linear", "rotorpy"):
        plant = make_plant(Settings(vehicle={"plant": kind}), START, state, gimbal)
        assert np.allclose(plant.state, state) and np.allclose(plant.gimbal, gimbal)


@pytest.mark.parametrize("name", ["hummingbird", "crazyflie"])
def test_the_fixed_step_agrees_with_rotorpys_own_solver(name):
    pytest.importorskip("rotorpy")
    airframe, wind = RotorpyAirframe(name), np.array([3.0, -1.0, 0.5])
    hover = airframe.rotor_speeds.copy()
    theirs = {"x": np.zeros(3), "v": np.zeros(3), "q": np.array([0.0, 0, 0, 1]), "w": np.zeros(3)}
    theirs |= {"wind": wind, "rotor_speeds": hover}
    for step in range(80):
        commands = hover * (1.05 + 0.02 * np.cos(step / 8 * np.array([1, 2, 1.5, 0.5])))
        airframe.spin(commands, wind, 0.0125)
        theirs = airframe.model.step(theirs, {"cmd_motor_speeds": commands}, 0.0125)
    assert np.linalg.norm(theirs["x"]) > 0.5
    assert np.allclose(airframe.state[POSITION], theirs["x"], atol=0.01)
    assert np.allclose(airframe.state[6::2], Rotation.from_quat(theirs["q"]).as_euler("xyz"), atol=0.01)
