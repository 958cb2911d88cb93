"""Writes a run's picture files: geotagged copies in pictures/, and their poses beside them."""

import struct
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from deepc_inspection.arrays import Floats
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.pictures.card import FOLDER
from deepc_inspection.pictures.poses import colmap_model, geotags, odm_geolocation
from deepc_inspection.pictures.tags import with_geotag
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.settings.camera import CameraSettings


class Shot(NamedTuple):
    """A file, the `name` of its copy, and the camera's position, (3,), and (θz, θy) when it was taken."""

    source: Path
    name: str
    position: Floats
    angles: Floats


def write_album(
    folder: Path, shots: Sequence[Shot], camera: CameraSettings, earth: Georeference | None
) -> list[str]:
    """Write pictures/, colmap/ and, for a site on Earth, geo.txt. Gives a warning for each untagged copy."""
    if not shots:
        return []
    positions, angles = np.array([shot.position for shot in shots]), np.array([shot.angles for shot in shots])
    places, names = geotags(earth, positions, angles) if earth else [], [shot.name for shot in shots]
    sizes, warnings = [], []
    for name in (FOLDER, "colmap"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for shot, place in zip_longest(shots, places):
        content, copy = shot.source.read_bytes(), folder / FOLDER / shot.name
        with Image.open(shot.source) as image:
            sizes.append(image.size)
        try:
            content = with_geotag(content, place) if place else content
        except (ValueError, TypeError, struct.error) as error:
            warnings.append(f"{shot.source.name} is copied without a geotag: {error}")
        if place or copy != shot.source:
            write_whole(copy, content)
    for name, text in colmap_model(camera, names, sizes, positions, angles).items():
        write_whole(folder / "colmap" / name, text)
    if places:
        write_whole(folder / "geo.txt", odm_geolocation(names, places))
    return warnings
