"""The planner's view of the vehicle: outputs over the horizon as an affine function of the inputs."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import KINDS
from deepc_inspection.prediction.accuracy import Errors, NoiseGauge, Scorecard
from deepc_inspection.prediction.condensed import Layout
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.forecast import Forecast
from deepc_inspection.prediction.hankel import windows
from deepc_inspection.prediction.selection import EXACT, RIDGES, Candidate, choose_candidate
from deepc_inspection.settings.planner import DeepcSettings
from deepc_inspection.signals import POSITION, VELOCITY

# Live columns fade over about this many ticks.
MEMORY_TICKS = 300
# The speed of the assumed columns of steady flight, in m/s. It sets their weight.
STEADY_SPEED = 4.0
SLOW_FLIGHT_M_S = 1.2  # about as fast as the data were collected, whose errors slow flight starts from


class Predictor:
    """DeePC on a data set, kept up to date with the flight. Raises PoorData if the data will not do.

    Attributes:
        input_scale: (m,), the RMS of each input in the data.
        form: `deepc.form`, as given or as the data decided.
    """

    def __init__(self, data: DataSet, settings: DeepcSettings) -> None:
        data.check(settings)
        self._settings = settings
        self._layout = Layout(data.inputs.shape[1], data.outputs.shape[1], settings.past, tuple(POSITION))
        samples = np.hstack([data.inputs, data.outputs])
        chosen, square_error = _choose_fit(data, self._layout, settings)
        self.form = "hankel" if chosen.depth == settings.horizon else "chained"
        self._model = chosen.fit(windows(samples, settings.past + chosen.depth))
        self._scorecard = Scorecard(square_error, self._layout.inputs)
        self._noise = NoiseGauge(
            samples, self._layout.inputs, data.period, KINDS[data.kind].moves_between_ticks
        )
        self.input_scale = np.sqrt((data.inputs**2).mean(axis=0))
        self._history: list[Floats] = []
        self._prediction: tuple[Floats, Floats] | None = None

    @property
    def position_error(self) -> Floats:
        """(N,): the recent RMS error of predicted positions at each horizon step, worst axis, in metres."""
        return self._scorecard.rms()

    @property
    def noise(self) -> float:
        """The estimated sigma of a measured position, in metres."""
        return self._noise.sigma

    def errors(self, slow: bool = False) -> Errors:
        """With `slow`, as they were in slow flight alone."""
        first, second = self._scorecard.rms(slow)[:2].tolist()
        return Errors(second, max(second - first, 0) / self._settings.period, self.noise)

    def observe(self, input: Floats, output: Floats) -> None:
        """Take the next tick: u(t), (m,), applied from now on, and y(t), (p,), measured now."""
        sample = np.concatenate([input, output])
        if not np.isfinite(sample).all():
            raise ValueError(f"a sample must be finite, or it would spoil all later predictions: {sample}")
        speeds = [np.linalg.norm(each[-len(output) :][VELOCITY]) for each in (sample, *self._history[-2:])]
        self._scorecard.score(input, output[POSITION], slow=bool(max(speeds) < SLOW_FLIGHT_M_S))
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

    def forecast(self) -> Forecast:
        return Forecast.of(*self.predict(), self.input_scale)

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


def _choose_fit(data: DataSet, layout: Layout, settings: DeepcSettings) -> tuple[Candidate, Floats]:
    """The paper's depth K + N on exact data, and otherwise depth K + 1 in a chain.

    Under feedback, later inputs answer earlier gusts, and a deep fit mistakes that for their effect.
    Held-out samples of the same flight share the bias, so they cannot choose between the forms.
    The ridge is chosen by the one-step error, which is free of it.
    """
    kind, samples = KINDS[data.kind], np.hstack([data.inputs, data.outputs])

    def best(depth: int) -> tuple[Candidate, Floats]:
        assumed = steady_flight(layout, depth, data.period) if kind.sets_velocity else None
        fits = [
            Candidate(layout, depth, ridge, assumed) for ridge in (0.0, *RIDGES) if ridge >= kind.least_ridge
        ]
        return choose_candidate(fits, samples, settings.horizon, judged_steps=1)

    if settings.form:
        return best(settings.horizon if settings.form == "hankel" else 1)
    chained = best(1)
    if kind.sets_velocity or chained[1][0].sum() > EXACT**2:
        return chained
    deep = best(settings.horizon)
    return deep if (deep[1].sum(axis=1) <= np.maximum(chained[1].sum(axis=1), EXACT**2)).all() else chained


def steady_flight(layout: Layout, depth: int, period: float) -> Floats:
    """Six runs of K + `depth` samples in which the vehicle flies at its setpoint, one along each half axis.

    That is what a velocity setpoint means, and a collection inside a small box can never show it.
    """
    velocity, length = STEADY_SPEED * np.hstack([np.eye(3), -np.eye(3)]), layout.past + depth
    outputs = np.zeros((length, layout.outputs, 6))
    outputs[:, VELOCITY] = velocity
    outputs[:, POSITION] = period * np.arange(length)[:, None, None] * velocity
    return np.hstack([np.broadcast_to(velocity, (length, 3, 6)), outputs])
