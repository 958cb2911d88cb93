"""Where the gimbal points at each tick: on time for the planned pictures, and usefully in between."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.camera import turn_between
from deepc_inspection.planning.guidance.guide import Course, Guide
from deepc_inspection.planning.offer import Shot
from deepc_inspection.planning.seams import Seams
from deepc_inspection.signals import Sample


class Aim:
    def __init__(self, guide: Guide, period: float) -> None:
        self._camera, self._period = guide.viewpoints.visibility.camera, period
        self._seams = Seams(guide.viewpoints) if guide.legs.crowded else None

    def record(self, sample: Sample) -> None:
        """Note a picture that was taken."""
        if self._seams:
            self._seams.record(sample.position, sample.gimbal)

    def schedule(self, committed: Floats, positions: Floats, shots: list[Shot], course: Course) -> Floats:
        """(θz, θy) for each of `positions`, (N, 3), from the `committed` angles at τ = 0."""
        goals = [(shot.tick, shot.orientation) for shot in shots if shot.tick > 0]
        goals += [(len(positions), stop.orientation) for stop in course.stops[-1:]]
        if goals and goals[0][0] > 1 and (spare := self._spare(committed, positions, *goals[0])) is not None:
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

    def _spare(self, committed: Floats, positions: Floats, next_tick: int, next_phi: int) -> int | None:
        """An orientation for τ = 1 that closes seams, and leaves the gimbal time for the next picture."""
        if not self._seams:
            return None
        allowed = self._camera.slew_ticks(committed, self._period) <= 1
        allowed &= self._camera.slew_ticks(self._camera.angles[next_phi], self._period) < next_tick
        self._seams.record(positions[0], committed)
        return self._seams.best_orientation(positions[1], allowed)
