"""Where the camera is, where it looks, and how both change."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats


@dataclass(frozen=True, eq=False)
class Pose:
    """Metres, seconds and radians in the mesh's frame.

    Attributes:
        position, velocity: (3,).
        angles, rates: (θz, θy) in the world, and their rates. θy = 0 looks up.
        heading: of the vehicle's nose, anticlockwise from x.
        velocity_error, rate_error, angle_error: by how much each of those may be off.
    """

    position: Floats
    angles: Floats
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    rates: Floats = field(default_factory=lambda: np.zeros(2))
    heading: float = 0.0
    time: float = 0.0
    velocity_error: float = 0.0
    rate_error: float = 0.0
    angle_error: float = 0.0


def camera_rotation(angles: Floats) -> Floats:
    """Rz(θz)·Ry(θy), (..., 3, 3), for angles (..., 2). Local z is the axis, local y the picture's width."""
    cosine, sine = np.cos(angles), np.sin(angles)
    cz, cy, sz, sy = cosine[..., 0], cosine[..., 1], sine[..., 0], sine[..., 1]
    entries = np.array([cz * cy, -sz, cz * sy, sz * cy, cz, sz * sy, -sy, 0 * cz, cy])
    return entries.reshape(9, -1).T.reshape(*cz.shape, 3, 3)


def wrapped(angle: Any) -> Any:
    """Between −π and π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def turn_between(start: Floats, end: Floats) -> Floats:
    """The change of (θz, θy) that leads from `start` to `end`, with θz the short way round."""
    turn = np.array(end - start, dtype=float)
    turn[..., 0] = wrapped(turn[..., 0])
    return turn
