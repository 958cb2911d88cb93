"""What can be known without data: the targets that even an exact vehicle cannot see, and its steps."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.p1.handling import Handling
from deepc_inspection.planning.ending import usable_s
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.targets import Targets
from deepc_inspection.prediction.accuracy import Errors
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import GRAVITY


class Preflight(NamedTuple):
    """The targets, with the unreachable ones marked, and estimates from a rough tour.

    `sorties` is None without `battery.endurance`, and if some target is too far away for one battery.
    """

    targets: list[Target]
    steps: int
    sorties: int | None


def preflight(scene: Scene, settings: Settings, start: Floats) -> Preflight:
    guide, usable = _exact_guide(scene, settings, start), usable_s(settings)
    targets = Targets(scene, guide, settings)
    ticks = guide.prepare(targets.task(targets.ledger.tally, np.inf), effort=0.3)
    sorties = guide.sorties(usable / settings.deepc.period) if usable < np.inf else None
    return Preflight(
        targets.rows, round(ticks) + (_lead(settings) if targets.ledger.open.any() else 0), sorties
    )


class SecondLook:
    """Says, by index into some facets, why each cannot be seen even with no prediction error."""

    def __init__(self, scene: Scene, settings: Settings, start: Floats) -> None:
        self._guide = cache(partial(_exact_guide, scene, settings, start))

    def __call__(self, facets: Ints) -> dict[int, str]:
        guide = self._guide()
        first = len(guide.viewpoints.facets)
        guide.viewpoints.add_targets(facets)
        reasons = guide.sampler.search_for(first + np.arange(len(facets)))
        return {target - first: why for target, why in reasons.items()}


def _lead(settings: Settings) -> int:
    """Ticks from a command to the motion: one under an autopilot, and four integrators for a torque."""
    return 1 if kind_of(settings).sets_velocity else 4


def _exact_guide(scene: Scene, settings: Settings, start: Floats) -> Guide:
    limits, period = settings.limits, settings.deepc.period
    margins = Margins.of(Errors(), settings)
    handling = Handling(
        _lead(settings), np.full(3, min(GRAVITY * limits.tilt, limits.acceleration or np.inf) * period**2)
    )
    return Guide(
        scene.visibility(settings),
        scene.airspace(limits),
        settings,
        start,
        margins,
        margins,
        handling,
    )
