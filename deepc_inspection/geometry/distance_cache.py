"""Cheap lower bounds on the distance to the obstacles, for the many poses that are well clear of them."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.geometry.sensed import Sensed

CELLS_PER_AXIS = 2**20  # so that three indices fit in one 64-bit key


class DistanceCache:
    """Remembers the distance at the centre of each cube that it is asked about.

    On a fine mesh an exact query from afar is slow: very many facets are about equally near.
    """

    def __init__(self, airspace: Airspace) -> None:
        self._sensed, self._pitch = airspace.sensed, airspace.clearance
        self._airspace = airspace.with_sensed(Sensed(np.zeros(3)))  # only what cannot change is remembered
        self._origin = airspace.obstacle_bounds[0]
        self._keys, self._distances = np.array([np.iinfo(np.int64).max]), np.zeros(1)

    def at_least(self, points: Floats, exact_below: float) -> Floats:
        """(Q,): at most the true distance, and equal to it wherever it is under `exact_below` metres."""
        half = CELLS_PER_AXIS // 2
        cells = np.clip(np.rint((points - self._origin) / self._pitch), -half, half - 1).astype(np.int64)
        keys, centres = (cells + half) @ CELLS_PER_AXIS ** np.arange(3), self._origin + self._pitch * cells
        unknown = np.flatnonzero(self._keys[np.searchsorted(self._keys, keys)] != keys)
        if len(unknown):
            new, first = np.unique(keys[unknown], return_index=True)
            places = np.searchsorted(self._keys, new)
            found = self._airspace.nearest(centres[unknown[first]])[0]
            self._keys, self._distances = (
                np.insert(self._keys, places, new),
                np.insert(self._distances, places, found),
            )
        bounds = self._distances[np.searchsorted(self._keys, keys)] - np.linalg.norm(points - centres, axis=1)
        if (near := bounds < exact_below).any():
            bounds[near] = self._airspace.nearest(points[near])[0]
        return np.minimum(bounds, np.maximum(self._sensed.distance(points), 0))
