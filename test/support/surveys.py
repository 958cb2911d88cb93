"""Sites as surveys show them, and models that only look like sites."""

import io

import laspy
import numpy as np
from mesh_files import rows, save

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box


def level(x, y):
    return 0 * x


def slope(x, y):
    return 0.5 * x - 0.2 * y


def hills(x, y):
    return 2 * np.sin(x / 5) + 1.5 * np.cos(y / 4)


def valley(x, y):
    return (x**2 + y**2) / 30


def terraces(x, y):
    return np.where(x > 6, 3.0, 0.0)


def sheet(height, half=12.0, cell=1.5):
    """A terrain that faces up."""
    marks = np.linspace(-half, half, round(2 * half / cell) + 1)
    x, y = np.meshgrid(marks, marks, indexing="ij")
    node = np.arange(x.size).reshape(x.shape)
    a, b, c, d = node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]
    vertices = np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()])
    return Mesh(vertices, np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3))


def scan(mesh, density=6.0, facets=None):
    facets = np.arange(len(mesh.faces)) if facets is None else np.flatnonzero(facets)
    return mesh.sample(facets, round(density * mesh.areas[facets].sum()))[0]


def land(height, half=12.0, density=6.0, noise=0.0, seed=0):
    random = np.random.default_rng(seed)
    x, y = random.uniform(-half, half, (2, round(density * 4 * half**2)))
    return np.column_stack([x, y, height(x, y) + random.normal(0, noise, len(x))])


def hut_site(height, half=12.0, density=6.0, noise=0.0, walls=True, size=(3, 2.5, 6)):
    """The terrain and a hut on it, with no point that the other hides."""
    ground, hut = land(height, half, density, noise), box((-size[0], -size[1], -9), size)
    built = scan(hut, density, hut.normals[:, 2] > (-0.5 if walls else 0.5))
    outside = (np.abs(ground[:, :2]) > size[:2]).any(axis=1)
    return np.vstack([ground[outside], built[built[:, 2] > height(*built.T[:2])]])


def xyz(folder, points):
    return save(folder / "scan.xyz", rows(np.round(points, 3)))


def las(points, wkt=None, keys=None, classes=None, scales=(0.001, 0.001, 0.001)):
    """A LAS file's bytes, with a WKT record or GeoTIFF keys."""
    header = laspy.LasHeader(point_format=6 if wkt else 1, version="1.4" if wkt else "1.2")
    header.offsets, header.scales = np.median(points, axis=0).round(), scales
    if wkt:
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(wkt))
    if keys:
        entries = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys.items())]
        header.vlrs.append(
            laspy.VLR("LASF_Projection", 34735, record_data=np.array(entries, "<u2").tobytes())
        )
    cloud, file = laspy.LasData(header), io.BytesIO()
    cloud.x, cloud.y, cloud.z = points.T
    if classes is not None:
        cloud.classification = classes
    cloud.write(file)
    return file.getvalue()
