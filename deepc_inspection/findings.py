"""What the scans have shown, as the planner is told it each tick, and as it is stored."""

from dataclasses import dataclass, field, replace

from deepc_inspection.correction import Correction


@dataclass(frozen=True, eq=False)
class Findings:
    """The state of the alignment, and the changes among the obstacles.

    Attributes:
        correction: from the vehicle's estimate to the mesh's frame.
        error: what is left, in the directions that the shape fixes: one sigma, in metres at the vehicle.
        unfixed: the directions that it does not fix, in words. They are left alone.
        settled: the first fit has been tried, or the mesh is still too far away for one.
        fault: why the vehicle must hold.
        found, gone: the cells of `geometry.sensed` that have come to hold an obstacle, and ceased to.
    """

    correction: Correction = field(default_factory=Correction)
    error: float = 0.0
    unfixed: tuple[str, ...] = ()
    settled: bool = False
    fault: str = ""
    found: tuple[int, ...] = ()
    gone: tuple[int, ...] = ()

    def then(self, later: "Findings") -> "Findings":
        """The later ones, with the changes of both."""
        found, gone = set(self.found) - set(later.gone), set(self.gone) - set(later.found)
        return replace(
            later, found=tuple(sorted(found | set(later.found))), gone=tuple(sorted(gone | set(later.gone)))
        )

    @property
    def told(self) -> "Findings":
        """Without the changes."""
        return replace(self, found=(), gone=())
