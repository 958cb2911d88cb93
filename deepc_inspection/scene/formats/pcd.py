"""The Point Cloud Library's PCD in its three encodings, through pypcd4."""

import io
import re
from pathlib import Path

import numpy as np
from pypcd4 import Encoding, MetaData, PointCloud

from deepc_inspection.scene.formats.model import Model, check_complete, check_points, coordinates
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """Text is read as doubles, whatever the header says: it may hold more digits than a float."""
    if not re.search(rb"DATA binary", content[:4000]):
        content = decode(content, path).encode()
    end = re.search(rb"(?m)^\s*DATA\s+\w+.*\n", content)
    if not end:
        raise ValueError("it is cut off, or is not a PCD file: there is no DATA line")
    lines = [" ".join(line.split()) for line in content[: end.end()].decode("latin-1").splitlines()]
    header = MetaData.parse_header(lines)
    check_points(header.points)
    if not {"x", "y", "z"} <= set(header.fields):
        raise ValueError(f"its fields are {' '.join(header.fields)}; it needs x, y and z")
    if header.data == Encoding.ASCII:
        rows = [row for row in content[end.end() :].decode().split("\n") if row.strip()]
        check_complete(len(rows), header.points, "points")
        return Model(coordinates(rows, [sum(header.count[: header.fields.index(axis)]) for axis in "xyz"]))
    body = len(content) - end.end()
    if header.data == Encoding.BINARY:
        check_complete(body // header.build_dtype().itemsize, header.points, "points")
    else:
        check_complete(body, 8 + int.from_bytes(content[end.end() : end.end() + 4], "little"), "bytes")
    cloud = PointCloud.from_fileobj(io.BufferedReader(io.BytesIO(content)))
    return Model(np.column_stack([cloud.pc_data[axis] for axis in "xyz"]))
