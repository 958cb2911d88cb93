"""Wavefront OBJ. Groups and materials are passed over, so the facets keep the file's order."""

import io
import re
from array import array
from pathlib import Path

import numpy as np

from deepc_inspection.scene.formats.model import Model, check_facets, coordinates
from deepc_inspection.scene.formats.polygons import triangulate
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """A file of vertices alone is a point cloud."""
    text = re.sub(r"\\[ \t]*\n(?=[ \t]*[-\d])", " ", decode(content, path))
    check_facets(text.count("\nf "))
    vertex_lines: list[str] = []
    corners, sizes = array("q"), array("q")
    for number, line in enumerate(io.StringIO(text), 1):
        kind, *rest = line.partition("#")[0].split() or [""]
        if kind in ("v", "V"):
            vertex_lines.append(" ".join(rest[:3]) or line)
        elif kind in ("f", "F"):
            try:
                indices = [int(corner.partition("/")[0]) for corner in rest]
            except ValueError:
                indices = []
            if len(indices) < 3 and not (indices and line.endswith("\n")):
                raise ValueError(f"it is cut off or damaged: line {number}, {line.strip()[:80]!r}")
            # Indices count from 1, or back from the latest vertex.
            corners.extend([index + len(vertex_lines) if index < 0 else index - 1 for index in indices])
            sizes.append(len(indices))
    vertices = coordinates(vertex_lines)
    return Model(vertices, triangulate(vertices, np.array(corners), np.array(sizes)) if sizes else None)
