"""The report's pictures: where each target is in them, what they cover, and their files."""

import base64
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from PIL import Image

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.mission.run import Run
from deepc_inspection.pictures.card import FOLDER
from deepc_inspection.pose import camera_rotation

FOOTPRINT_RAYS = (17, 13)  # across and down a picture
# The page holds a thumbnail of each picture, so that it still shows them away from its folder. Together they
# have about this many pixels, and none is wider than this.
THUMBNAIL_PIXELS, WIDEST_THUMBNAIL = 30_000_000, 480
FILES = re.compile(r'(?<=<script id="files" type="application/json">).*?(?=</script>)', re.DOTALL)


def gallery(run: Run, origin: Floats) -> dict[str, Any]:
    """Each picture's pose, its targets' places from the upper left, and the depths of a grid of rays."""
    camera, structure = Camera(run.settings), run.scene.structure
    shown = defaultdict(list)
    for number, target in enumerate(run.targets):
        for step in (*target.earlier, target.step):
            shown[step].append(number)
    across, down = np.meshgrid(*(np.linspace(-0.5, 0.5, count) for count in FOOTPRINT_RAYS))
    grid = np.column_stack(
        [down.ravel() * camera.height, -across.ravel() * camera.width, np.full(down.size, camera.range)]
    )
    pictures = []
    for picture in run.pictures:
        pose, targets = picture.pose, shown[picture.step]
        rotation = camera_rotation(pose.angles)
        local = (
            structure.centroids[[run.targets[number].facet for number in targets]] - pose.position
        ) @ rotation
        spots = 0.5 + local[:, 1::-1] / local[:, 2:] * camera.range / [-camera.width, camera.height]
        rays = grid @ rotation.T
        lengths = np.linalg.norm(rays, axis=1)
        hits, facets = run.scene.solid.first_hit(
            np.broadcast_to(pose.position, rays.shape), rays / lengths[:, None]
        )
        depths = np.where((facets < len(structure.faces)) & (hits < 5 * lengths), 1000 * hits / lengths, 0)
        pictures.append(
            {
                "step": picture.step,
                "name": picture.file,
                "eye": (pose.position - origin).round(3).tolist(),
                "corners": rays[[0, FOOTPRINT_RAYS[0] - 1, -FOOTPRINT_RAYS[0]]].round(3).tolist(),
                "spots": dict(zip(targets, spots.round(4).tolist(), strict=True)),
                "depths": base64.b64encode(depths.astype("<u2").tobytes()).decode(),
            }
        )
    return {"pictures": pictures, "rays": FOOTPRINT_RAYS, "aspect": camera.width / camera.height}


def with_files(page: str, files: Mapping[int, Path]) -> str | None:
    """The page with these files, by step, which lie in pictures/ beside it. None if it has no gallery."""
    if not FILES.search(page):
        return None
    width = min(WIDEST_THUMBNAIL, int(math.sqrt(THUMBNAIL_PIXELS / max(len(files), 1))))
    listed = {step: [f"{FOLDER}/{quote(path.name)}", _thumbnail(path, width)] for step, path in files.items()}
    return FILES.sub(lambda _: json.dumps(listed), page, count=1)


def _thumbnail(path: Path, width: int) -> str:
    packed = io.BytesIO()
    try:
        with Image.open(path) as image:
            image.thumbnail((width, width))
            image.convert("RGB").save(packed, "JPEG", quality=60)
    except OSError:  # cut off in its pixels
        return ""
    return "data:image/jpeg;base64," + base64.b64encode(packed.getvalue()).decode()
