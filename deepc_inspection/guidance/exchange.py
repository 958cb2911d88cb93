"""Shortening a tour whose pictures each show many targets, by weighting local search.

The tour is kept shorter than the best complete one so far, so some targets are missing. Pictures are
exchanged to cover them, and a target weighs more the longer it is missing, until none is.
"""

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.guidance.tour import Tour

# A move weighs this many places in the tour, viewpoints of the target, and pairs of the two.
NEAR_VISITS, MAX_OPTIONS, TRIED_PAIRS = 6, 1200, 160
# How much shorter than the best the tour is kept, and what a tick costs, in typical visits' weights.
SHORTER_BY_TICKS, TICK_PRICE = 0.3, 0.5
# A picture that was just added or dropped stays so for this many moves.
TABU_MOVES = 2


def exchange(tour: Tour, weights: Floats, moves: int) -> Tour:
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
        if ticks > best_ticks - SHORTER_BY_TICKS and len(tour.visits) > 1:
            savings = tour.savings()
            recent = [changed_at.get(visit, -np.inf) >= move - TABU_MOVES for visit in tour.visits]
            index = int(
                (tour.sole_worth(weights) / np.maximum(savings, 0.05) + 1e12 * np.array(recent)).argmin()
            )
            changed_at[tour.visits[index]] = move
            tour.remove(index)
            ticks -= savings[index]
            missing = tour.missing
        if not len(missing):
            continue
        if move % 20 == 0 or move == 1:
            tick_price = TICK_PRICE * float(np.median(tour.sole_worth(weights)))
        weights[missing] += 1
        ticks += _show(tour, int(tour.rng.choice(missing)), weights, tick_price, changed_at, move)
    return best


def _show(
    tour: Tour, target: int, weights: Floats, tick_price: float, changed_at: dict[int, int], move: int
) -> float:
    """Show `target` with a new picture, in place of a near visit or between two. Gives the added ticks."""
    viewpoints, chain = tour.viewpoints, tour.chain
    options, before, after = _likely_places(tour, chain, target)
    replaced = np.where(after - before == 2, chain[before + 1], -1)
    added = _added_ticks(tour, chain, options, before, after)
    targets, starts = viewpoints.contents(options)
    owner = np.repeat(replaced, np.diff(starts, append=len(targets)))
    shown = tour.shown[targets]
    counts = tour.wanted[targets] & ((shown == 0) | ((shown == 1) & (tour.visit_sum[targets] == owner)))
    gain = np.add.reduceat(weights[targets] * counts, starts)
    gain -= np.where(replaced >= 0, tour.sole_worth(weights)[np.minimum(before - 1, len(tour.visits) - 1)], 0)
    score = gain - tick_price * added
    for choice in np.argsort(-score)[:10].tolist():
        new, old = int(options[choice]), int(replaced[choice])
        if all(changed_at.get(visit, -np.inf) < move - TABU_MOVES for visit in (new, old)):
            if old >= 0:
                tour.remove(before[choice] - 1)
            tour.insert(before[choice] - 1, new)
            changed_at[new] = changed_at[old if old >= 0 else new] = move
            return float(added[choice])
    return 0.0


def _likely_places(tour: Tour, chain: Ints, target: int) -> tuple[Ints, Ints, Ints]:
    """Viewpoints of `target`, each with the two entries of `chain` that it lies about half way between."""
    viewpoints = tour.viewpoints
    options = viewpoints.showing(target)
    if len(options) > MAX_OPTIONS:
        options = options[tour.rng.integers(len(options), size=MAX_OPTIONS)]
    centre = viewpoints.positions[options[:20]].mean(axis=0)
    places, eyes = (
        tour.legs.positions[chain] - centre,
        tour.legs.coordinates.take(options, axis=1) - centre[:, None],
    )
    near = 2 + np.argsort((places[2:-2] ** 2).sum(axis=1))[:NEAR_VISITS]
    before = np.concatenate([near - 1, near, near[:1] - 1])
    after = np.concatenate([near + 1, near + 1, near[:1]])
    straight_on = 2 * places[before] - places[before - 1]
    middles = (places[before] + np.where(np.isnan(places[after]), straight_on, places[after])) / 2
    off = (middles**2).sum(axis=1)[:, None] - 2 * middles @ eyes + (eyes**2).sum(axis=0)
    off[len(near) :] *= 2  # an extra visit pays less often than an exchanged one
    # Every seventh pair is enough to find about where to cut.
    sample = off.ravel()[::7]
    rank = min(TRIED_PAIRS // 7, len(sample) - 1)
    slot, option = np.nonzero(off <= np.partition(sample, rank)[rank])
    return options[option], before[slot], after[slot]


def _added_ticks(tour: Tour, chain: Ints, options: Ints, before: Ints, after: Ints) -> Floats:
    """What it costs to fly from chain[before] to chain[after] by each option, and by nothing else."""
    legs = tour.legs
    ticks, velocity = legs.between(chain[:-1], chain[1:])
    elapsed = np.concatenate([[0], ticks.cumsum()])
    turned = np.concatenate([[0, 0], legs.turn(velocity[:, :-1], velocity[:, 1:]).cumsum()])
    there, arriving = legs.between(chain[before], options)
    onward, leaving = legs.between(chain[after], options, backwards=True)
    turns = legs.turn(velocity[:, before - 1], arriving) + legs.turn(arriving, leaving)
    turns += legs.turn(leaving, velocity[:, after])
    return there + onward + turns - (elapsed[after] - elapsed[before]) - (turned[after + 1] - turned[before])
