"""A Kalman filter on the correction: three shifts and a turn about the vertical."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.sensing.registration import Fit, levers
from deepc_inspection.settings.sensing import LidarSettings

# How fast an estimate wanders, and how far the pose of one scan is off. Metres and radians, one sigma.
WANDER_PER_ROOT_S = np.array([0.02, 0.02, 0.02, 0.0005])
SCAN_ERROR = np.repeat([0.06, 0.007], 3)
# A turn counts as the shift that it makes this far away. A direction that is off by more is not fixed.
LEVER_M, UNFIXED_M = 8.0, 0.25
MOSTLY_A_SHIFT = 0.15  # a direction with less of a turn in it
LEVEL = [0, 1, 2, 5]  # the parts of a small motion that a correction has


class CorrectionFilter:
    """`correction` turns about the place where the vehicle last was."""

    def __init__(self, lidar: LidarSettings, position: Floats) -> None:
        self._doubt = np.diag(np.square([*[lidar.max_shift / 2] * 3, np.radians(lidar.max_turn) / 2]))
        self.correction, self._covariance = Correction(position), self._doubt.copy()

    def move_on(self, position: Floats, seconds: float) -> None:
        """The vehicle is now at this position of its own estimate."""
        old, there = self.correction, self.correction.points(position)
        carry = np.vstack([levers(there - old.pivot - old.shift)[:, LEVEL], [0, 0, 0, 1]])
        self.correction = Correction(position, there - position, old.yaw)
        self._covariance = carry @ self._covariance @ carry.T + np.diag(WANDER_PER_ROOT_S**2) * seconds

    def doubt_all(self) -> None:
        self._covariance = self._doubt.copy()

    def update(self, fit: Fit) -> Floats:
        """Take a fit of points that `correction` placed. Gives their likeliest motion, (6,), as in `Fit`."""
        old = self.correction
        carry = np.vstack([levers(fit.centre - old.pivot - old.shift), np.eye(6)[3:]])
        effect = carry[:, LEVEL] @ self._covariance
        prior = np.linalg.inv(effect @ carry[:, LEVEL].T + (carry * SCAN_ERROR**2) @ carry.T)
        posterior = np.linalg.inv(fit.information + prior)
        change = effect.T @ prior @ (motion := posterior @ fit.pull)
        self._covariance = self._covariance - effect.T @ (prior - prior @ posterior @ prior) @ effect
        self._covariance = (self._covariance + self._covariance.T) / 2
        self.correction = Correction(old.pivot, old.shift + change[:3], old.yaw + float(change[3]))
        return motion

    def directions(self) -> tuple[Floats, Floats]:
        """The errors, (4,) in metres, along the principal directions, which are the columns of (4, 4)."""
        scale = np.array([1, 1, 1, LEVER_M])
        variances, ways = np.linalg.eigh(self._covariance * np.outer(scale, scale))
        return np.sqrt(np.abs(variances)), ways

    @property
    def error(self) -> float:
        errors = self.directions()[0]
        return float(errors[errors <= UNFIXED_M].max(initial=0))

    @property
    def unfixed(self) -> Floats:
        """(k, 4): the height, if it is not fixed, and then the level directions that are not."""
        errors, ways = self.directions()
        ways = ways.T[errors > UNFIXED_M]
        if not len(ways):
            return ways
        _, sizes, level = np.linalg.svd(ways * [1, 1, 0, 1])
        height = np.eye(4)[2:3] if (ways[:, 2] ** 2).sum() > 0.5 else np.zeros((0, 4))
        return np.vstack([height, level[: len(sizes)][sizes**2 > 0.5]])

    def describe_unfixed(self) -> tuple[str, ...]:
        return ("any direction",) if len(ways := self.unfixed) == 4 else tuple(map(self._in_words, ways))

    def _in_words(self, way: Floats) -> str:
        x, y, z, turn = way
        if abs(turn) > MOSTLY_A_SHIFT:
            axis = (self.correction.pivot + self.correction.shift)[:2] + LEVER_M * np.array([-y, x]) / turn
            return f"a turn about the vertical through ({axis[0]:.0f}, {axis[1]:.0f})"
        return (
            "the height"
            if z > 0.5
            else f"a level shift at {round(np.degrees(np.arctan2(y, x))) % 180}° from x"
        )
