"""PLY meshes and clouds: text, or binary of either byte order."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.scene.formats.model import Model, check_complete, check_facets, check_points
from deepc_inspection.scene.formats.polygons import triangulate
from deepc_inspection.textfiles import decode

TYPE_NAMES = {
    "b": "char int8",
    "B": "uchar uint8",
    "h": "short int16",
    "H": "ushort uint16",
    "i": "int int32",
    "I": "uint uint32",
    "q": "int64",
    "Q": "uint64",
    "f": "float float32",
    "d": "double float64",
}
TYPE_CODES = {name: code for code, names in TYPE_NAMES.items() for name in names.split()}


@dataclass
class Element:
    """A block of rows. `properties` maps a name to its type code and, for a list, that of its length."""

    name: str
    count: int
    properties: dict[str, tuple[str, str | None]] = field(default_factory=dict)


def read(content: bytes, path: Path) -> Model:
    """A file with no faces is a point cloud."""
    if not re.search(rb"(?i)format\s+binary", content[:2000]):
        content = decode(content, path).encode()
    end = re.search(rb"(?i)end_header[ \t]*(\r\n|\n|\r)", content)
    if not end:
        raise ValueError("it is cut off, or is not a PLY file: there is no 'end_header'")
    header, body = content[: end.start()].decode("latin-1").lower(), content[end.end() :]
    order = ">" if re.search(r"format\s+binary_big", header) else "<"
    is_text = not re.search(r"format\s+binary", header)
    elements = _elements(header, is_text)
    if is_text:  # As doubles, whatever the header says: text may hold more digits than a float.
        body = _as_doubles(body)
    blocks, offset = {}, 0
    for element in elements:
        blocks[element.name], offset = _block(body, offset, element, order)
    if not {"x", "y", "z"} <= set(blocks.get("vertex", ())):
        raise ValueError("it has no vertices with x, y and z")
    vertices = np.column_stack([blocks["vertex"][axis][0] for axis in "xyz"])
    if "tristrips" in blocks:
        raise ValueError("it holds triangle strips: export it again with plain faces")
    if "face" not in blocks:
        return Model(vertices)
    corners, sizes = blocks["face"].get("vertex_indices") or blocks["face"]["vertex_index"]
    return Model(vertices, triangulate(vertices, corners.astype(np.int64), sizes))


def _as_doubles(text: bytes) -> bytes:
    """A text body as a binary one. A megabyte at a time, since a list of words is large."""
    text = re.sub(rb"(?m)^[ \t]*(#|comment).*", b"", text).replace(b",", b".")
    chunks = re.findall(rb"(?s).{1,1000000}\S*", text)
    return b"".join(np.array(chunk.split(), dtype="<f8").tobytes() for chunk in chunks)


def _elements(header: str, is_text: bool) -> list[Element]:
    elements = []
    for kind, *words in filter(None, map(str.split, header.splitlines())):
        if kind == "element":
            elements.append(Element(words[0], int(words[1])))
            (check_facets if words[0] == "face" else check_points)(int(words[1]))
        elif kind == "property":
            codes = ["d" if is_text else TYPE_CODES[word] for word in words[:-1] if word != "list"]
            elements[-1].properties[words[-1]] = (codes[-1], codes[0] if len(codes) == 2 else None)
    return [element for element in elements if element.count]


def _block(body: bytes, offset: int, element: Element, order: str) -> tuple[dict[str, Any], int]:
    """By property: its values end to end, and how many each row has. Also where the block ends."""
    first, _ = _walk(body, offset, element, order, 1)
    layout: list[Any] = []
    for name, (code, length_code) in element.properties.items():
        layout += [(f"{name} length", order + length_code)] if length_code else []
        layout += [(name, order + code, (len(first[name][0]),))]
    row = np.dtype(layout)
    held = min(element.count, (len(body) - offset) // row.itemsize)
    rows = np.frombuffer(body, row, held, offset)
    # Nearly always every row is laid out like the first, and the block can be read at once.
    lists = [name for name, (_, length_code) in element.properties.items() if length_code]
    if any((rows[f"{name} length"] != first[name][1]).any() for name in lists) or (
        lists and held < element.count
    ):
        return _walk(body, offset, element, order, element.count)
    check_complete(held, element.count, f"{element.name} rows")
    block = {name: (rows[name].ravel(), np.broadcast_to(first[name][1], held)) for name in first}
    return block, offset + rows.nbytes


def _walk(
    body: bytes, offset: int, element: Element, order: str, rows: int
) -> tuple[dict[str, tuple[Floats, Ints]], int]:
    """As `_block`, a row at a time."""
    found: dict[str, tuple[list[float], list[int]]] = {name: ([], []) for name in element.properties}
    for row in range(rows):
        try:
            for name, (code, length_code) in element.properties.items():
                length = 1
                if length_code:
                    length = int(struct.unpack_from(order + length_code, body, offset)[0])
                    offset += struct.calcsize(order + length_code)
                found[name][0].extend(struct.unpack_from(f"{order}{length}{code}", body, offset))
                found[name][1].append(length)
                offset += length * struct.calcsize(order + code)
        except struct.error:
            check_complete(row, element.count, f"{element.name} rows")
    return {name: (np.array(values), np.array(sizes)) for name, (values, sizes) in found.items()}, offset
