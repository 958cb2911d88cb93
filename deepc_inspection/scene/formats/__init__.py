"""Mesh and point-cloud files. A reader, and the library behind it, is imported when first needed."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from deepc_inspection.errors import BadInput
from deepc_inspection.scene.formats.model import MAX_FILE_MB, Model, check_facets, check_points
from deepc_inspection.textfiles import read_bytes

# By suffix: the module whose `read(content, path)` gives a Model, or raises ValueError with the cause.
READERS = {
    ".stl": "stl",
    ".obj": "obj",
    ".ply": "ply",
    ".off": "off",
    ".gltf": "gltf",
    ".glb": "gltf",
    ".dae": "collada",
    ".pcd": "pcd",
    ".xyz": "xyz",
    ".txt": "xyz",
    ".csv": "xyz",
    ".asc": "xyz",
    ".pts": "xyz",
    ".las": "las",
    ".laz": "las",
    ".e57": "e57",
    ".ifc": "ifc",
}


def read_model(path: Path) -> Model:
    """What a file holds, with node transforms applied, in its own unit and axes."""
    suffix = path.suffix.lower()
    if suffix not in READERS and path.is_file():
        raise BadInput(f"{path} is not of a known format. These are: {', '.join(READERS)}")
    content = read_bytes(path, MAX_FILE_MB)
    if content.startswith(b"version https://git-lfs"):
        raise BadInput(f"{path} is only a Git LFS pointer: run `git lfs pull` to get the file")
    reader = import_module(f"{__name__}.{READERS[suffix]}")
    try:
        return _checked(reader.read(content, path))
    except BadInput:
        raise
    except Exception as error:  # The libraries fail on a broken file in too many ways to list.
        cause = str(error).splitlines()[0][:300] if str(error) else type(error).__name__
        if not isinstance(error, ValueError):
            cause = f"it is cut off or damaged ({cause})"
        raise BadInput(f"{path} cannot be read as {suffix[1:].upper()}: {cause}") from error


def _checked(model: Model) -> Model:
    vertices, faces = np.asarray(model.vertices, dtype=float), model.faces
    if model.vertices.dtype.itemsize == 4 and model.vertices.dtype.kind == "f":
        farthest = np.abs(vertices).max(initial=0, where=np.isfinite(vertices))
        model = replace(model, resolution=float(np.spacing(np.float32(farthest))))
    check_facets(len(model.wires))
    if not np.isfinite(model.wires).all():
        raise ValueError("a line has a coordinate that is not a finite number")
    if faces is None:
        check_points(len(vertices))
        if not np.isfinite(vertices).all(axis=1).any():
            raise ValueError("it holds no facets and no points")
        return replace(model, vertices=vertices)
    check_facets(len(faces))
    if not len(faces):
        raise ValueError("it holds no facets")
    missing = ((faces < 0) | (faces >= len(vertices))).any(axis=1)
    if missing.any():
        raise ValueError(f"facet {missing.argmax()} names a vertex that is not among its {len(vertices):,}")
    broken = ~np.isfinite(vertices).all(axis=1)[faces].all(axis=1)
    if broken.any():
        raise ValueError(f"facet {broken.argmax()} has a coordinate that is not a finite number")
    return replace(model, vertices=vertices, faces=faces.astype(np.int64, copy=False))
