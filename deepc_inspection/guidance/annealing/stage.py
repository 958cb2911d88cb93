"""A part of an annealing schedule."""

from typing import NamedTuple


class Stage(NamedTuple):
    """Each pair goes from the stage's start to its end.

    Attributes:
        heat: shutter intervals by which a move may make the tour worse, on average.
        steepness: as in `kernels.flight_cost`.
        worth: the least that all missing pictures together would weigh, in lengths of the tour.
    """

    heat: tuple[float, float]
    steepness: tuple[float, float]
    worth: tuple[float, float]
