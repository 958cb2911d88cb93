"""The planner's view of the vehicle: outputs over the horizon as an affine function of the inputs."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.prediction.accuracy import NoiseGauge, Scorecard
from deepc_inspection.prediction.condensed import Layout
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.hankel import windows
from deepc_inspection.prediction.selection import RIDGES, Candidate, choose_candidate
from deepc_inspection.settings.planner import DeepcSettings
from deepc_inspection.signals import POSITION, VELOCITY

# Live columns fade over about this many ticks.
MEMORY_TICKS = 300
# The speed of the assumed columns of steady flight, in m/s. It sets their weight.
STEADY_SPEED = 4.0
LEAST_VELOCITY_RIDGE = 1e-3


class Predictor:
    """DeePC on a data set, kept up to date with the flight. Raises PoorData if the data will not do.

    Attributes:
        input_scale: (m,), the RMS of each input in the data.
    """

    def __init__(self, data: DataSet, settings: DeepcSettings) -> None:
        data.check(settings)
        self._settings = settings
        self._layout = Layout(data.inputs.shape[1], data.outputs.shape[1], settings.past, tuple(POSITION))
        samples = np.hstack([data.inputs, data.outputs])
        candidates = _candidates(data, self._layout)
        chosen, square_error = choose_candidate(candidates, samples, settings.horizon, judged_steps=1)
        self._model = chosen.fit(windows(samples, settings.past + chosen.depth))
        self._scorecard = Scorecard(square_error, self._layout.inputs)
        self._noise = NoiseGauge(samples, self._layout.inputs, data.period)
        self.input_scale = np.sqrt((data.inputs**2).mean(axis=0))
        self._history: list[Floats] = []
        self._prediction: tuple[Floats, Floats] | None = None

    @property
    def position_error(self) -> Floats:
        """(N,): the recent RMS error of predicted positions at each horizon step, worst axis, in metres."""
        return self._scorecard.rms

    @property
    def noise(self) -> float:
        """The estimated sigma of a measured position, in metres."""
        return self._noise.sigma

    def observe(self, input: Floats, output: Floats) -> None:
        """Take the next tick: u(t), (m,), applied from now on, and y(t), (p,), measured now."""
        sample = np.concatenate([input, output])
        if not np.isfinite(sample).all():
            raise ValueError(f"a sample must be finite, or it would spoil all later predictions: {sample}")
        self._scorecard.score(input, output[POSITION])
        self._noise.add(sample)
        column_length = self._layout.past + self._model.depth
        self._history = [*self._history, sample][-column_length:]
        if self._settings.live_updates and len(self._history) == column_length:
            self._model.learn(np.array(self._history)[:, :, None], keep=1 - 1 / MEMORY_TICKS)
        free, gain = self._prediction = self._condense()
        self._scorecard.expect(free[:, POSITION], gain[:, POSITION])

    def forget_history(self) -> None:
        """Drop the recent samples, after a jump or a gap. What was learnt stays."""
        self._history, self._prediction = [], None
        self._scorecard.drop_open_predictions()
        self._noise.forget_history()

    def predict(self) -> tuple[Floats, Floats]:
        """free (N, p) and gain (N, p, N·m): y(t+1 … t+N) = free + gain @ u(t+1 … t+N).ravel()."""
        if self._prediction is None:
            raise RuntimeError("observe a sample before predicting")
        return self._prediction

    def _condense(self) -> tuple[Floats, Floats]:
        past, inputs, horizon = self._layout.past, self._layout.inputs, self._settings.horizon
        positions = self._layout.position_channels
        window = self._past_window()
        origin = window[-1, positions]
        window[:, positions] -= origin
        # Column 0 is the flight with no further input; each other column is the response to one input.
        runs = np.zeros((past + horizon, window.shape[1], 1 + horizon * inputs))
        runs[:past, :, 0] = window
        runs[past:, :inputs, 1:] = np.eye(horizon * inputs).reshape(horizon, inputs, -1)
        self._model.complete(runs, np.eye(1, runs.shape[2])[0])
        runs[past:, positions, 0] += origin
        return runs[past:, inputs:, 0], runs[past:, inputs:, 1:]

    def _past_window(self) -> Floats:
        """(u_o, y_o) as (K, m + p). Missing samples are a hover where the first one is."""
        recent = self._history[-self._layout.past :]
        hover = np.zeros_like(recent[0])
        hover[self._layout.position_channels] = recent[0][self._layout.position_channels]
        return np.array([hover] * (self._layout.past - len(recent)) + recent)


def _candidates(data: DataSet, layout: Layout) -> list[Candidate]:
    """The plain fit for exact data, then regularised ones. Each has depth K + 1, and is chained.

    Under feedback, later inputs answer earlier gusts, and a deeper fit mistakes that for their effect.
    Held-out samples of the same flight share the bias, so only their one-step error, which is free of it,
    may choose among the fits.
    """
    if data.kind == "velocity":
        # However clean the data, a flight has timing jitter, which a barely regularised fit amplifies.
        assumed = _steady_flight(layout, data.period)
        return [Candidate(layout, 1, ridge, assumed) for ridge in RIDGES if ridge >= LEAST_VELOCITY_RIDGE]
    return [Candidate(layout, 1, ridge) for ridge in (0.0, *RIDGES)]


def _steady_flight(layout: Layout, period: float) -> Floats:
    """Six runs of K + 1 samples in which the vehicle flies at its setpoint, one along each half axis.

    That is what a velocity setpoint means, and a collection inside a small box can never show it.
    """
    velocity = STEADY_SPEED * np.hstack([np.eye(3), -np.eye(3)])
    outputs = np.zeros((layout.past + 1, layout.outputs, 6))
    outputs[:, VELOCITY] = velocity
    outputs[:, POSITION] = period * np.arange(layout.past + 1)[:, None, None] * velocity
    return np.hstack([np.broadcast_to(velocity, (layout.past + 1, 3, 6)), outputs])
