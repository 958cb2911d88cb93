"""Anneals the poses of a tour freely, and their order and number with them.

A missing picture costs a weight, in ticks. It grows while the target is missing, and fades once it is shown.
So the tour may give targets up to shrink, and is then pressed to take them back.
"""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.tally import Owed
from deepc_inspection.guidance.annealing import kernels
from deepc_inspection.guidance.annealing.kernels import FIXED, Missing, Pace, State
from deepc_inspection.guidance.annealing.stage import Stage
from deepc_inspection.guidance.annealing.tables import Sight, Space
from deepc_inspection.guidance.legs import BEFORE, END, NOW, Legs
from deepc_inspection.guidance.tour import Tour
from deepc_inspection.guidance.viewpoints import Batch
from deepc_inspection.settings import Settings

# The weights change after so many moves for each pose, by these factors, and stay under so many ticks.
MOVES_PER_POSE, WEIGHT_GROWTH, WEIGHT_DECAY, MOST_WEIGHT = 10, 1.12, 0.99, 30.0
FIRST_WEIGHT, LOST_WEIGHT = 0.2, 3.0
CORNER = -4  # in place of a viewpoint's number


class Annealer:
    """Making one measures sight and free space, which takes a second for every 3,000 targets."""

    def __init__(self, legs: Legs, settings: Settings) -> None:
        self._legs, self._viewpoints = legs, legs.viewpoints
        self._sight, self._space = Sight.of(legs.viewpoints, settings), Space.of(legs.roadmap)
        self._weights, self._optional_weight = np.zeros(len(self._sight.points)), MOST_WEIGHT
        self._least = np.zeros_like(self._weights)
        self._acceleration = (settings.limits.acceleration or np.inf) * settings.deepc.period**2

    def forget(self) -> None:
        """Begin with even weights again."""
        self._weights[:], self._optional_weight = 0, MOST_WEIGHT

    def cost(self, tour: Tour, steepness: float) -> float:
        """About its ticks, as the annealer counts them."""
        state = self._state_of(tour)
        return float(kernels.flight_cost(state, self._pace, 0, state.size[0], steepness))

    def anneal(self, tour: Tour, moves: float, stage: Stage, window: int = 2**31) -> Tour:
        """After about so many moves among the first `window` visits. Some targets may be missing from it."""
        state, owed, pace = self._state_of(tour), self._owed(tour), self._pace
        known, weights = np.s_[: len(state.views)], state.weights
        optional, directions = tour.optional[known], state.directions if state.chords.any() else None
        usual = tour.ticks() / max(state.views.sum(), 1)  # ticks for each picture of a target
        # What the flight has missed starts light, so that the cheapest way to take it in comes first.
        missed = owed.shortfall(known, state.counts, directions) > 0
        weights[missed], done = FIRST_WEIGHT, 0
        while done < moves:
            heat, steepness, worth = (start * (end / start) ** (done / moves) for start, end in stage)
            short = owed.shortfall(known, state.counts, directions) > 0
            weights *= np.where(short, WEIGHT_GROWTH ** (1 + missed), WEIGHT_DECAY)
            missed &= short
            weights[:] = np.minimum(
                np.maximum(weights, np.maximum(worth * usual, self._least) * ~missed), MOST_WEIGHT
            )
            if optional.any():
                weights[optional] = np.minimum(
                    weights[optional], self._price(weights, short & optional, tour.spare)
                )
            dice = tour.rng.random((MOVES_PER_POSE * min(max(state.size[0], 10), window), kernels.DICE))
            dice[:, kernels.NORMAL] = tour.rng.standard_normal((len(dice), 3))
            kernels.try_moves(
                state,
                self._sight,
                self._space,
                pace,
                dice,
                self._missing(short, tour.rng),
                window,
                heat * pace.interval,
                steepness,
            )
            done += len(dice)
        tour = self._tour_of(state, tour)
        if heat > 0.005:  # the tables may not know how to take these back, so they are not given up again
            lost = tour.missing[~tour.optional[tour.missing]]
            self._least[lost] = np.maximum(2 * self._least[lost], LOST_WEIGHT)
        return tour

    def _missing(self, short: Bools, random: np.random.Generator) -> Missing:
        targets = np.flatnonzero(short)
        known = self._viewpoints.any_showing(targets, random)
        return Missing(targets, self._viewpoints.positions[known], self._viewpoints.orientations[known])

    def _price(self, weights: Floats, left_out: Bools, spare: int) -> float:
        """The most that an optional target weighs. It falls until as many are left out as may be."""
        highest = min(self._optional_weight, float(weights[left_out].max(initial=1e-3)) * WEIGHT_GROWTH)
        self._optional_weight = max(highest, 1e-4) * (1.06 if left_out.sum() > spare else 0.94)
        return self._optional_weight

    @property
    def _pace(self) -> Pace:
        legs, camera = self._legs, self._viewpoints.visibility.camera
        climb, descent = legs.vertical or (np.inf, np.inf)
        stride = 0.997 * legs.stride
        return Pace(
            camera.slew.astype(np.int64), legs.agility, self._acceleration, stride, min(legs.steady, stride),
            float(climb), float(descent), int(legs.interval), int(legs.busy), int(legs.closed),
        )  # fmt: skip

    def _owed(self, tour: Tour) -> Owed:
        """Targets that were added after the tables were made are left to the stored viewpoints."""
        return Owed(*(part[: len(self._weights)] for part in tour.owed))

    def _state_of(self, tour: Tour) -> State:
        legs, viewpoints, owed = self._legs, self._viewpoints, self._owed(tour)
        chain, positions = self._with_corners([BEFORE, NOW, *tour.visits, *[END] * legs.closed])
        slots, stored = 2 * len(chain) + 40, np.flatnonzero(chain >= 0)
        targets, starts = viewpoints.contents(chain[stored])
        owners = np.repeat(stored, np.diff(starts, append=len(targets)))
        wanted = (targets < len(owed.views)) & tour.wanted[targets]
        targets, owners = targets[wanted], owners[wanted]
        lengths = np.bincount(owners, minlength=slots)
        shows = np.zeros((slots, 2 * viewpoints.fullest), dtype=np.int32)
        shows[owners, np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]] = targets
        spare = (0, slots - len(chain))
        return State(
            np.arange(slots),
            np.array([len(chain)]),
            np.pad(positions, [spare, (0, 0)]),
            np.pad(legs.orientations[np.where(chain == CORNER, NOW, chain)], spare),
            shows,
            lengths,
            np.pad(np.maximum(chain, -1), spare),
            owed.views.astype(np.int64),
            2 - 2 * np.cos(owed.parallax),
            owed.earlier,
            tour.shown[: len(owed.views)].copy(),
            tour.directions[: len(owed.views)].copy(),
            self._weights,
            *np.zeros((2, kernels.MOST_CHANGED), dtype=np.int64),
        )

    def _with_corners(self, chain: list[int]) -> tuple[Ints, Floats]:
        """The kernels know only straight legs, so a way round an obstacle gets a pose at each corner."""
        numbers, positions = chain[:FIXED], [self._legs.positions[chain[:FIXED]]]
        for end, path in zip(chain[FIXED:], self._legs.paths(chain[FIXED - 1 :]), strict=True):
            numbers += [CORNER] * (len(path) - 2) + [end]
            positions.append(path[1:])
        return np.array(numbers), np.vstack(positions)

    def _tour_of(self, state: State, old: Tour) -> Tour:
        """Store the poses that have moved, with what they really show."""
        viewpoints, slots = self._viewpoints, state.order[FIXED : state.size[0] - self._legs.closed]
        slots = slots[(state.lengths[slots] > 0) | (state.viewpoints[slots] >= 0)]
        moved = slots[state.viewpoints[slots] < 0]
        eyes, orientations = state.positions[moved], state.orientations[moved]
        hubs = np.where(viewpoints.roadmap.is_free(eyes), viewpoints.roadmap.hubs(eyes), -1)
        shows = viewpoints.shown_from(eyes, orientations, off_axis=True)
        pose, rank = np.nonzero(np.arange(state.shows.shape[1]) < state.lengths[moved, None])
        targets = state.shows[moved[pose], rank].astype(np.int64)
        wrong = ~np.isin(pose * shows.shape[1] + targets, np.ravel_multi_index(shows.nonzero(), shows.shape))
        kernels.block_views(self._sight, targets[wrong], eyes[pose[wrong]])
        usable = (hubs >= 0) & (np.diff(shows.indptr) > 0)
        batch = Batch(eyes[usable], orientations[usable], hubs[usable], shows[usable])
        state.viewpoints[moved[usable]] = viewpoints.store([batch], offered=False)
        self._legs.refresh()
        return old.through([visit for visit in state.viewpoints[slots].tolist() if visit >= 0])
