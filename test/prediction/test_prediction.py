"""DeePC's predictions against true models, and against the form in g."""

import numpy as np
import pytest
from practice_field import ORIGIN, SURVEY, collected

from deepc_inspection.prediction.condensed import CondensedHankel, Layout
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.hankel import hankel, hankel_blocks, windows
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.settings import Settings
from deepc_inspection.settings.planner import DeepcSettings
from deepc_inspection.signals import POSITION, VELOCITY
from deepc_inspection.vehicles.linear import hover_dynamics

A, B = hover_dynamics(0.7)


def simulate(a, b, state, inputs):
    """The state at each input's tick."""
    states = [state]
    for applied in inputs[:-1]:
        states.append(a @ states[-1] + b @ applied)
    return np.array(states)


def test_hankel_matrix_by_hand():
    signal = np.array([[1, 10], [2, 20], [3, 30]])
    assert hankel(signal, 2).tolist() == [[1, 2], [10, 20], [2, 3], [20, 30]]


@pytest.mark.parametrize(("origin", "tolerance"), [(ORIGIN, 1e-10), (SURVEY, 3e-8)])
def test_exact_data_give_the_true_model_at_speed_and_after_a_long_flight(origin, tolerance):
    settings, random = Settings(), np.random.default_rng(0)
    plant, data = collected(settings, origin)
    predictor = Predictor(data, settings.deepc)
    for _ in range(1500):
        predictor.observe(np.zeros(4), plant.state)
    predictor.forget_history()
    local = np.zeros(12)
    local[[0, 1]] = 100, 4
    inputs = 0.01 * random.normal(size=(29, 4)) * predictor.input_scale
    states = simulate(A, B, local, inputs) + plant.state
    for applied, state in zip(inputs[:21], states[:21], strict=True):
        predictor.observe(applied, state)
    free, gain = predictor.predict()
    assert np.abs(free + gain @ inputs[21:].ravel() - states[21:]).max() < tolerance
    assert predictor.position_error.max() < tolerance and predictor.noise < tolerance

    true_gain = simulate(A, B, np.zeros((12, 32)), np.eye(32).reshape(8, 4, 32))
    assert np.array_equal(gain == 0, true_gain == 0)
    assert np.allclose(gain, true_gain, rtol=1e-7, atol=0)


def test_the_condensed_form_equals_the_form_in_g():
    settings, random = Settings(), np.random.default_rng(1)
    _, data = collected(settings)
    blocks = hankel_blocks(data.inputs, data.outputs, 1, 8)
    predictor = Predictor(data, settings.deepc)
    inputs, state = random.normal(size=(9, 4)) * predictor.input_scale, random.normal(size=12)
    known = np.concatenate([inputs[0], state, inputs[1:].ravel()])
    g = np.linalg.lstsq(np.vstack(blocks[:3]), known, rcond=None)[0]
    predictor.observe(inputs[0], state)
    free, gain = predictor.predict()
    assert np.allclose((free + gain @ inputs[1:].ravel()).ravel(), blocks.future_outputs @ g, atol=1e-6)


