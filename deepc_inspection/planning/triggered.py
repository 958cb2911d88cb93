"""The pictures that are under way: triggered or about to be, and not yet judged."""

from collections import Counter

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.tally import Tally
from deepc_inspection.p1.situation import LastPlan
from deepc_inspection.planning.targets import Targets
from deepc_inspection.pose import Pose
from deepc_inspection.prediction.forecast import Forecast
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Sample

# In gusts a view with hardly any margin takes several tries. This many point to the camera.
MOST_TRIES = 12


class Triggered:
    """Their targets are not flown to again until the picture turns out to be lost or spoiled."""

    def __init__(self, targets: Targets, settings: Settings) -> None:
        self._targets, self._camera, self._period = targets, targets.visibility.camera, settings.deepc.period
        self._expected: dict[int, tuple[Ints, Floats]] = {}  # by step: the targets and the eye
        self._last_step, self._views = -np.inf, settings.quality.views
        self._tries: Counter[int] = Counter()

    def observe(self, sample: Sample) -> None:
        """Call it once the sample's exposures have been credited."""
        ledger = self._targets.ledger
        for step in self._expected.keys() - set(sample.awaited):
            self._tries.update(targets := self._expected.pop(step)[0].tolist())
            for target in targets:
                if ledger.open[target] and self._tries[target] >= MOST_TRIES + self._views - 1:
                    ledger.close(
                        target,
                        "pending",
                        f"given up: {MOST_TRIES} pictures of it were lost, spoiled or too alike",
                    )
        if sample.command.picture:
            self._last_step = sample.step + 1

    def ready(self, sample: Sample) -> int:
        """The first τ for which P1 may plan a picture. A real camera's τ = 0 is decided already."""
        return int(max(self._last_step + self._camera.interval - sample.step - 1, self._camera.real))

    def expect_commanded(self, sample: Sample, forecast: Forecast, margins: Margins) -> None:
        """Note what the picture that a real camera takes in this tick should show."""
        if sample.command.picture:
            position, velocity = np.split(forecast.exposures(self._camera.lead, self._period).free[0], 2)
            aim = sample.command.after(self._period - self._camera.lead)
            pose = Pose(position + forecast.origin, aim.gimbal, velocity, aim.rates)
            wanted = self._targets.ledger.open & ~self.outlook(margins).done
            self._expected[sample.step + 1] = self._targets.shown(pose, wanted, margins.credit), pose.position

    def expect_settled(self, sample: Sample, last: LastPlan) -> None:
        """The same for the ideal camera, whose picture at τ = 0 is one of P1's."""
        if last.settled and last.settled[0].tick == 0:
            self._expected[sample.step + 1] = np.array(last.settled[0].targets), last.positions[0]

    def outlook(self, margins: Margins) -> Tally:
        """The ledger's tally, as it should be once the pictures under way are judged."""
        outlook = self._targets.ledger.tally.copy()
        for targets, eye in self._expected.values():
            self._targets.expect(outlook, targets, eye, margins.credit)
        return outlook
