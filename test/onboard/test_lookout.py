"""The node's side of the lidar: it never waits, and it holds the vehicle when scans stop."""

import numpy as np

from deepc_inspection.findings import Findings
from deepc_inspection.onboard.answer import Failed
from deepc_inspection.onboard.lookout import Lookout
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.settings import Settings

SETTINGS = Settings(lidar={"range": 20})


def test_scans_that_pile_up_are_dropped_and_silence_is_a_fault():
    watchdog, asked = Watchdog(SETTINGS, 0.5, 0.5), []
    lookout = Lookout(SETTINGS.lidar, watchdog, lambda _, scans: asked.append(len(scans)))

    def fly(first, last, scanning=True):
        for tenth in range(first, last):
            watchdog.odometry(tenth * SECOND // 10, np.zeros(12))
            if scanning:
                lookout.hear(tenth * SECOND // 10, np.full((5, 3), 2.0))
            lookout.react()

    assert "lidar/points is silent" in lookout.fault
    lookout.answered(Findings())
    fly(0, 20)
    assert asked == [1] and "still being fitted" in lookout.fault
    lookout.answered(Findings(settled=True, found=(1, 2)))
    fly(20, 21)
    lookout.answered(Findings(settled=True, found=(3,), gone=(1,)))
    assert asked == [1, 4] and not lookout.fault
    assert lookout.take(for_good=True).found == (2, 3) and lookout.take(for_good=True).found == ()
    fly(21, 40, scanning=False)
    assert "lidar/points is silent" in lookout.fault
    lookout.answered(Failed("the lidar's process ended"))
    assert lookout.fault == "the lidar's process ended"
