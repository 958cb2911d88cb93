"""The measured pose at any recent instant, with the errors that the measurements themselves show."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.pose import Pose
from deepc_inspection.signals import ANGULAR_RATE, ATTITUDE, POSITION, VELOCITY, YAW

# A pose is fitted to the measurements this near to its time. Its motion is judged on the nearer half.
WINDOW_S = 0.11
# A gimbal that reports no rates is judged on up to this much of the ramp that it tracks before an exposure.
RAMP_S = 0.61
KEPT_S = 10.0  # a camera's report may be this late


def camera_position(state: Floats, offset: Floats) -> Floats:
    """Of a camera at `offset`, (3,), in the body frame."""
    return state[POSITION] + (
        Rotation.from_euler("xyz", state[ATTITUDE]).apply(offset) if offset.any() else 0
    )


class History:
    """Times are seconds on any one clock. `offset`, (3,), is the camera's place in the body frame."""

    def __init__(self, offset: Sequence[float] = (0, 0, 0)) -> None:
        self.offset = np.array(offset, dtype=float)
        self._motion: deque[Floats] = deque()
        self._gimbal: deque[Floats] = deque()

    def add_state(self, time: float, state: Floats) -> None:
        position = camera_position(state, self.offset)
        # An arm swings as the vehicle turns.
        soon = state.copy()
        soon[ATTITUDE] += 1e-3 * state[ANGULAR_RATE]
        velocity = state[VELOCITY] + (camera_position(soon, self.offset) - position) / 1e-3
        _append(self._motion, np.concatenate([[time], position, velocity, state[YAW, None]]))

    def add_gimbal(self, time: float, angles: Floats, rates: Floats | None = None) -> None:
        _append(
            self._gimbal, np.concatenate([[time], angles, np.full(2, np.nan) if rates is None else rates])
        )

    @property
    def newest(self) -> float:
        """The time up to which both kinds of measurement have come."""
        return min(rows[-1][0] if rows else -np.inf for rows in (self._motion, self._gimbal))

    def pose_at(self, time: float) -> Pose | None:
        """None unless there are measurements on both sides of `time`."""
        if not (self._motion and self._gimbal):
            return None
        motion, gimbal = np.array(self._motion), np.array(self._gimbal)
        motion[:, 7], gimbal[:, 1] = np.unwrap(motion[:, 7]), np.unwrap(gimbal[:, 1])
        moving, turning = _near(motion, time), _near(gimbal, time)
        if moving is None or turning is None:
            return None
        position, velocity, (heading,) = np.split(_fit(moving, time)[0], [3, 6])
        angles = _fit(turning[:, :3], time)[0]
        told = np.isfinite(turning[:, 3:]).all(axis=0)  # for each axis, whether its rate is measured
        rates, errors = np.zeros(2), np.zeros(2)
        if told.any():
            columns = 3 + np.flatnonzero(told)
            known = gimbal[np.isfinite(gimbal[:, columns]).all(axis=1)][:, columns]
            rates[told], errors[0] = _steady(turning[:, [0, *columns]], time, _noise(known))
        if not told.all():
            rates[~told], errors[1] = _slopes(gimbal[:, [0, *1 + np.flatnonzero(~told)]], time)
        rate_error = np.hypot(*errors)
        velocity_error = 4 * _noise(motion[:, 4:7]) / np.sqrt(len(moving))
        angle_error = 4 * _noise(gimbal[:, 1:3]) / np.sqrt(len(turning))
        angles[0] %= 2 * np.pi
        return Pose(
            position,
            angles,
            velocity,
            rates,
            float(heading),
            time,
            *map(float, (velocity_error, rate_error, angle_error)),
        )


def _append(rows: deque[Floats], row: Floats) -> None:
    if rows and row[0] <= rows[-1][0]:
        if row[0] > rows[-1][0] - 1:  # a repeat, or out of order
            return
        rows.clear()
    rows.append(row)
    while rows[0][0] < row[0] - KEPT_S:
        rows.popleft()


def _near(rows: Floats, time: float) -> Floats | None:
    near = rows[np.abs(rows[:, 0] - time) <= WINDOW_S]
    return near if len(near) > 1 and near[0, 0] <= time <= near[-1, 0] else None


def _fit(rows: Floats, time: float) -> tuple[Floats, Floats]:
    """The values at `time`, and their slopes, of straight lines through rows of a time and some values."""
    slopes, values = np.polyfit(rows[:, 0] - time, rows[:, 1:] - rows[0, 1:], 1)
    return values + rows[0, 1:], slopes


def _slopes(rows: Floats, time: float) -> tuple[Floats, float]:
    """The rates at `time` from rows of a time and angles, and their error.

    Noise swamps the slope of a few angles, so the line reaches back as far as noise explains its misfit.
    That can hide a slow change of the rate, so the difference from the nearest angles' slope counts as error.
    """
    noise = max(_noise(column[:, None]) for column in rows.T[1:])
    fits: list[tuple[Floats, float]] = []
    for back in np.linspace(WINDOW_S, RAMP_S, 11):
        near = rows[(rows[:, 0] >= time - back) & (rows[:, 0] <= time + WINDOW_S)]
        angles, rates = _fit(near, time)
        misfit = near[:, 1:] - angles - np.outer(near[:, 0] - time, rates)
        if fits and (misfit**2).sum(axis=0).max() > (1.25 * noise) ** 2 * (len(near) - 2):
            fits = fits[:-1] or fits  # the bend begins before it shows
            break
        spread = np.sqrt(((near[:, 0] - near[:, 0].mean()) ** 2).sum())
        fits.append((rates, max(5 * noise, 2 * np.abs(misfit).max()) / spread))
    rates, error = fits[-1]
    return rates, float(np.hypot(error, np.linalg.norm(rates - fits[0][0])))


def _steady(rows: Floats, time: float, noise: float) -> tuple[Floats, float]:
    """The mean of the nearest measured rates, and its error: their noise, and how unsteady they are."""
    apart = np.abs(rows[:, 0] - time)
    nearest = rows[apart <= max(WINDOW_S / 2, np.sort(apart)[1]), 1:]
    mean = nearest.mean(axis=0)
    return mean, max(4 * noise / np.sqrt(len(nearest)), float(np.linalg.norm(nearest - mean, axis=1).max()))


def _noise(values: Floats) -> float:
    """The sigma of white noise on smooth signals, (S, D), from the median of their second differences."""
    return (
        float(np.median(np.abs(np.diff(values, 2, axis=0))) / 0.6745 / np.sqrt(6)) if len(values) > 2 else 0.0
    )
