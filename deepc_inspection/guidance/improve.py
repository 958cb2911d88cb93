"""Making a tour and making it better, by ruin and recreate under simulated annealing."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.guidance.tour import Tour

# A change takes out up to this many viewpoints, and picks new ones by prices that are this uncertain.
MOST_RUINED, PRICE_NOISE = 5, 0.2
# With time for all targets, leaving one out costs this much even if it has no reward.
LEFT_OUT_TICKS = 10


def complete(tour: Tour, begin_near: Floats, most: int | None = None) -> None:
    """Add visits, at most `most`, until nothing is missing. Each goes next to the last, to leave few gaps."""
    centroids, last, hopeless = tour.viewpoints.centroids, begin_near, np.zeros_like(tour.wanted)
    for _ in range(4 * tour.owed.views.sum() if most is None else most):
        missing = tour.missing
        if not len(missing := missing[~hopeless[missing]]):
            break
        target = missing[np.linalg.norm(centroids[missing] - last, axis=1).argmin()]
        hopeless[target] = not tour.cover(target)
        last = 0.9 * last + 0.1 * centroids[target]
    tour.drop_idle()


def rough(empty: Tour, begin_near: Floats) -> Tour:
    tour = empty.copy()
    complete(tour, begin_near)
    tour.untangle()
    return tour


def trim(tour: Tour, rewards: Floats, ticks_left: float) -> None:
    """Drop the visits that pay least for their time until the tour fits. The last one is always tried."""
    while len(tour.visits) > 1 and tour.ticks() > ticks_left:
        tour.remove(int((tour.sole_worth(rewards) / (np.maximum(tour.savings(), 0) + 0.3)).argmin()))


def improve(tour: Tour, rewards: Floats, ticks_left: float, rounds: int, heat: float = 0.0) -> Tour:
    """The best tour found: the most reward within `ticks_left`, then the fewest ticks.

    A change that is `heat` ticks worse is often accepted at first, and never at the end.
    """
    if not tour.visits:
        return tour
    # What a tick is worth when reward is at stake: so little that reward always comes first.
    tick_worth = 0.02 * max(float(rewards[tour.wanted].mean()), 1e-9)

    def cost(tour: Tour) -> float:
        ticks, missing = tour.ticks(), tour.missing
        lost = rewards[missing if ticks <= ticks_left else tour.wanted].sum()
        return (
            ticks + lost / tick_worth + LEFT_OUT_TICKS * len(missing) * (ticks + LEFT_OUT_TICKS < ticks_left)
        )

    best, best_cost = tour, cost(tour)
    current_cost = best_cost
    for done in range(rounds):
        trial = _changed(tour, rewards, ticks_left)
        trial_cost = cost(trial)
        scale = 10 if len(tour.missing) else 1
        if trial_cost < current_cost + scale * heat * (1 - done / rounds) * tour.rng.exponential():
            tour, current_cost = trial, trial_cost
            if trial_cost < best_cost:
                best, best_cost = trial, trial_cost
    return best


def _changed(original: Tour, rewards: Floats, ticks_left: float) -> Tour:
    tour, rng, viewpoints = original.copy(), original.rng, original.viewpoints
    count = len(tour.visits)
    centre, size = int(rng.integers(count)), int(rng.integers(1, MOST_RUINED + 1))
    kind = rng.random()
    if kind < 0.25 and count > 2:
        first, last = _reverse_somewhere(tour, centre)
        if last - first < 12:
            tour.relax(first - 1, last + 1)
        else:
            tour.relax(first - 1, first + 1)
            tour.relax(last - 1, last + 1)
        tour.drop_idle()
    else:
        if kind < 0.5:
            ruined = np.arange(max(centre - size // 2, 0), min(centre + (size + 1) // 2, count))
        else:
            camera = viewpoints.visibility.camera
            looks_at = (
                viewpoints.positions[tour.visits]
                + 0.8 * camera.range * camera.axes[viewpoints.orientations[tour.visits]]
            )
            ruined = np.sort(np.argsort(np.linalg.norm(looks_at - looks_at[centre], axis=1))[:size])
        for index in ruined[::-1]:
            tour.remove(index)
        _recreate(tour, original, rewards, 2 * size + 2)
        tour.drop_idle()
        if tour.visits:
            kept = set(original.visits)
            fresh = [index for index, visit in enumerate(tour.visits) if visit not in kept] + [ruined[0]]
            if max(fresh) - min(fresh) < 16:
                tour.relax(min(fresh) - 2, max(fresh) + 3)
                tour.drop_idle()
    trim(tour, rewards, ticks_left)
    return tour


def _recreate(tour: Tour, original: Tour, rewards: Floats, most: int) -> None:
    """Cover what the ruin uncovered. If the tour had no time for some targets, try a few of those too."""
    rng = tour.rng
    eligible = original.shown > 0
    if len(left_out := original.missing):
        eligible[left_out[np.argsort(-rewards[left_out] * rng.random(len(left_out)) ** 2)[:3]]] = True
    for _ in range(most):
        missing = tour.missing
        if not len(missing := missing[eligible[missing]]):
            return
        tour.cover(rng.choice(missing), noise=PRICE_NOISE)


def _reverse_somewhere(tour: Tour, index: int) -> tuple[int, int]:
    """A 2-opt move that joins the visit before `index` to a near one. Returns the reversed stretch."""
    places = tour.legs.positions[tour.chain[1:-2]]
    away = np.linalg.norm(places - places[index], axis=1) * (0.3 + tour.rng.random(len(places)))
    away[max(index - 1, 0) : index + 2] = np.inf
    other = len(tour.visits) if tour.rng.random() < 0.15 else int(away.argmin())
    first, last = min(index, other), max(index, other)
    tour.visits[first:last] = tour.visits[first:last][::-1]
    return first, last
