"""A real camera for the tests, and its pictures judged by projecting points, with no code of the package."""

import numpy as np
from scipy.spatial.transform import Rotation

RIG = {
    "camera.pixels": (3000, 2000),
    "camera.horizontal_fov": 60,
    "camera.exposure": 0.002,
    "camera.interval": 1.5,
    "camera.latency": 0.2,
    "quality.gsd": 0.003,
    "quality.blur": 1.0,
    "gimbal.yaw_min": -100,
    "gimbal.yaw_max": 100,
    "gimbal.pitch_max": 20,
    "gimbal.max_rate": 90,
    "visibility.max_incidence": 55,
}
FOCAL = 1500 / np.tan(np.radians(30))


def project(point, eye, angles):
    """Pixels from the picture's middle: down, and across."""
    local = Rotation.from_euler("ZY", angles).inv().apply(point - eye)
    return FOCAL * local[:2] / local[2]


def metres_a_pixel(point, normal, eye, angles):
    """The most over many directions on the surface."""
    first = np.cross(normal, [0.3, 0.5, 0.8])
    first /= np.linalg.norm(first)
    ways = [np.cos(a) * first + np.sin(a) * np.cross(normal, first) for a in np.linspace(0, np.pi, 90)]
    moved = [project(point + 1e-5 * way, eye, angles) - project(point, eye, angles) for way in ways]
    return 1e-5 / np.linalg.norm(moved, axis=1).min()


def pose_on(track, time):
    columns = np.column_stack([track[:, 1:4], np.unwrap(track[:, 4:6], axis=0)])
    values = np.array([np.interp(time, track[:, 0], column) for column in columns.T])
    return values[:3], values[3:]


def blur_on(track, time, point, exposure):
    before, after = (project(point, *pose_on(track, time + shift)) for shift in (-0.01, 0.01))
    return np.linalg.norm(after - before) / 0.02 * exposure
