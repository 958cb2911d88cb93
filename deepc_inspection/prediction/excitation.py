"""Persistency of excitation: whether recorded inputs vary enough to show all that the vehicle can do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import PoorData
from deepc_inspection.prediction.hankel import hankel

RANK_TOLERANCE = 1e-12  # of the largest singular value: below it lies rounding
WEAK = 2e-5  # an input that has its rank only below this is barely exciting
# A channel with less than this share of its own motion is a copy of others, up to a log's rounding.
LEAST_OWN_SHARE = 2e-3


@dataclass(frozen=True)
class Excitation:
    """The verdict on a record of inputs.

    Attributes:
        order: L + n, the depth of the Hankel matrix that was tested.
        rank, rank_needed: its rank and its number of rows.
        faults: what is wrong, naming the channel or the count of samples. Empty when the data will do.
        weak: channels that owe their rank to almost nothing, as a rounded sine wave does.
    """

    order: int
    rank: int
    rank_needed: int
    faults: tuple[str, ...]
    weak: tuple[str, ...]

    def require(self) -> None:
        if self.faults:
            raise PoorData(
                f"the inputs are not persistently exciting of order {self.order} (rank {self.rank} found, "
                f"{self.rank_needed} needed): {'; '.join(self.faults)}"
            )


def samples_needed(input_count: int, order: int) -> int:
    """The least T that can excite to this order: (m + 1)(L + n) − 1."""
    return (input_count + 1) * order - 1


def judge_excitation(inputs: Floats, order: int, names: Sequence[str]) -> Excitation:
    """Test the rank of the depth-`order` Hankel matrix of (T, m) inputs, and find the channels at fault."""
    count, width = inputs.shape
    scaled = inputs / np.maximum(np.abs(inputs).max(axis=0, initial=0), np.finfo(float).tiny)
    rank, rank_needed = _rank(scaled, order), width * order
    if count < samples_needed(width, order):
        faults = [f"there are {count} samples, and at least {samples_needed(width, order)} are needed"]
    else:
        faults = [fault for channel in range(width) if (fault := _fault(scaled, channel, order, names))]
    if rank < rank_needed and not faults:
        faults = [f"{', '.join(names)} follow one another: excite each on its own"]
    weak = [
        name
        for name, own in zip(names, (scaled - scaled[:1]).T, strict=True)
        if _rank(own[:, None], order, WEAK) < order
    ]
    return Excitation(order, rank, rank_needed, tuple(faults), tuple(weak))


def _rank(signal: Floats, order: int, tolerance: float = RANK_TOLERANCE) -> int:
    if len(signal) < order:
        return 0
    values = np.linalg.svd(hankel(signal, order), compute_uv=False)
    return int((values > tolerance * values[0]).sum())


def _fault(inputs: Floats, channel: int, order: int, names: Sequence[str]) -> str:
    centred = inputs - inputs.mean(axis=0)
    own, earlier = centred[:, channel], centred[:, :channel]
    if np.ptp(own) < RANK_TOLERANCE:
        return f"{names[channel]} is constant"
    if channel:
        weights = np.linalg.lstsq(earlier, own, rcond=RANK_TOLERANCE)[0]
        if (own - earlier @ weights).std() < LEAST_OWN_SHARE * own.std():
            sources = np.flatnonzero(np.abs(weights) * earlier.std(axis=0) > 0.01 * own.std()).tolist()
            return f"{names[channel]} duplicates {' and '.join(names[source] for source in sources)}"
    if (rank := _rank(inputs[:, [channel]], order)) < order:
        return f"{names[channel]} is too regular (rank {rank} of {order} on its own)"
    return ""
