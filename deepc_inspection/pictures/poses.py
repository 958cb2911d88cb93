"""The pictures' poses, as COLMAP and OpenDroneMap take them."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.pictures.tags import Geotag
from deepc_inspection.pose import camera_rotation
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.settings.camera import CameraSettings

# From the camera's axes (down, left, ahead) to COLMAP's (right, down, ahead).
TO_COLMAP = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def geotags(earth: Georeference, positions: Floats, angles: Floats) -> list[Geotag]:
    """For cameras at `positions`, (P, 3), with (θz, θy), (P, 2)."""
    if not len(positions):
        return []
    east, north = earth.axes_at(positions.mean(axis=0)) @ np.array(
        [np.cos(angles[:, 0]), np.sin(angles[:, 0])]
    )
    columns = (
        earth.to_earth(positions),
        np.degrees(np.arctan2(east, north)) % 360,
        90 - np.degrees(angles[:, 1]),
    )
    return [Geotag(*row) for row in np.column_stack(columns).tolist()]


def colmap_model(
    camera: CameraSettings,
    names: Sequence[str],
    sizes: Sequence[tuple[int, int]],
    positions: Floats,
    angles: Floats,
) -> dict[str, str]:
    """The files of a text model with no points, in the mesh's frame. Pictures of one size share a camera."""
    numbers = {size: number for number, size in enumerate(dict.fromkeys(sizes), 1)}
    focal_share = camera.range / camera.footprint[0]
    cameras = [
        f"{number} SIMPLE_PINHOLE {width} {height} {width * focal_share!r} {width / 2} {height / 2}\n"
        for (width, height), number in numbers.items()
    ]
    images = []
    for number, (name, size, position, turn) in enumerate(
        zip(names, sizes, positions, angles, strict=True), 1
    ):
        to_camera = TO_COLMAP @ camera_rotation(turn).T
        pose = (
            *np.roll(Rotation.from_matrix(to_camera).as_quat(), 1).tolist(),
            *(-to_camera @ position).tolist(),
        )
        images.append(f"{number} {' '.join(map(repr, pose))} {numbers[size]} {name}\n\n")
    return {"cameras.txt": "".join(cameras), "images.txt": "".join(images), "points3D.txt": ""}


def odm_geolocation(names: Sequence[str], places: Sequence[Geotag]) -> str:
    """geo.txt: longitude, latitude and height, then yaw, pitch and roll."""
    rows = (
        f"{name} {place.lon:.9f} {place.lat:.9f} {place.alt:.3f} {place.bearing:.3f} {place.pitch:.3f} 0\n"
        for name, place in zip(names, places, strict=True)
    )
    return "EPSG:4326\n" + "".join(rows)