@pytest.mark.parametrize("depth", [1, 3, 8])
@pytest.mark.parametrize("seed", range(8))
def test_random_systems_with_partial_outputs(seed, depth):
    random = np.random.default_rng(seed)
    states, inputs, outputs = random.integers(4, 7), random.integers(1, 4), random.integers(1, 4)
    past = -(-states // outputs) + seed % 2  # the lag, or more
    a = np.linalg.qr(random.normal(size=(states, states)))[0] * random.uniform(0.8, 1)
    b, c = random.normal(size=(states, inputs)), random.normal(size=(outputs, states))

    def record(count):
        applied = random.normal(size=(count, inputs))
        return np.hstack([applied, simulate(a, b, 3 * random.normal(size=states), applied) @ c.T])

    model = CondensedHankel(Layout(inputs, outputs, past, ()), windows(record(120), past + depth), 0.0)
    for _ in range(20):
        model.learn(record(past + depth)[:, :, None], keep=0.99)
    truth = record(past + 8)[:, :, None]
    predicted = truth.copy()
    predicted[past:, inputs:] = np.nan
    model.complete(predicted, np.ones(1))
    assert np.abs(predicted - truth).max() < 1e-7


def test_a_live_update_equals_a_fit_on_all_columns():
    random, layout = np.random.default_rng(2), Layout(2, 3, 2, (0,))
    runs, probe = random.normal(size=(5, 5, 90)), random.normal(size=(5, 5, 4))
    updated = CondensedHankel(layout, runs[:, :, :60], 1e-9)
    for column in range(60, 90):
        updated.learn(runs[:, :, [column]], keep=1.0)
    answers = probe.copy(), probe.copy()
    updated.complete(answers[0], np.ones(4))
    CondensedHankel(layout, runs, 0.0).complete(answers[1], np.ones(4))
    assert np.allclose(*answers, atol=1e-5)


class Follower:
    """A vehicle whose autopilot has no integrator: a wind pushes it off its setpoint for good."""

    def __init__(self, noise=0.05, wind=(0.0, 0.0, 0.0)):
        self.random, self.noise, self.wind, self.response = (
            np.random.default_rng(3),
            noise,
            np.array(wind),
            0.7,
        )
        self.state = np.zeros(6)

    def fly(self, inputs):
        outputs = []
        for applied in inputs:
            outputs.append(self.state + self.noise * self.random.normal(size=6))
            change = self.response * (applied + self.wind - self.state[VELOCITY])
            self.state[POSITION] += 0.7 * (self.state[VELOCITY] + change / 2)
            self.state[VELOCITY] += change
        return np.array(outputs)

    def predictor(self, **options):
        inputs = 0.5 * self.random.normal(size=(150, 3))
        return Predictor(DataSet("velocity", 0.7, inputs, self.fly(inputs)), DeepcSettings(past=2, **options))

    def errors(self, predictor, inputs):
        """Predicted less measured positions along a flight, (ticks, N, 3)."""
        outputs, errors = self.fly(inputs), []
        predictor.forget_history()
        for tick in range(len(inputs) - 8):
            predictor.observe(inputs[tick], outputs[tick])
            free, gain = predictor.predict()
            ahead = slice(tick + 1, tick + 9)
            errors.append((free + gain @ inputs[ahead].ravel() - outputs[ahead])[:, POSITION])
        return np.array(errors)


def rms(errors):
    return np.sqrt((errors**2).mean(axis=0)).max(axis=-1)


def test_noisy_predictions_hold_far_away_and_report_their_own_error():
    vehicle = Follower()
    predictor = vehicle.predictor()
    vehicle.state[POSITION] = SURVEY
    error = rms(vehicle.errors(predictor, vehicle.random.normal(size=(200, 3)) + 2))
    assert error[-1] < 0.2
    assert (predictor.position_error > 0.85 * error).all() and (predictor.position_error < 1.7 * error).all()
    assert 0.045 < predictor.noise < 0.065


def test_a_steady_wind_leaves_no_offset():
    vehicle = Follower(noise=0.01, wind=(0.5, 0, 0))
    predictor = vehicle.predictor()
    errors = vehicle.errors(predictor, np.tile([-0.5, 0, 0], (100, 1)))
    # A prediction that ignored the wind would be 2.8 m off.
    assert np.abs(errors[10:, -1].mean(axis=0)).max() < 0.05


def test_live_updates_follow_a_changed_vehicle():
    final = {}
    for live in (True, False):
        vehicle = Follower(noise=0.01)
        predictor = vehicle.predictor(live_updates=live)
        vehicle.response = 0.4
        final[live] = rms(vehicle.errors(predictor, 2 * vehicle.random.normal(size=(150, 3)))[-50:])[1]
    assert final[True] < final[False] / 3


def test_a_long_hover_loses_no_excitation():
    vehicle = Follower()
    predictor = vehicle.predictor()
    vehicle.errors(predictor, np.zeros((1200, 3)))
    assert rms(vehicle.errors(predictor, 2 * vehicle.random.normal(size=(20, 3))))[1] < 0.2


def test_noise_that_the_data_did_not_have_is_noticed():
    vehicle = Follower(noise=0.002)
    predictor = vehicle.predictor()
    vehicle.noise = 0.1
    vehicle.errors(predictor, vehicle.random.normal(size=(60, 3)))
    assert 0.08 < predictor.noise < 0.13


def test_a_jump_is_forgotten_and_a_nan_is_refused():
    predictor = Follower(noise=0.01).predictor()
    predictor.observe(np.zeros(3), np.zeros(6))
    before = predictor.position_error
    predictor.forget_history()
    predictor.observe(np.zeros(3), np.array([50.0, 0, 0, 0, 0, 0]))
    with pytest.raises(ValueError, match="finite"):
        predictor.observe(np.zeros(3), np.full(6, np.nan))
    assert np.allclose(predictor.predict()[0][:, POSITION], [50, 0, 0], atol=0.05)
    assert np.array_equal(predictor.position_error, before)


def test_exact_data_take_the_papers_form_and_both_forms_agree_on_them():
    _, data = collected(Settings())
    forms = [Predictor(data, DeepcSettings(form=form)) for form in (None, "hankel", "chained")]
    for predictor in forms:
        predictor.observe(data.inputs[-1], data.outputs[-1])
    assert [predictor.form for predictor in forms] == ["hankel", "hankel", "chained"]
    assert np.allclose(forms[1].predict()[1], forms[2].predict()[1], atol=1e-6)


def test_noisy_data_take_the_chained_form_unless_told_otherwise():
    settings = Settings(vehicle={"command": "velocity", "noise": 0.05, "wind": 3})
    _, data = collected(settings)
    deep = Predictor(data, settings.changed("deepc", form="hankel").deepc)
    assert (Predictor(data, settings.deepc).form, deep.form) == ("chained", "hankel")
