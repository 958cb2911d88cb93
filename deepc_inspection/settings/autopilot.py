"""The autopilot: what it makes of a setpoint, and how well it must know where it is."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal

from deepc_inspection.settings.section import Section, setting

Firmware = Literal["px4", "ardupilot"]


@dataclass(frozen=True)
class MotionLimits:
    """An autopilot's own limits, in m/s, m/s² and m/s³. `speed` and `acceleration` are horizontal."""

    speed: float = math.inf
    climb: float = math.inf
    descent: float = math.inf
    acceleration: float = math.inf
    vertical_acceleration: float = math.inf
    jerk: float = math.inf

    def steps(self, period: float) -> tuple[float, float]:
        """The changes of velocity, across and vertically, that are done with well inside one tick."""
        return 0.8 * self.acceleration * period, 0.8 * self.vertical_acceleration * period


# As each leaves the factory. Guided does not clip a velocity, and Offboard does not smooth one.
DEFAULT_LIMITS: dict[Firmware, MotionLimits] = {
    "px4": MotionLimits(speed=12.0, climb=3.0, descent=1.5),
    "ardupilot": MotionLimits(acceleration=2.5, vertical_acceleration=1.0, jerk=5.0),
}


class AutopilotSettings(Section):
    firmware: Firmware | None = setting(
        None, "It is simulated, and its limits are the defaults here. mavlink_bridge reads them all itself"
    )
    speed: float | None = setting(None, "It clips a horizontal setpoint to this", "m/s", ge=0.1, le=100)
    climb: float | None = setting(None, "It clips a climb to this", "m/s", ge=0.1, le=100)
    descent: float | None = setting(None, "It clips a descent to this", "m/s", ge=0.1, le=100)
    acceleration: float | None = setting(None, "Its limit across", "m/s²", ge=0.1, le=100)
    vertical_acceleration: float | None = setting(None, "Its limit up and down", "m/s²", ge=0.1, le=100)
    jerk: float | None = setting(None, "Its limit on the change of acceleration", "m/s³", ge=0.1, le=1000)
    accuracy: float = setting(0.5, "The worst reported position error to fly on, one sigma", "m", gt=0, le=10)
    height_tolerance: float = setting(
        5.0, "By how much the take-off may miss the model's ground, with a mesh placed on Earth", "m", gt=0
    )

    @property
    def motion(self) -> MotionLimits:
        given = {each.name: value for each in fields(MotionLimits) if (value := getattr(self, each.name))}
        return replace(DEFAULT_LIMITS[self.firmware] if self.firmware else MotionLimits(), **given)
