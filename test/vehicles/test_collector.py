"""The collector stays near its start and within every limit, and comes back."""

import numpy as np
import pytest
from practice_field import ORIGIN, START, SURVEY, airspace, collected

from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, TILT, VELOCITY, Command
from deepc_inspection.vehicles.collector import Collector
from deepc_inspection.vehicles.plant import make_plant

WINDY = {"command": "velocity", "wind": 3, "noise": 0.05}
TIGHT = {"speed": 0.5, "tilt": 0.03, "thrust": 0.2, "torque": 0.001, "acceleration": 0.3}
FENCE = {"geofence": {"min": (10, 10, 0), "max": (10.6, 30, 1)}}


def fly(settings, start, origin=ORIGIN, stop_at=None):
    """The collector, the true states and the inputs, after checking the whole path."""
    start, space = origin + start, airspace(settings, origin)
    plant, collector = make_plant(settings, start), Collector(settings, start, space)
    states, inputs, tracks = [], [], []
    while not collector.done:
        if len(inputs) == stop_at:
            collector.stop()
        inputs.append(collector.step(plant.measure()[0]))
        tracks.append(plant.advance(Command(inputs[-1], plant.gimbal), settings.deepc.period))
        states.append(plant.state)
    path, states = np.vstack(tracks)[:, 1:4], np.array(states)
    assert np.linalg.norm(path - start, axis=1).max() <= 2
    assert space.room(path).min() >= -1e-9
    assert np.linalg.norm(states[:, VELOCITY], axis=1).max() <= settings.limits.speed
    return collector, states, np.array(inputs)


@pytest.mark.parametrize(
    ("start", "sections", "origin"),
    [
        (START, {}, ORIGIN),
        (START, {}, SURVEY),
        ((19, 0, 0.5), {}, ORIGIN),  # right at the clearance and on the floor
        (START, {"limits": TIGHT}, ORIGIN),
        (START, {"limits": FENCE}, ORIGIN),
        (START, {"deepc": {"period": 0.2, "past": 3, "horizon": 20, "samples": 200}}, ORIGIN),
    ],
)
def test_thrust_and_torques_keep_the_limits_and_end_at_rest(start, sections, origin):
    settings = Settings(**sections)
    collector, states, inputs = fly(settings, start, origin)
    limits = settings.limits
    assert np.abs(states[:, TILT]).max() <= limits.tilt
    assert (np.abs(inputs) < [limits.thrust, *[limits.torque] * 3]).all()
    assert np.abs(np.diff(states[:, VELOCITY], axis=0)).max() / 0.7 <= (limits.acceleration or np.inf)
    states[-1, POSITION] -= origin + start
    assert np.abs(states[-1]).max() < 1e-9
    assert len(collector.data.inputs) == settings.deepc.samples


@pytest.mark.parametrize("vehicle", [WINDY, {**WINDY, "plant": "rotorpy"}])
def test_the_box_is_held_in_wind_and_noise(vehicle):
    if "plant" in vehicle:
        pytest.importorskip("rotorpy")
    settings = Settings(vehicle=vehicle)
    collector, states, _ = fly(settings, START)
    assert np.linalg.norm(states[-1, POSITION] - START) < 0.5
    assert collector.data.kind == settings.vehicle.command


@pytest.mark.parametrize("stop_at", [0, 7, 30, 31])
@pytest.mark.parametrize(("vehicle", "still"), [({}, 1e-9), (WINDY, 0.4)])
def test_a_stopped_collection_soon_hovers_and_gives_no_data(vehicle, still, stop_at):
    settings = Settings(vehicle=vehicle)
    collector, states, _ = fly(settings, START, stop_at=stop_at)
    assert len(states) <= stop_at + 10
    assert np.abs(states[-1, VELOCITY]).max() < still
    with pytest.raises(PoorData):
        _ = collector.data


def test_the_seed_fixes_the_data():
    first, again, other = (collected(Settings(mission={"seed": seed}))[1].inputs for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"deepc": {"samples": 103}}, "at least 104.*rank 83, and 84 is needed"),
        ({"vehicle": WINDY, "limits": FENCE}, "no room to collect"),
        ({"vehicle": {**WINDY, "wind": 25}}, "cannot hold its place"),
    ],
)
def test_a_hopeless_collection_is_refused(sections, message):
    with pytest.raises(BadInput, match=message):
        collected(Settings(**sections))
