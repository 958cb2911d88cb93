"""Anneals the poses of a tour freely, and their order and number with them."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.tally import Owed
from deepc_inspection.guidance.annealing import kernels
from deepc_inspection.guidance.annealing.kernels import FIXED, Missing, Pace, State
from deepc_inspection.guidance.annealing.stage import Stage
from deepc_inspection.guidance.annealing.tables import Sight, Space
from deepc_inspection.guidance.annealing.weights import Weights
from deepc_inspection.guidance.legs import BEFORE, END, NOW, Legs
from deepc_inspection.guidance.tour import Tour
from deepc_inspection.guidance.viewpoints import Batch
from deepc_inspection.settings import Settings

MOVES_PER_POSE = 10  # between two changes of the weights
WARM = 0.005  # ticks of heat, at which targets are still given up
SPEED_SHARE = 0.985  # a vehicle that has fallen behind needs some speed in reserve to catch up
CORNER = -4  # in place of a viewpoint's number


class Annealer:
    """Making one measures sight and free space, which takes a second for every 3,000 targets."""

    def __init__(self, legs: Legs, settings: Settings) -> None:
        self._legs, self._viewpoints = legs, legs.viewpoints
        self._sight, self._space = Sight.of(legs.viewpoints, settings), Space.of(legs.roadmap)
        self._acceleration = (settings.limits.acceleration or np.inf) * settings.deepc.period**2
        self.forget()

    def forget(self) -> None:
        """Begin with even weights again."""
        self._weights = Weights(len(self._sight.points))

    def cost(self, tour: Tour, steepness: float) -> float:
        """About its ticks, as the annealer counts them."""
        state = self._state_of(tour)
        return float(kernels.flight_cost(state, self._pace, 0, state.size[0], steepness))

    def anneal(self, tour: Tour, moves: float, stage: Stage, window: int = 2**31) -> Tour:
        """After about so many moves among the first `window` visits. Some targets may be missing from it."""
        state, owed, pace, weights = self._state_of(tour), self._owed(tour), self._pace, self._weights
        known = np.s_[: len(state.views)]
        optional, directions = tour.optional[known], state.directions if state.chords.any() else None
        usual, done = tour.ticks() / max(state.views.sum(), 1), 0  # ticks for each picture of a target
        weights.begin(owed.shortfall(known, state.counts, directions) > 0)
        while done < moves:
            heat, steepness, worth = (start * (end / start) ** (done / moves) for start, end in stage)
            short = owed.shortfall(known, state.counts, directions) > 0
            weights.press(short, worth * usual)
            if optional.any():
                weights.ration(optional, short, tour.spare)
            dice = tour.rng.random((MOVES_PER_POSE * min(max(state.size[0], 10), window), kernels.DICE))
            dice[:, kernels.NORMAL] = tour.rng.standard_normal((len(dice), 3))
            missing = self._missing(short, tour.rng)
            kernels.try_moves(
                state, self._sight, self._space, pace, dice, missing, window, heat * pace.interval, steepness
            )
            done += len(dice)
        tour = self._tour_of(state, tour)
        if heat > WARM:
            weights.hold_on_to(tour.missing[~tour.optional[tour.missing]])
        return tour

    def _missing(self, short: Bools, random: np.random.Generator) -> Missing:
        targets = np.flatnonzero(short)
        known = self._viewpoints.any_showing(targets, random)
        return Missing(targets, self._viewpoints.positions[known], self._viewpoints.orientations[known])

    @property
    def _pace(self) -> Pace:
        legs, camera = self._legs, self._viewpoints.visibility.camera
        climb, descent = legs.vertical or (np.inf, np.inf)
        stride = SPEED_SHARE * legs.stride
        return Pace(
            camera.slew.astype(np.int64), legs.agility, self._acceleration, stride, min(legs.steady, stride),
            float(climb), float(descent), int(legs.interval), int(legs.busy), int(legs.closed),
        )  # fmt: skip

    def _owed(self, tour: Tour) -> Owed:
        """Targets that were added after the tables were made are left to the stored viewpoints."""
        return Owed(*(part[: len(self._sight.points)] for part in tour.owed))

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
            self._weights.each,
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
