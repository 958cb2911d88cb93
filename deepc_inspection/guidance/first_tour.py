"""The tour that the mission starts with. Work is counted, not timed, so that a seed gives one flight."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.guidance.exchange import exchange
from deepc_inspection.guidance.improve import complete, improve, trim
from deepc_inspection.guidance.legs import NOW
from deepc_inspection.guidance.sampler import Sampler
from deepc_inspection.guidance.shorten import shorten
from deepc_inspection.guidance.tour import Tour

# By the viewpoints in a rough tour: the rounds of `improve`, the moves of `exchange` and the steps of
# `shorten` beyond which each gains little. In between they are interpolated.
WORK = np.array([
    (0, 80, 0, 0), (8, 80, 1000, 300), (45, 450, 6000, 1900), (100, 1000, 6500, 1900),
    (250, 2500, 8500, 2300), (1000, 2500, 20_000, 6000),
])  # fmt: skip


def first_tour(empty: Tour, sampler: Sampler, rewards: Floats, ticks_left: float, effort: float) -> Tour:
    """The work goes where it pays: to the order while pictures hold few targets, and from four to eight
    targets a picture more and more to exchanging them and sliding them together."""
    wanted = empty.wanted
    empty.want(wanted & ~empty.viewpoints.slow)  # a picture that needs a halt cannot be slid along
    tour = _rough(empty, empty.legs.positions[NOW])
    rounds, moves, steps = (effort * np.interp(len(tour.visits), WORK[:, 0], work) for work in WORK.T[1:])
    shared = float(np.clip(tour.viewpoints.overlap / 4 - 1, 0, 1)) * bool(tour.visits)
    moves, steps = (shared * tour.viewpoints.affordable**0.5 * work for work in (moves, steps))
    tour = _best_shape(empty, tour, 0.15 * moves, 0.15 * steps)
    weights = np.ones(len(tour.wanted))
    for _ in range(3 * (moves >= 3)):
        _draw_near(tour, sampler, 240, 0.2)
        tour = exchange(tour, weights, int(moves / 3))
        untangled = tour.copy()
        untangled.untangle()
        tour = min(tour, untangled, key=Tour.ticks)
    # Only a camera that can take a picture on every tick has a tour that can be shortened tick by tick.
    tour = shorten(tour, steps * (tour.legs.interval == 1))
    tour.want(wanted)
    complete(tour, empty.legs.positions[NOW])
    trim(tour, rewards, ticks_left)
    if not tour.visits:
        return tour
    rounds *= 1 if len(tour.missing) else 1 - shared
    # The share of the rounds, the heat in ticks, and the spread of the added poses in strides.
    for share, heat, spread in ((0.5, 0.5, 0.0), (0.25, 0.2, 0.3), (0.25, 0.05, 0.15)):
        if spread and rounds:
            _draw_near(tour, sampler, 60, spread)
        tour = improve(tour, rewards, ticks_left, int(share * rounds), heat)
    return tour


def _rough(empty: Tour, begin_near: Floats) -> Tour:
    tour = empty.copy()
    complete(tour, begin_near)
    tour.untangle()
    return tour


def _best_shape(empty: Tour, tour: Tour, moves: float, steps: float) -> Tour:
    """Exchanges keep a tour's overall shape, so a short tour is tried in four to eight."""
    if moves < 1 or (count := min(320 // len(tour.visits), 8)) < 4:
        return tour
    places = empty.rng.choice(empty.viewpoints.centroids[empty.wanted], count - 1)
    rivals = [tour, *(_rough(empty, place) for place in places)]
    tried = (exchange(rival, np.ones(len(tour.wanted)), int(moves)) for rival in rivals)
    return min((shorten(rival, steps) for rival in tried), key=Tour.ticks)


def _draw_near(tour: Tour, sampler: Sampler, count: int, strides: float) -> None:
    count = int(min(count, tour.viewpoints.affordable * 12_000 / len(tour.visits)))
    sampler.draw_near(np.array(tour.visits), count, strides * tour.legs.stride)
    tour.legs.refresh()
