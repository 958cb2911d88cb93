"""Shortening a tour whose pictures each show many targets, by weighting local search.

The tour is kept shorter than the best complete one so far, so some targets are missing. Pictures are
exchanged to cover them, and a target weighs more the longer it is missing, until none is.
"""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.planning.guidance.legs import E
from deepc_inspection.planning.guidance.tour import Tour

NEAR_STOPS, MAX_OPTIONS, TRIED_PAIRS = 6, int(E('MO',1200)), int(E('TP',160))


def tighten(tour: Tour, weights: Floats, moves: int) -> Tour:
    """The shortest complete tour found from this complete one. `weights`, (I,), are updated in place."""
    best, best_ticks = tour, tour.ticks()
    tour, ticks = tour.copy(), best_ticks
    changed_at: dict[int, int] = {}
    tick_price = 1.0
    for move in range(moves):
        missing = tour.missing
        if not len(missing):
            tour.drop_idle()
            if (ticks := tour.ticks()) < best_ticks:
                best, best_ticks = tour.copy(), ticks
        if ticks > best_ticks - E('GAP',.3) and len(tour.stops) > 1:
            savings = tour.savings()
            recent = [changed_at.get(stop, -9) >= move - 2 for stop in tour.stops]
            index = int((tour.sole_worth(weights) / np.maximum(savings, 0.05) + 1e12 * np.array(recent)).argmin())
            changed_at[tour.stops[index]] = move
            tour.remove(index)
            ticks -= savings[index]
            missing = tour.missing
        if not len(missing):
            continue
        if move % 20 == 0 or move == 1:
            tick_price = E('TPR',.5) * float(np.median(tour.sole_worth(weights)))
        weights[missing] += E('WI',1) + E('WM',0)*weights.mean()
        ticks += _exchange(tour, int(tour.rng.choice(missing)), weights, tick_price, changed_at, move)
    return best


def _exchange(tour: Tour, target: int, weights: Floats, tick_price: float, changed_at: dict[int, int], move: int) -> float:
    """Show `target` with the best new picture, in place of a near stop or between two. Returns the added ticks."""
    pool, legs, chain = tour.pool, tour.legs, tour.chain
    options = pool.showing(target)
    if len(options) > MAX_OPTIONS:
        options = options[tour.rng.integers(len(options), size=MAX_OPTIONS)]
    centre = pool.positions[options[:20]].mean(axis=0)
    places, eyes = pool.positions[chain] - centre, pool.coordinates.take(options, axis=1) - centre[:, None]
    near = 2 + np.argsort((places[2:-2] ** 2).sum(axis=1))[:NEAR_STOPS]
    # A new picture goes between chain[before] and chain[after], and is likeliest to fit half way.
    before, after = np.concatenate([near - 1, near, near[:1] - 1]), np.concatenate([near + 1, near + 1, near[:1]])
    middles = (places[before] + np.where(np.isnan(places[after]), 2 * places[before] - places[before - 1], places[after])) / 2
    off = (middles**2).sum(axis=1)[:, None] - 2 * middles @ eyes + (eyes**2).sum(axis=0)
    off[len(near) :] *= E('IO',2)
    least = np.partition(off.ravel()[::7], min(TRIED_PAIRS // 7, (off.size - 1) // 7))[min(TRIED_PAIRS // 7, (off.size - 1) // 7)]
    slot, option = np.nonzero(off <= least)
    before, after, options = before[slot], after[slot], options[option]
    replaced = np.where(after - before == 2, chain[before + 1], -1)

    ticks, velocity = legs.between(chain[:-1], chain[1:])
    elapsed = np.concatenate([[0], ticks.cumsum()])
    turned = np.concatenate([[0, 0], legs.turn(velocity[:, :-1], velocity[:, 1:]).cumsum()])
    there, arriving = legs.between(chain[before], options)
    onward, leaving = legs.between(chain[after], options, backwards=True)
    added = there + onward - (elapsed[after] - elapsed[before]) - (turned[after + 1] - turned[before])
    added += legs.turn(velocity[:, before - 1], arriving) + legs.turn(arriving, leaving) + legs.turn(leaving, velocity[:, after])

    targets, starts = pool.contents(options)
    owner = np.repeat(replaced, np.diff(starts, append=len(targets)))
    shown = tour.shown[targets]
    counts = tour.wanted[targets] & ((shown == 0) | ((shown == 1) & (tour.stop_sum[targets] == owner)))
    gain = np.add.reduceat(weights[targets] * counts, starts)
    gain -= np.where(replaced >= 0, tour.sole_worth(weights)[np.minimum(before - 1, len(tour.stops) - 1)], 0)
    score = gain - tick_price * added
    for choice in np.argsort(-score)[:10].tolist():
        new, old = int(options[choice]), int(replaced[choice])
        if max(changed_at.get(new, -99), changed_at.get(old, -99)) < move - E('TABU',2):
            if old >= 0:
                tour.remove(before[choice] - 1)
            tour.insert(before[choice] - 1, new)
            changed_at[new] = changed_at[old if old >= 0 else new] = move
            return float(added[choice])
    return 0.0
