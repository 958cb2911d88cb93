"""Where the gimbal points at each tick: on time for the planned pictures, and usefully in between."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.field_of_view import turn_between
from deepc_inspection.guidance.guide import Course
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.planning.ledger import Ledger
from deepc_inspection.planning.offer import Shot
from deepc_inspection.planning.seams import Seams
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Sample


class Aim:
    def __init__(self, pool: Viewpoints, ledger: Ledger, settings: Settings) -> None:
        self._camera, self._period, self._ledger = pool.visibility.camera, settings.deepc.period, ledger
        self._seams = Seams(pool) if settings.targets.select == "all" else None

    def record(self, sample: Sample) -> None:
        """Note a picture that was taken."""
        if self._seams:
            self._seams.record(sample.position, sample.gimbal)

    def schedule(self, committed: Floats, positions: Floats, shots: list[Shot], course: Course) -> Floats:
        """(θz, θy) for each of `positions`, (N, 3), from the `committed` angles at τ = 0."""
        goals = [(shot.tick, shot.orientation) for shot in shots if shot.tick > 0]
        goals += [(len(positions), stop.orientation) for stop in course.stops[-1:]]
        if (spare := self._spare(committed, positions, goals[:1])) is not None:
            goals.insert(0, (1, spare))
        angles = np.tile(committed, (len(positions), 1)).astype(float)
        most = self._camera.max_rate * self._period
        for tick in range(1, len(angles)):
            goal = next((self._camera.angles[phi] for at, phi in goals if at >= tick), angles[tick - 1])
            turn = turn_between(angles[tick - 1], goal)
            arrives = np.abs(turn).max() <= most * (1 + 1e-9)
            angles[tick] = goal if arrives else angles[tick - 1] + np.clip(turn, -most, most)
        angles[:, 0] %= 2 * np.pi
        return angles

    def _spare(self, committed: Floats, positions: Floats, goals: list[tuple[int, int]]) -> int | None:
        """An orientation for τ = 1 that closes seams, and leaves the gimbal time for the next picture."""
        if not self._seams or any(tick == 1 for tick, _ in goals):
            return None
        allowed = self._camera.slew_ticks(committed, self._period) <= 1
        for tick, orientation in goals:
            allowed &= self._camera.slew_ticks(self._camera.angles[orientation], self._period) < tick
        self._seams.record(positions[0], committed)
        return self._seams.best_orientation(positions[1], allowed, self._ledger.open)
