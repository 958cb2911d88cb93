"""What can be known without data: the targets that even an exact vehicle cannot see, and its steps."""

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.margins import GRAVITY, Margins
from deepc_inspection.planning.targets import Targets
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

TOUR_EFFORT = 0.3
# From the first command to the first tick of motion.
STARTING_TICKS = 4


def preflight(scene: Scene, settings: Settings, start: Floats) -> tuple[list[Target], int]:
    """The targets, with the unreachable ones marked, and an estimate of the steps."""
    guide = _exact_guide(scene, settings, start)
    ledger = Targets(scene, guide.viewpoints).ledger
    guide.prepare(ledger.open, ledger.rewards, np.inf, TOUR_EFFORT)
    return ledger.rows, round(guide.remaining) + (STARTING_TICKS if ledger.open.any() else 0)


def beyond_any_vehicle(scene: Scene, settings: Settings, start: Floats, facets: Ints) -> dict[int, str]:
    """By index into `facets`: why each cannot be seen even with no prediction error."""
    return _exact_guide(scene, settings, start).viewpoints.add_targets(facets, np.arange(len(facets)))


def _exact_guide(scene: Scene, settings: Settings, start: Floats) -> Guide:
    limits, period = settings.limits, settings.deepc.period
    agility = np.full(3, min(GRAVITY * limits.tilt, limits.acceleration or np.inf) * period**2)
    margins = Margins.of(0, 0, settings)
    return Guide(scene.visibility(settings), scene.airspace(limits), settings, start, margins, agility)
