"""What the node and the navigator hand each other."""

from dataclasses import dataclass, field

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.onboard.journal import Entry
from deepc_inspection.onboard.site import Site
from deepc_inspection.planning.plan import Plan

# A target as a point of a cloud, in the local frame. `step` is -1 until it is inspected.
TARGET_POINT = np.dtype(
    [
        *((name, "<f4") for name in ("x", "y", "z", "reward")),
        *((n, "<i4") for n in ("state", "facet", "step")),
    ]
)
# The same in the mesh's frame, where survey coordinates need double precision.
TARGET_ROW = np.dtype([(name, "<f8" if name in "xyz" else kind) for name, kind, *_ in TARGET_POINT.descr])
STATES = ("pending", "inspected", "unreachable")


@dataclass(frozen=True, eq=False)
class Hover:
    """Where a sortie begins, in the mesh's frame; how well that is known; and the take-off's z, if told."""

    position: Floats
    accuracy: float = 0.0
    ground_z: float | None = None


@dataclass(frozen=True, eq=False)
class Loaded:
    """The scene is read and checked: `journal.pack_scene`'s bytes, and the targets as `TARGET_ROW`s."""

    scene: bytes
    targets: Floats
    notes: list[str]
    site: Site | None = None
    grid: Sensed | None = None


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
        targets: the whole ledger as `TARGET_ROW`s, if it changed.
        returning: the planner is on its way home.
    """

    entry: Entry
    plan: Plan
    may_brake: Bools
    held: bool
    outcome: str | None
    targets: Floats | None = None
    notes: list[str] = field(default_factory=list)
    returning: bool = False


@dataclass(frozen=True)
class Failed:
    """The call raised. `bad_input` tells a user's mistake from a crash."""

    message: str
    bad_input: bool = False
