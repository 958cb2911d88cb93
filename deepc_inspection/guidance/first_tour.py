"""The tour that the mission starts with. Work is counted, not timed, so that a seed gives one flight."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.guidance.exchange import exchange
from deepc_inspection.guidance.improve import complete, improve, trim
from deepc_inspection.guidance.squeeze import squeeze
from deepc_inspection.guidance.tour import Tour

# Work for rough tours of these many stops; in between it is interpolated.
STOPS = (0, 8, 45, 100, 250, 1000)
ROUNDS = (80, 80, 450, 1000, 2500, 2500)
EXCHANGES = (0, 1000, 6000, 6500, 8500, 20_000)
SQUEEZE_STEPS = (0, 300, 1900, 1900, 2300, 6000)
# Poses added round the stops between stages: for one stop, and at most.
NEARBY_POSES, MAX_NEARBY_POSES = 60, 12_000
# The share of the rounds, the heat in ticks, and the spread of the added poses in strides.
STAGES = ((0.5, 0.5, 0.0), (0.25, 0.2, 0.3), (0.25, 0.05, 0.15))
CROWDED_STAGES, CROWDED_SPREAD = 3, 0.2
# Rough tours are compared while their stops come to fewer than this in all, after this share of the work.
RIVAL_STOPS, MAX_RIVALS, TRIAL_SHARE = 320, 8, 0.15


def first_tour(empty: Tour, rewards: Floats, ticks_left: float, effort: float) -> Tour:
    tour = _rough(empty, empty.pool.positions[empty.chain[1]])
    if tour.stops and tour.legs.crowded and effort:
        share = effort * tour.pool.affordable**0.5
        moves, steps = (share * _work(table, tour) for table in (EXCHANGES, SQUEEZE_STEPS))
        tour = _best_shape(empty, tour, TRIAL_SHARE * moves, TRIAL_SHARE * steps)
        tour = _polish_crowded(tour, moves, steps)
    trim(tour, rewards, ticks_left)
    if not tour.stops or (tour.legs.crowded and not len(tour.missing)):
        return tour
    rounds = effort * _work(ROUNDS, tour)
    for share, heat, spread in STAGES:
        if spread and rounds:
            _add_nearby(tour, NEARBY_POSES, spread)
        tour = improve(tour, rewards, ticks_left, int(share * rounds), heat)
    return tour


def _work(table: tuple[int, ...], tour: Tour) -> float:
    return float(np.interp(len(tour.stops), STOPS, table))


def _rough(empty: Tour, begin_near: Floats) -> Tour:
    tour = empty.copy()
    complete(tour, begin_near)
    tour.untangle()
    return tour


def _best_shape(empty: Tour, tour: Tour, moves: float, steps: float) -> Tour:
    """Polishing keeps a tour's overall shape, so a short tour is tried in several."""
    if (count := min(RIVAL_STOPS // len(tour.stops), MAX_RIVALS)) < MAX_RIVALS / 2:
        return tour
    places = empty.rng.choice(empty.pool.centroids[empty.wanted], count - 1)
    rivals = [tour, *(_rough(empty, place) for place in places)]
    tried = (exchange(rival, np.ones(len(tour.wanted)), int(moves)) for rival in rivals)
    return min((squeeze(rival, steps) for rival in tried), key=Tour.ticks)


def _polish_crowded(tour: Tour, moves: float, steps: float) -> Tour:
    weights = np.ones(len(tour.wanted))
    for _ in range(CROWDED_STAGES):
        _add_nearby(tour, 4 * NEARBY_POSES, CROWDED_SPREAD)
        tour = exchange(tour, weights, int(moves / CROWDED_STAGES))
        untangled = tour.copy()
        untangled.untangle()
        tour = min(tour, untangled, key=Tour.ticks)
    return squeeze(tour, steps)


def _add_nearby(tour: Tour, count: int, strides: float) -> None:
    count = int(min(count, tour.pool.affordable * MAX_NEARBY_POSES / len(tour.stops)))
    tour.pool.add_near(np.array(tour.stops), count, strides * tour.legs.stride)
