"""The tour that the mission starts with. Work is counted, not timed, so that a seed gives one flight."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.planning.guidance.exchange import exchange
from deepc_inspection.planning.guidance.improve import complete, improve, trim
from deepc_inspection.planning.guidance.squeeze import squeeze
from deepc_inspection.planning.guidance.tour import Tour

# Each pair is for one stop of the rough tour, and at most.
ROUNDS, MAX_ROUNDS = 10, 2500
EXCHANGES, MAX_EXCHANGES = 140, 8000
SQUEEZE_STEPS, MAX_SQUEEZE_STEPS = 40, 2200
NEARBY_POSES, MAX_NEARBY_POSES = 60, 12_000
# The share of the rounds, the heat in ticks, and the spread of the added poses in strides.
STAGES = ((0.5, 0.5, 0.0), (0.25, 0.2, 0.3), (0.25, 0.05, 0.15))
CROWDED_STAGES, CROWDED_SPREAD = 3, 0.2
# Rough tours are compared while their stops come to fewer than this in all, after this share of the work.
RIVAL_STOPS, MAX_RIVALS, TRIAL_SHARE = 320, 8, 0.15


def first_tour(empty: Tour, rewards: Floats, ticks_left: float, effort: float) -> Tour:
    tour = _rough(empty, empty.pool.positions[empty.chain[1]])
    if tour.stops and tour.legs.crowded and effort:
        tour = _polish_crowded(_best_shape(empty, tour, effort), effort * len(tour.stops), effort)
    trim(tour, rewards, ticks_left)
    if not tour.stops or (tour.legs.crowded and not len(tour.missing)):
        return tour
    rounds = effort * min(ROUNDS * max(len(tour.stops), 8), MAX_ROUNDS)
    for share, heat, spread in STAGES:
        if spread and rounds:
            _add_nearby(tour, NEARBY_POSES, spread)
        tour = improve(tour, rewards, ticks_left, int(share * rounds), heat)
    return tour


def _rough(empty: Tour, begin_near: Floats) -> Tour:
    tour = empty.copy()
    complete(tour, begin_near)
    tour.untangle()
    return tour


def _best_shape(empty: Tour, tour: Tour, effort: float) -> Tour:
    """Polishing keeps a tour's overall shape, so a short tour is tried in several."""
    if (count := min(RIVAL_STOPS // len(tour.stops), MAX_RIVALS)) < MAX_RIVALS / 2:
        return tour
    work = effort * TRIAL_SHARE * len(tour.stops)
    places = empty.rng.choice(empty.pool.centroids[empty.wanted], count - 1)
    rivals = [tour, *(_rough(empty, place) for place in places)]
    tried = (exchange(rival, np.ones(len(tour.wanted)), int(EXCHANGES * work)) for rival in rivals)
    return min((squeeze(rival, SQUEEZE_STEPS * work) for rival in tried), key=Tour.ticks)


def _polish_crowded(tour: Tour, work: float, effort: float) -> Tour:
    weights, moves = np.ones(len(tour.wanted)), min(EXCHANGES * work, effort * MAX_EXCHANGES)
    for _ in range(CROWDED_STAGES):
        _add_nearby(tour, 4 * NEARBY_POSES, CROWDED_SPREAD)
        tour = exchange(tour, weights, int(moves / CROWDED_STAGES))
        untangled = tour.copy()
        untangled.untangle()
        tour = min(tour, untangled, key=Tour.ticks)
    return squeeze(tour, min(SQUEEZE_STEPS * work, effort * MAX_SQUEEZE_STEPS))


def _add_nearby(tour: Tour, count: int, strides: float) -> None:
    count = min(count, MAX_NEARBY_POSES // len(tour.stops))
    tour.pool.add_near(np.array(tour.stops), count, strides * tour.legs.stride)
