"""The vehicle's limits as linear rows in the decision vector x."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.back_face import perpendicular
from deepc_inspection.p1.problem import IMMOVABLE, Affine
from deepc_inspection.planning.margins import GRAVITY
from deepc_inspection.settings import Settings
from deepc_inspection.signals import ANGULAR_RATE, TILT, VELOCITY

# An autopilot answers a step in its velocity setpoint by trying to close it in about this time.
AUTOPILOT_RESPONSE_S = 0.55


class Rows(NamedTuple):
    """lower ≤ matrix·x ≤ upper. `ticks` says which τ each row is about."""

    matrix: Floats
    lower: Floats
    upper: Floats
    ticks: Ints

    @classmethod
    def bounding(cls, signal: Affine, lower: Floats | float, upper: Floats | float, first: int = 0) -> "Rows":
        """Bounds on every entry of a signal whose first row is tick `first`."""
        matrix = signal.gain.reshape(signal.free.size, -1)
        low, high = (lower - signal.free).ravel(), (upper - signal.free).ravel()
        ticks = first + np.repeat(np.arange(len(signal.free)), signal.free.shape[1])
        kept = (np.abs(matrix).max(axis=1) > IMMOVABLE) & (np.isfinite(low) | np.isfinite(high))
        return cls(matrix[kept], low[kept], high[kept], ticks[kept])

    @classmethod
    def stack(cls, parts: list["Rows"]) -> "Rows":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def input_bounds(settings: Settings) -> Floats:
    """The greatest size of each input, (m,)."""
    limits = settings.limits
    if settings.vehicle.command == "velocity":
        return np.full(3, limits.speed)
    return np.array([limits.thrust, limits.torque, limits.torque, limits.torque])


def hover_rows(inputs: Affine, outputs: Affine) -> Rows:
    """The plan ends at rest with no input, so that next tick's problem has a solution too."""
    still = [channel for channel in VELOCITY + TILT + ANGULAR_RATE if channel < outputs.free.shape[1]]
    last = len(inputs.free) - 1
    signals = (inputs.select(np.s_[last:]), outputs.select(np.s_[last:, still]))
    return Rows.stack([Rows.bounding(signal, 0, 0, last) for signal in signals])


def vehicle_rows(inputs: Affine, outputs: Affine, settings: Settings, speed: float, headings: Floats) -> Rows:
    """Input bounds, speed, tilt and acceleration. `headings`, (N, 3), is where full speed is wanted."""
    limits, period = settings.limits, settings.deepc.period
    inputs, before_last = inputs.select(np.s_[:-1]), outputs.select(np.s_[:-1])
    velocity = outputs.select(np.s_[:, VELOCITY])
    bounds = input_bounds(settings) * (1 - 1e-6)
    parts = [Rows.bounding(inputs, -bounds, bounds)]
    if settings.vehicle.command == "wrench":
        tilt = limits.tilt - 1e-5
        parts.append(Rows.bounding(before_last.select(np.s_[:, TILT]), -tilt, tilt))
    else:
        # The autopilot tilts in proportion to the gap between setpoint and velocity.
        gap = Affine(inputs.free - velocity.free[:-1], inputs.gain - velocity.gain[:-1])
        parts.append(_norm_rows(gap, GRAVITY * np.tan(limits.tilt) * AUTOPILOT_RESPONSE_S))
        parts.append(_norm_rows(inputs, speed, headings[:-1]))
        headings = np.roll(headings, 1, axis=0)
    parts.append(_norm_rows(velocity.select(np.s_[:-1]), speed, headings[:-1]))
    if limits.climb or limits.descent:
        vertical = [velocity.select(np.s_[:-1, 2:])]
        vertical += [inputs.select(np.s_[:, 2:])] if settings.vehicle.command == "velocity" else []
        parts += [
            Rows.bounding(part, -(limits.descent or np.inf), limits.climb or np.inf) for part in vertical
        ]
    if limits.acceleration is not None:
        change = Affine(np.diff(velocity.free, axis=0), np.diff(velocity.gain, axis=0))
        parts.append(_norm_rows(change, limits.acceleration * period * (1 - 1e-6)))
    return Rows.stack(parts)


def _norm_rows(signal: Affine, most: float, headings: Floats | None = None) -> Rows:
    """‖signal‖ ≤ most, by a polytope inside the ball. With `headings`, a sharp vertex lies on each."""
    if headings is None:
        normals, offsets = _ball_faces((0, 45, 90, 135, 180))
    else:
        normals, offsets = _ball_faces((0, 12, 32, 62, 100, 140, 180))
        poles = headings + np.array([1e-9, 0, 0])
        poles /= np.linalg.norm(poles, axis=1, keepdims=True)
        first = perpendicular(poles, np.array([0.0, 0.0, 1.0]))
        normals = normals @ np.stack([first, np.cross(poles, first), poles], axis=1)
    along = Affine((normals @ signal.free[..., None])[..., 0], normals @ signal.gain)
    return Rows.bounding(along, -np.inf, most * offsets)


@cache
def _ball_faces(rings: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Normals and offsets of the polytope with eight vertices on each ring, `rings` degrees from +z."""
    polar, azimuth = np.meshgrid(np.radians(rings), np.arange(8) * np.pi / 4)
    vertices = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1)
    faces = ConvexHull(vertices.reshape(-1, 3)).equations
    faces = faces[np.unique(faces.round(6) + 0.0, axis=0, return_index=True)[1]]
    return faces[:, :3], -faces[:, 3]
