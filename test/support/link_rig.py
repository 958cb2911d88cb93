"""The MAVLink link and the stand-in autopilot in one process, in simulated time."""

from contextlib import ExitStack, closing

import numpy as np
import pytest
from stand_in_autopilot import StandInAutopilot

from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.mavlink.channel import Channel
from deepc_inspection.vehicles.mavlink.link import Equipment, Link
from deepc_inspection.vehicles.moving_setpoint import HeadingSetpoint
from deepc_inspection.vehicles.plant import make_plant

STEP = 0.05
EPOCH = 5000  # the link's clock at the plant's time 0
both = pytest.mark.parametrize("kind", ["px4", "ardupilot"])
px4 = pytest.mark.parametrize("kind", ["px4"])
ardupilot = pytest.mark.parametrize("kind", ["ardupilot"])


def connect(url, baud=0, system=1, heading=None, **equipment):
    return Link(Channel(url, baud, system), heading or HeadingSetpoint(), Equipment(**equipment))


class Rig(ExitStack):
    """The plant's x axis, and so the nose, points north. Leaving checks that no rule was broken."""

    def __init__(self, kind, site=None, lag=0.0):
        super().__init__()
        plant = make_plant(
            Settings(vehicle={"command": "velocity"}, gimbal={"lag": lag}), np.array([1.0, 2, 3])
        )
        self.autopilot = StandInAutopilot(kind, plant, (100, 200, 10), yaw=90, site=site)
        self.enter_context(closing(self.autopilot))
        self.heading = HeadingSetpoint()

    def __exit__(self, *failure):
        super().__exit__(*failure)
        assert failure[0] or self.autopilot.rejected == []

    def engage(self, **equipment):
        """Connect, and hand the vehicle over."""
        self.link = self.enter_context(
            closing(connect(self.autopilot.url, heading=self.heading, **equipment))
        )
        self.run(3.5)
        assert self.autopilot.select("computer")
        self.run(0.1)
        return self

    @property
    def now(self):
        return EPOCH + self.autopilot.plant.time

    def run(self, seconds, velocity=(0, 0, 0)):
        for _ in range(round(seconds / STEP)):
            self.link.send_velocity(np.array(velocity))
            self.autopilot.advance(STEP)
            self.link.poll(self.now)
