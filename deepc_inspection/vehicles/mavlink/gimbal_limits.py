"""How far a gimbal turns, as its manager or the device itself reports it."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.vehicles.mavlink.channel import Message, mavlink

ENDLESS_YAW = mavlink.GIMBAL_MANAGER_CAP_FLAGS_SUPPORTS_INFINITE_YAW  # the device's flags have the same bits
HAS_PITCH, HAS_YAW = (
    mavlink.GIMBAL_MANAGER_CAP_FLAGS_HAS_PITCH_AXIS,
    mavlink.GIMBAL_MANAGER_CAP_FLAGS_HAS_YAW_AXIS,
)


@dataclass(frozen=True)
class GimbalLimits:
    """Radians, lowest and highest. Yaw is anticlockwise from the nose. None: endless, or not told."""

    yaw: tuple[float, float] | None = None
    pitch: tuple[float, float] | None = None

    @classmethod
    def read(cls, information: Message) -> "GimbalLimits":
        """From a GIMBAL_MANAGER_INFORMATION or GIMBAL_DEVICE_INFORMATION."""
        flags = information.cap_flags
        yaw, pitch = (
            _span(-information.yaw_max, -information.yaw_min),
            _span(information.pitch_min, information.pitch_max),
        )
        if flags & HAS_PITCH and not flags & HAS_YAW:
            yaw = (0.0, 0.0)
        # ArduPilot never sets the flag: its ±180° is all the way round, as it wraps the angle.
        elif flags & ENDLESS_YAW or (yaw and yaw[1] - yaw[0] > math.radians(359)):
            yaw = None
        return cls(yaw, pitch)

    def within(self, other: "GimbalLimits") -> "GimbalLimits":
        return GimbalLimits(_overlap(self.yaw, other.yaw), _overlap(self.pitch, other.pitch))

    def nearest(self, angles: Floats) -> Floats:
        """The (yaw from the nose, pitch) that the gimbal can take, for those wanted."""
        (least_yaw, most_yaw), pitch = self.yaw or (-math.pi, math.pi), self.pitch or (-math.pi, math.pi)
        middle = (least_yaw + most_yaw) / 2
        yaw = middle + math.remainder(angles[0] - middle, math.tau)
        return np.array([np.clip(yaw, least_yaw, most_yaw), np.clip(angles[1], *pitch)])

    def as_settings(self) -> dict[str, float]:
        """By their names in a mission file, in degrees."""
        settings = {}
        for axis, span, most in (("yaw", self.yaw, 180), ("pitch", self.pitch, 90)):
            for end, angle in zip(("min", "max"), span or (), strict=False):
                settings[f"gimbal.{axis}_{end}"] = min(max(round(math.degrees(angle), 2), -most), most) + 0.0
        return settings


def _span(low: float, high: float) -> tuple[float, float] | None:
    """Unknown limits come as NaN, or as zeros. Some gimbals give the two the other way round."""
    known = math.isfinite(low) and math.isfinite(high) and low != high
    return (min(low, high), max(low, high)) if known else None


def _overlap(
    one: tuple[float, float] | None, other: tuple[float, float] | None
) -> tuple[float, float] | None:
    if one is None or other is None:
        return one or other
    low = max(one[0], other[0])
    return low, max(low, min(one[1], other[1]))
