"""The tour that the mission starts with. Work is counted, not timed, so that a seed gives one flight."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.guidance.improve import improve, rough, trim
from deepc_inspection.guidance.legs import NOW
from deepc_inspection.guidance.packing import Packing
from deepc_inspection.guidance.sampler import Sampler
from deepc_inspection.guidance.tour import Tour

# By the viewpoints in a rough tour: the rounds of `improve` beyond which it gains little.
ROUNDS = np.array([(8, 80), (45, 450), (100, 1000), (250, 2500)])


def first_tour(
    empty: Tour, sampler: Sampler, packing: Packing | None, rewards: Floats, ticks_left: float, effort: float
) -> Tour:
    """Crowded pictures are packed; for the others, the work goes to order and choice."""
    tour = packing.pack(empty, effort) if packing else rough(empty, empty.legs.positions[NOW])
    rounds = effort * np.interp(len(tour.visits), *ROUNDS.T)
    trim(tour, rewards, ticks_left)
    if not tour.visits or (packing and not len(tour.missing)):
        return tour
    # The share of the rounds, the heat in ticks, and the spread of the added poses in strides.
    for share, heat, spread in ((0.5, 0.5, 0.0), (0.25, 0.2, 0.3), (0.25, 0.05, 0.15)):
        if spread and rounds:
            count = int(min(60, tour.viewpoints.affordable * 12_000 / len(tour.visits)))
            sampler.draw_near(np.array(tour.visits), count, spread * tour.legs.stride)
            tour.legs.refresh()
        tour = improve(tour, rewards, ticks_left, int(share * rounds), heat)
    return tour
