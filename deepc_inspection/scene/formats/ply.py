"""PLY meshes, clouds and lines. trimesh parses binary files.

Only its rows are taken, since it cuts quadrilaterals out of order, as in the reference file cube.ply.
`_walk` reads what it cannot: binary polygons of mixed sizes, and text, which it rounds to floats and
holds in 600 bytes a line.
"""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from trimesh.exchange.ply import load_ply

from deepc_inspection.arrays import Ints
from deepc_inspection.scene.formats.model import Model, check_facets, check_points
from deepc_inspection.scene.formats.polygons import polygon_model, segments
from deepc_inspection.textfiles import decode

C_TYPES = {"float": "f4", "int": "i4", "uint": "u4", "char": "i1", "uchar": "u1"}  # Where numpy's differ.


def read(content: bytes, path: Path) -> Model:
    """A file with no faces is a point cloud."""
    binary = re.search(rb"(?i)format\s+binary_?(big)?", content[:2000])
    content = content if binary else decode(content, path).encode()
    end = re.search(rb"(?i)end_header[ \t]*(\r\n|\n|\r)", content)
    if not end:
        raise ValueError("it is cut off, or is not a PLY file: there is no 'end_header'")
    elements: dict[str, tuple[int, list[list[str]]]] = {}
    for kind, *words in filter(
        None, map(str.split, content[: end.start()].decode("latin-1").lower().splitlines())
    ):
        if kind == "element":
            (check_facets if words[0] == "face" else check_points)(int(words[1]))
            elements[words[0]] = (int(words[1]), properties := [])
        elif kind == "property":  # Text is read as doubles: it may hold more digits than a float.
            properties.append(
                [word if binary or word == "list" else "double" for word in words[:-1]] + words[-1:]
            )
    elements = {name: element for name, element in elements.items() if element[0]}
    if "tristrips" in elements:
        raise ValueError("it holds triangle strips: export it again with plain faces")
    body, encoding = content[end.end() :], "ascii" if not binary else "big" if binary[1] else "little"
    if not binary:
        body = re.sub(rb"(?m)^[ \t]*(#|comment).*", b"", body).replace(b",", b".").strip()
    rows = (_load(elements, encoding, body) if binary else None) or _walk(elements, encoding, body)
    if not {"x", "y", "z"} <= set(rows.get("vertex", ())):
        raise ValueError("it has no vertices with x, y and z")
    vertices = np.column_stack([rows["vertex"][axis] for axis in "xyz"])
    lines = [segments(vertices, *_runs(rows[name])) for name in ("edge", "line", "polyline") if name in rows]
    polygons = _runs(rows["face"]) if "face" in rows else np.zeros((2, 0), dtype=int)
    return polygon_model(vertices, polygons[0], polygons[1], np.vstack(lines) if lines else None)


def _runs(columns: dict[str, Any]) -> tuple[Ints, Ints]:
    """An element's vertex indices end to end, and how many each row has."""
    runs = columns.get("vertex_indices", columns.get("vertex_index"))
    if runs is None:
        ends = [column for name, column in columns.items() if re.fullmatch(r"v(ertex)?_?\d", name)]
        if len(ends) < 2:
            raise ValueError(f"its rows of {', '.join(columns)} name no vertices")
        runs = np.column_stack(ends)
    if isinstance(runs, list):
        return np.concatenate(runs).astype(np.int64), np.fromiter(map(len, runs), int)
    return runs.ravel().astype(np.int64), np.full(len(runs), runs.shape[1])


def _load(elements: dict[str, Any], encoding: str, body: bytes) -> dict[str, Any] | None:
    """Each element's columns, if every row is laid out like the first, which trimesh does not check."""
    header = f"ply\nformat {encoding} 1.0\n"
    for name, (count, properties) in elements.items():  # Under other names, no mesh is made of the rows.
        header += f"element _{name} {count}\n" + "".join(
            f"property {' '.join(each)}\n" for each in properties
        )
    rows: dict[str, Any] = {name: {} for name in elements}
    with suppress(ValueError, LookupError, TypeError):
        loaded = load_ply(io.BytesIO(f"{header}end_header\n".encode() + body), skip_materials=True)
        for name, (count, properties) in elements.items():
            for *_, key in properties:
                column = loaded["metadata"]["_ply_raw"][f"_{name}"]["data"][key]
                if column.dtype.names and np.ptp(column["f0"]) == 0:
                    column = column["f1"]
                if len(column) != count or column.dtype.names:
                    return None
                rows[name][key] = column
        return rows
    return None


def _walk(elements: dict[str, Any], encoding: str, body: bytes) -> dict[str, Any]:
    """Each element's columns. Rows of different lengths are taken a value at a time."""
    stream = io.BytesIO(np.fromstring(body, sep=" ").tobytes() if encoding == "ascii" else body)
    order: Any = {"big": ">", "little": "<", "ascii": "="}[encoding]

    def take(kinds: list[str], count: int, lengths: Sequence[int] = (1,)) -> Any:
        types = [np.dtype(C_TYPES.get(kind, kind)).newbyteorder(order) for kind in kinds]
        row = np.dtype([("", each, (length,)) for each, length in zip(types, lengths, strict=True)])
        if len(held := stream.read(count * row.itemsize)) < count * row.itemsize:
            raise ValueError(f"it is cut off in its {name} rows")
        return np.frombuffer(held, row)

    def walk(count: int) -> dict[str, Any]:
        columns: dict[str, Any] = {each[-1]: [] for each in properties}
        for *kinds, key in properties * count:
            length = int(take(kinds[1:2], 1)["f0"].item()) if kinds[1:] else 1
            columns[key].append(take(kinds[-1:], 1, [length])["f0"][0] if length else np.zeros(0))
        return columns

    rows: dict[str, Any] = {}
    for name, (count, properties) in elements.items():
        start, first = stream.tell(), walk(1)
        # A field for each property, after one for its length if it is a list.
        fields = [
            field
            for *kinds, key in properties
            for field in [(kinds[-2], 1, "") for _ in kinds[2:]] + [(kinds[-1], len(first[key][0]), key)]
        ]
        stream.seek(start)
        try:
            block = take([kind for kind, _, _ in fields], count, [length for _, length, _ in fields])
            if not any(np.ptp(block[f"f{at}"]) for at, field in enumerate(fields) if not field[2]):
                rows[name] = {key: block[f"f{at}"] for at, (_, _, key) in enumerate(fields) if key}
                continue
        except ValueError:
            if len(fields) == len(properties):
                raise
        stream.seek(start)
        rows[name] = walk(count)
    return rows
