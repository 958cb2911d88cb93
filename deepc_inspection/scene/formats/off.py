"""Object File Format, with or without colours and normals.

Read here because quadrilaterals, as in the reference file Cube.off, defeat trimesh: it lists their
halves apart, which renumbers the facets, and it fills the notch of a concave one.
"""

import re
from pathlib import Path

import numpy as np

from deepc_inspection.scene.formats.model import Model, check_complete, check_facets, coordinates
from deepc_inspection.scene.formats.polygons import polygon_model
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """The counts may stand on the keyword's line, as in ModelNet's files."""
    text = re.sub(r"#.*", "", decode(content, path))
    header = re.match(r"(?i)\s*(?:(?:ST)?C?N?OFF)?\s*(\d+)[ \t]+(\d+).*", text)
    if not header:
        raise ValueError("it does not begin with OFF and the counts of vertices and faces")
    vertex_count, face_count = map(int, header.groups())
    check_facets(face_count)
    lines = [line for line in text[header.end() :].split("\n") if line.strip()]
    check_complete(len(lines), vertex_count + face_count, "vertices and faces")
    vertices = coordinates(lines[:vertex_count])
    corners: list[int] = []
    sizes = []
    for line in lines[vertex_count : vertex_count + face_count]:
        size, *rest = line.split()
        sizes.append(int(size))
        check_complete(len(rest), sizes[-1], "corners of a face")
        corners.extend(map(int, rest[: sizes[-1]]))
    return polygon_model(vertices, np.array(corners, dtype=int), np.array(sizes, dtype=int))
