"""When to anneal a tour of crowded pictures, how hot and for how long: before take-off, and in flight."""

import numpy as np

from deepc_inspection.guidance.annealing.stage import Stage
from deepc_inspection.guidance.improve import complete, rough
from deepc_inspection.guidance.legs import NOW, Legs
from deepc_inspection.guidance.tour import Tour
from deepc_inspection.settings import Settings

# Each stage, with its share of the moves. After each, the poses are checked against the real mesh.
STAGES = [
    (0.6, Stage(heat=(0.7, 0.06), steepness=(1, 1.3), worth=(2, 2.5))),
    (0.3, Stage(heat=(0.06, 0.015), steepness=(1.3, 3), worth=(2.5, 4))),
    (0.07, Stage(heat=(0.015, 0.005), steepness=(3, 4), worth=(4, 100))),
    (0.03, Stage(heat=(0.002, 0.001), steepness=(4, 4), worth=(200, 200))),
]
IN_FLIGHT = Stage(heat=(0.003, 0.001), steepness=(4, 4), worth=(200, 200))
# Before take-off: the moves for each visit of a rough tour, and the work for all tries together. A move's
# work is about the cube root of the count of targets. A short tour keeps much of its first shape, so it gets
# several tries.
MOVES_PER_VISIT, LEAST_MOVES_PER_VISIT, ALL_WORK = 9000, 1000, 9e6
# In each tick: the moves, and the visits that they may change.
MOVES_PER_TICK, MOVES_AFTER_A_MISS, WINDOW = 1000, 2400, 12
LEAST_GAIN_TICKS = 0.3  # a change in flight unsettles P1


class Packing:
    def __init__(self, legs: Legs, settings: Settings) -> None:
        from deepc_inspection.guidance.annealing.annealer import Annealer  # numba takes a second to load

        self._annealer = Annealer(legs, settings)

    def pack(self, empty: Tour, effort: float) -> Tour:
        """The shortest complete tour that is found."""
        effort *= min(empty.legs.interval, 4)  # where a picture takes several ticks, each saved is worth more
        best = rough(empty, empty.legs.positions[NOW])
        visits, tour = max(len(best.visits), 1), best
        all_moves = ALL_WORK / np.cbrt(max(empty.wanted.sum(), 1))
        moves = max(min(MOVES_PER_VISIT * visits, all_moves), LEAST_MOVES_PER_VISIT * visits)
        for attempt in range(int(np.clip(min(effort, 1) * all_moves / moves, 1, 8)) * bool(best.visits)):
            if attempt:
                tour = rough(empty, empty.rng.choice(empty.viewpoints.centroids[empty.wanted]))
            self._annealer.forget()
            for share, stage in STAGES:
                tour = self._annealer.anneal(tour, effort * share * moves, stage)
                complete(tour, tour.legs.positions[NOW])
            best = min(best, tour, key=self._cost)
        return best

    def repack(self, tour: Tour, most_added: int) -> Tour:
        """Shift the next pictures to take in what the last ones missed, and to use what they had to spare."""
        moves = MOVES_AFTER_A_MISS if len(tour.missing) else MOVES_PER_TICK
        trial = self._annealer.anneal(tour, moves, IN_FLIGHT, WINDOW) if tour.visits else tour.copy()
        rivals = [tour.copy(), trial]
        for rival in rivals:
            complete(rival, tour.legs.positions[NOW], most_added)
        gain = self._cost(rivals[0]) - self._cost(trial)
        return (
            trial if gain > LEAST_GAIN_TICKS and len(trial.missing) <= len(rivals[0].missing) else rivals[0]
        )

    def _cost(self, tour: Tour) -> float:
        return self._annealer.cost(tour, IN_FLIGHT.steepness[1])
