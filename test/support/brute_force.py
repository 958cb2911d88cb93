"""Geometry worked out the slow way, against every triangle. It shares no code with the package."""

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation


def distances(mesh, points):
    triangles = mesh.vertices[mesh.faces]
    pairs = np.repeat(points, len(triangles), axis=0)
    closest = trimesh.triangles.closest_point(np.tile(triangles, (len(points), 1, 1)), pairs)
    return np.linalg.norm(closest - pairs, axis=1).reshape(len(points), -1).min(axis=1)


def along(path, count=12):
    """`count` points on each segment of a path."""
    return np.linspace(path[:-1], path[1:], count).reshape(-1, 3)


def in_pyramid(point, eye, angles, camera):
    up, side, depth = Rotation.from_euler("ZY", angles).inv().apply(point - eye)
    (width, height), share = camera.footprint, depth / camera.range
    return share <= 1 and abs(side) <= share * width / 2 and abs(up) <= share * height / 2


def is_hidden(mesh, eye, point):
    """Whether eye + t·(point − eye) = a + u·(b − a) + v·(c − a) on any triangle, 1 cm short of the point."""
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    systems = np.stack([np.broadcast_to(eye - point, a.shape), b - a, c - a], axis=-1)
    regular = np.abs(np.linalg.det(systems)) > 1e-12
    t, u, v = np.linalg.solve(systems[regular], (eye - a)[regular, :, None])[..., 0].T
    short = 1 - 0.01 / np.linalg.norm(point - eye)
    return bool(((u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < short)).any())


def truly_sees(mesh, facet, eye, angles, settings):
    a, b, c = mesh.vertices[mesh.faces[facet]]
    centroid, normal = (a + b + c) / 3, np.cross(b - a, c - a)
    cosine = normal @ (eye - centroid) / np.linalg.norm(normal) / np.linalg.norm(eye - centroid)
    return (
        in_pyramid(centroid, eye, angles, settings.camera)
        and cosine >= np.cos(np.radians(settings.visibility.max_incidence))
        and not is_hidden(mesh, eye, centroid)
    )
