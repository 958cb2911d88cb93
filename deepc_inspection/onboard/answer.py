"""What the navigator hands back to the node."""

from dataclasses import dataclass, field

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.onboard.journal import Entry
from deepc_inspection.planning.plan import Plan

# A target as a point of a cloud, in the local frame. `step` is -1 until it is inspected.
TARGET_POINT = np.dtype(
    [
        *((name, "<f4") for name in ("x", "y", "z", "reward")),
        *((n, "<i4") for n in ("state", "facet", "step")),
    ]
)
STATES = ("pending", "inspected", "unreachable")


@dataclass(frozen=True, eq=False)
class Loaded:
    """The scene is read and checked: `journal.pack_scene`'s bytes, and the targets as `TARGET_POINT`s."""

    scene: bytes
    targets: Floats
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Prepared:
    """The planner is set up. `first_time` is the mission's clock at `first_step`, in seconds."""

    briefing: str
    targets: Floats
    first_step: int
    first_time: float


@dataclass(frozen=True, eq=False)
class Solved:
    """A tick is planned.

    Attributes:
        may_brake: (N,), for each row of the plan: whether zero input from it on is a safe stop.
        targets: the whole ledger as `TARGET_POINT`s, if it changed.
    """

    entry: Entry
    plan: Plan
    may_brake: Bools
    held: bool
    outcome: str | None
    targets: Floats | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Failed:
    """The call raised. `bad_input` tells a user's mistake from a crash."""

    message: str
    bad_input: bool = False
