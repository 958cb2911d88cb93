"""All that P1 is posed from in one tick. Positions are in the mesh's frame."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.ball import Ball
from deepc_inspection.camera.visibility import View, Visibility
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.problem import Pictures, keep_targets
from deepc_inspection.prediction.forecast import Affine, Forecast
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.settings import Settings

ANY_ORIENTATION = -1


class Candidates(NamedTuple):
    """The I targets that P1 may choose among. Their order gives P1's target numbers.

    Attributes:
        targets: (I,), their numbers in the mission.
        viewpoints: (I, 3), a position that should see each. Its convex region is grown round it.
        margins: (I,), metres by which a view must be inside that region.
        orientations: (I,), the one in which each is fine enough off the axis, or `ANY_ORIENTATION`.
        earlier: (I, 3), the direction to a picture that the next must be apart from; zero if there is none.
    """

    targets: Ints
    viewpoints: Floats
    margins: Floats
    orientations: Ints
    earlier: Floats

    def renumber(self, pictures: Pictures) -> Pictures:
        """From the mission's target numbers to P1's, without the targets that are not candidates."""
        numbers = {target: index for index, target in enumerate(self.targets.tolist())}
        return keep_targets(
            pictures, lambda picture: sorted(numbers.pop(t) for t in picture.targets if t in numbers)
        )

    def restore(self, pictures: Pictures) -> Pictures:
        """From P1's target numbers to the mission's."""
        return keep_targets(pictures, lambda picture: self.targets[list(picture.targets)].tolist())


class CostToGo(NamedTuple):
    """What lies beyond the horizon. It is all that P1 knows of the guidance.

    Attributes:
        reference: (N, 3), where the tour would be at each tick.
        weights: (N,), the cost of each square metre away from it.
        urgency: (I, N), the cost that is saved by not leaving each candidate behind.
        expected: the tour's next pictures, with rough ticks, in the mission's target numbers.
        settled: those of `LastPlan`. Both have only their candidates.
        due: the targets of the expected pictures that the horizon has room for.
    """

    reference: Floats
    weights: Floats
    candidates: Candidates
    urgency: Floats
    expected: Pictures
    settled: Pictures
    due: tuple[int, ...]


class LastPlan(NamedTuple):
    """The last plan, shifted to this tick. It is the fallback, and the first guess.

    Attributes:
        inputs, positions: (N, m) and (N, 3).
        gimbal: the angles already commanded for τ = 0.
        ready: the first τ at which the shutter can be used.
        pictures: of the targets that are still open, in the mission's numbers.
        settled: those of them that come too soon for the tour to change.
    """

    inputs: Floats
    positions: Floats
    gimbal: Floats
    pictures: Pictures
    settled: Pictures
    ready: int = 0


@dataclass(frozen=True, eq=False)
class Vehicle:
    """What the vehicle's own limits are posed from. `directions`, (N, 3), is where full speed is wanted."""

    settings: Settings
    forecast: Forecast
    top_speed: float
    directions: Floats

    @property
    def setpoints(self) -> list[Affine]:
        """The velocity setpoints before the final hover, if that is what the inputs are."""
        return [self.forecast.inputs.select(np.s_[:-1])] * kind_of(self.settings).sets_velocity

    @property
    def setpoint_gaps(self) -> list[Affine]:
        """u − v, which is what an autopilot accelerates by."""
        return [setpoint.minus(self.forecast.velocities.select(np.s_[:-1])) for setpoint in self.setpoints]


@dataclass(frozen=True, eq=False)
class Situation(Vehicle):
    """`facets` and `rewards`, (I,), are the candidates'. `cuts` is the terms' memory from tick to tick."""

    margins: Margins
    airspace: Airspace
    visibility: Visibility
    last: LastPlan
    ahead: CostToGo
    facets: Ints
    rewards: Floats
    cuts: dict[str, dict[int, Any]]

    @property
    def incumbent(self) -> Floats:
        """The last plan's x."""
        return self.forecast.decision(self.last.inputs)

    @cached_property
    def cameras(self) -> Affine:
        """As `Motion.cameras`."""
        camera = self.visibility.camera
        return (
            self.forecast.exposures(camera.lead, self.settings.deepc.period)
            if camera.real
            else self.forecast.positions
        )

    def region_of(self, failure: View, gains: Floats | None = None) -> Halfspaces | None:
        """Where the camera passes this test for each candidate, from the forecast's origin."""
        if (condition := self.visibility.conditions.get(failure)) is None:
            return None
        if gains is not None and isinstance(condition, Ball):
            condition = condition.scaled(gains)
        centroids, (_, viewpoints, margins, *_) = (
            self.visibility.centroids[self.facets],
            self.ahead.candidates,
        )
        normals, offsets = condition.region(
            self.visibility.normals[self.facets], viewpoints - centroids, margins
        )
        return Halfspaces(
            normals, offsets + np.einsum("ird,id->ir", normals, centroids - self.forecast.origin)
        )
