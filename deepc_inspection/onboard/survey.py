"""The slow half of the planner node's lidar work."""

import os
from collections.abc import Sequence

from deepc_inspection.findings import Findings
from deepc_inspection.onboard.journal import unpack_scene
from deepc_inspection.sensing.scan import Scan
from deepc_inspection.sensing.surveyor import Surveyor

NICENESS = 10  # the solver and the setpoints come first


class Survey:
    def load(self, packed_scene: bytes) -> Findings:
        os.nice(NICENESS)
        self._surveyor = Surveyor(*unpack_scene(packed_scene))
        return Findings()

    def add(self, scans: Sequence[Scan]) -> Findings:
        return self._surveyor.add(scans)
