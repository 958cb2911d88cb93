"""Wavefront OBJ. Groups and materials are passed over, so the facets keep the file's order."""

import io
import re
from array import array
from dataclasses import replace
from pathlib import Path

import numpy as np

from deepc_inspection.scene.formats.model import Model, check_facets, coordinates, unread_curves
from deepc_inspection.scene.formats.polygons import polygon_model, segments
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """A file of vertices alone is a point cloud."""
    text = re.sub(r"\\[ \t]*\n(?=[ \t]*[-\d])", " ", decode(content, path))
    check_facets(text.count("\nf "))
    vertex_lines: list[str] = []
    polygons, lines, curved = (array("q"), array("q")), (array("q"), array("q")), 0
    for number, line in enumerate(io.StringIO(text), 1):
        kind, *rest = line.partition("#")[0].split() or [""]
        if kind in ("v", "V"):
            vertex_lines.append(" ".join(rest[:3]) or line)
        elif kind in ("curv", "surf"):
            curved += 1
        elif kind in ("f", "F", "l", "L", "p"):
            try:
                indices = [int(corner.partition("/")[0]) for corner in rest]
            except ValueError:
                indices = []
            corners, sizes = polygons if kind in "fF" else lines
            if len(indices) < {"f": 3, "l": 2, "p": 1}[kind.lower()] and not (
                indices and line.endswith("\n")
            ):
                raise ValueError(f"it is cut off or damaged: line {number}, {line.strip()[:80]!r}")
            # Indices count from 1, or back from the latest vertex.
            corners.extend([index + len(vertex_lines) if index < 0 else index - 1 for index in indices])
            sizes.extend([1] * len(indices) if kind == "p" else [len(indices)])
    vertices = coordinates(vertex_lines)
    wires = segments(vertices, np.array(lines[0]), np.array(lines[1]))
    model = polygon_model(vertices, np.array(polygons[0]), np.array(polygons[1]), wires)
    return replace(model, warnings=unread_curves(curved))
