"""How points move in the picture, and how much surface a pixel spans. A pinhole camera that does not roll."""

from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.pose import Pose, camera_rotation
from deepc_inspection.settings import Settings


class Flow(NamedTuple):
    """The motion of Q points in the picture, in focal lengths a second: still + by_rates·(θ̇z, θ̇y).

    Attributes:
        still: (Q, 2), if the camera does not turn.
        by_rates: (Q, 2, 2).
        doubt: (Q,), what the pose's errors may add.
    """

    still: Floats
    by_rates: Floats
    doubt: Floats

    @classmethod
    def of(cls, points: Floats, pose: Pose) -> "Flow":
        rotation = camera_rotation(pose.angles)
        local = (points - pose.position) @ rotation
        depth = np.maximum(local[:, 2], 1e-6)
        (x, y), velocity = (local[:, :2] / depth[:, None]).T, pose.velocity @ rotation
        still = (np.column_stack([x, y]) * velocity[2] - velocity[:2]) / depth[:, None]
        sine, cosine = np.sin(pose.angles[1]), np.cos(pose.angles[1])
        by_rates = [y * (cosine - x * sine), -1 - x * x, -x * cosine - (1 + y * y) * sine, -x * y]
        stretch = 1 + x * x + y * y
        doubt = pose.velocity_error * np.sqrt(stretch) / depth + pose.rate_error * stretch
        return cls(still, np.stack(by_rates, axis=1).reshape(-1, 2, 2), doubt)

    def speed(self, rates: Floats) -> Floats:
        return np.linalg.norm(self.still + self.by_rates @ rates, axis=1)


class Image:
    """`most_flow` is the fastest motion that `quality.blur` allows, in focal lengths a second."""

    def __init__(self, settings: Settings) -> None:
        self._focal_length, self._exposure = settings.camera.focal_length, settings.camera.exposure
        self.has_pixels, blur = bool(settings.camera.pixels), settings.quality.blur
        self.most_flow = blur / self._focal_length / self._exposure if blur else np.inf

    def is_sharp(self, points: Floats, pose: Pose) -> Bools:
        flow = Flow.of(points, pose)
        return flow.speed(pose.rates) + flow.doubt <= self.most_flow

    def blur(self, points: Floats, pose: Pose) -> Floats:
        """(Q,): the pixels by which each point's image moves during the exposure."""
        return Flow.of(points, pose).speed(pose.rates) * self._focal_length * self._exposure

    def resolution(self, points: Floats, normals: Floats, pose: Pose) -> Floats:
        """(Q,): the metres of surface that one pixel spans, in the direction where that is most."""
        to_eye = pose.position - points
        centred = (to_eye**2).sum(axis=1) / np.abs((to_eye * normals).sum(axis=1)) / self._focal_length
        return centred / off_axis_gain(normals, to_eye, camera_rotation(pose.angles)[:, 2])


def off_axis_gain(normals: Floats, to_eye: Floats, axes: Floats) -> Floats:
    """(Q,): how many times finer each point is than it would be in the middle of the picture.

    A step in the picture moves the ray's foot across, and then along the ray until it meets the facet.
    `stretch` is the greater singular value of that map, from its trace and its determinant.
    """
    square, facing = (to_eye**2).sum(axis=-1), (normals * axes).sum(axis=-1)
    height, depth = (np.maximum(np.abs((to_eye * way).sum(axis=-1)), 1e-6) for way in (normals, axes))
    trace = square * (1 - facing**2) / height**2 - 2 * facing * depth / height
    stretch = np.sqrt(np.abs(trace + np.sqrt(np.maximum(trace**2 - 4 * (depth / height) ** 2, 0))) / 2)
    return square / np.maximum(height * stretch * depth, 1e-12)
