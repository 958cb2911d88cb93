"""The tour that the mission starts with: several rough ones, of which the best is polished."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.planning.guidance.improve import complete, improve, trim
from deepc_inspection.planning.guidance.tighten import tighten
from deepc_inspection.planning.guidance.tour import Tour

# Work is counted, not timed, so that a seed gives one flight. Each pair is for one stop, and at most.
ROUNDS, MAX_ROUNDS = 10, 2500
EXCHANGES, MAX_EXCHANGES = 400, 18_000
# Poses added round the stops between stages: for one stop, and at most.
NEARBY, MAX_NEARBY = 60, 12_000
# The share of the rounds, the heat in ticks, and the spread of the added poses in strides.
STAGES = ((0.5, 0.5, 0.0), (0.25, 0.2, 0.3), (0.25, 0.05, 0.15))
CROWDED_STAGES, CROWDED_SPREAD = 4, 0.2
# Exchanges for each stop that show how good a rough tour can become.
TRIAL_EXCHANGES = 25


def first_tour(empty: Tour, rewards: Floats, ticks_left: float, effort: float) -> Tour:
    tour = _rough(empty, empty.pool.positions[empty.chain[1]])
    trim(tour, rewards, ticks_left)
    if not tour.stops:
        return tour
    if tour.legs.crowded and not len(tour.missing):
        return _polish_crowded(empty, tour, int(effort * min(EXCHANGES * len(tour.stops), MAX_EXCHANGES)))
    rounds = effort * min(ROUNDS * max(len(tour.stops), 8), MAX_ROUNDS)
    for share, heat, spread in STAGES:
        if spread and rounds:
            _add_nearby(tour, NEARBY, spread)
        tour = improve(tour, rewards, ticks_left, int(share * rounds), heat)
    return tour


def _rough(empty: Tour, begin_near: Floats) -> Tour:
    tour = empty.copy()
    complete(tour, begin_near)
    tour.untangle()
    return tour


def _polish_crowded(empty: Tour, tour: Tour, exchanges: int) -> Tour:
    """Exchanges keep a tour's overall shape, so short tours are tried in several shapes first."""
    trial = TRIAL_EXCHANGES * len(tour.stops)
    if (tries := exchanges // (2 * trial)) > 1:
        others = empty.rng.choice(empty.pool.centroids[empty.wanted], tries - 1)
        rivals = [tour, *(_rough(empty, place) for place in others)]
        tour = min((tighten(rival, np.ones(len(tour.wanted)), trial) for rival in rivals), key=Tour.ticks)
        exchanges -= tries * trial
    weights = np.ones(len(tour.wanted))
    for _ in range(CROWDED_STAGES if exchanges else 0):
        _add_nearby(tour, 4 * NEARBY, CROWDED_SPREAD)
        tour = tighten(tour, weights, exchanges // CROWDED_STAGES)
        untangled = tour.copy()
        untangled.untangle()
        tour = min(tour, untangled, key=Tour.ticks)
    return tour


def _add_nearby(tour: Tour, count: int, strides: float) -> None:
    count = min(count, MAX_NEARBY // len(tour.stops))
    tour.pool.add_near(np.array(tour.stops), count, strides * tour.legs.stride)
