"""The planner node's side of the lidar: it hands scans on when there is time, and keeps what was found."""

from collections.abc import Callable

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.findings import Findings
from deepc_inspection.onboard.answer import Failed
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.topics import SCAN
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.sensing.scan import Placer
from deepc_inspection.settings.sensing import LidarSettings


class Lookout:
    """Call `react` after each new reading, and `answered` with what `ask` brings. No call waits for anything.

    Attributes:
        findings: the newest, with the changes that no tick has taken yet.
        busy: an answer is awaited.
    """

    def __init__(self, lidar: LidarSettings, watchdog: Watchdog, ask: Callable[..., None]) -> None:
        self._timeout, self._watchdog, self._ask, self._placer = lidar.timeout, watchdog, ask, Placer(lidar)
        self.findings, self.busy, self._failure = Findings(), True, ""
        self._heard = self._asked = self._judged = -np.inf  # the times of the newest scans at each stage

    def load(self, packed_scene: bytes) -> None:
        self._ask("load", packed_scene)

    def hear(self, stamp: int, points: Floats) -> None:
        """`points`, (P, 3), are in the sensor's frame."""
        self._heard = stamp / SECOND
        self._placer.add_scan(self._heard, points)

    def react(self) -> None:
        if self._watchdog.stamp is not None:
            self._placer.add_state(self._watchdog.stamp / SECOND, self._watchdog.state)
        if not self.busy and not self._failure and (scans := self._placer.take()):
            self.busy, self._asked = True, scans[-1].time
            self._ask("add", scans)

    def answered(self, answer: Findings | Failed) -> None:
        self.busy, self._judged = False, self._asked
        if isinstance(answer, Findings):
            self.findings = self.findings.then(answer)
        elif answer.bad_input:
            raise BadInput(answer.message)
        else:
            self._failure = answer.message

    def take(self, for_good: bool) -> Findings:
        """For a tick. The changes of one that will not be recorded are told again."""
        findings = self.findings
        self.findings = findings.told if for_good else findings
        return findings

    @property
    def fault(self) -> str:
        """Why the vehicle must not fly on the lidar; empty if it may."""
        now = self._watchdog.now / SECOND
        if self._failure:
            return self._failure
        if abs(now - self._heard) > self._timeout:
            return f"{SCAN.name} is silent or late: no scan is stamped within lidar.timeout of now"
        if not self.findings.settled:
            return "the scans are still being fitted to the mesh"
        if now - self._judged > 2 * self._timeout and not self._watchdog.lockstep:
            return "the scans come faster than they can be fitted, or have no odometry at their stamps"
        return self.findings.fault
