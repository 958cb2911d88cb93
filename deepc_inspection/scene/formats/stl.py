"""STL, binary or text. Stored normals are ignored: they are often zero or stale."""

import re
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.scene.formats.model import Model, check_complete, check_facets, coordinates
from deepc_inspection.textfiles import decode

HEADER_BYTES = 84
RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read(content: bytes, path: Path) -> Model:
    """A binary file's header may begin with "solid" too, so the size and the body tell the two apart."""
    count = int.from_bytes(content[80:HEADER_BYTES], "little")
    fits = len(content) == HEADER_BYTES + count * RECORD.itemsize
    is_text = not fits and re.search(rb"(?i)outer\s+loop|endsolid", content[:4000].replace(b"\0", b""))
    vertices = _from_text(decode(content, path).lower()) if is_text else _from_binary(content, count)
    return Model(vertices, np.arange(len(vertices)).reshape(-1, 3))


def _from_binary(content: bytes, count: int) -> Floats:
    held, spare = divmod(len(content) - HEADER_BYTES, RECORD.itemsize)
    if held < 0 or (count > held and count >= 2**27):
        raise ValueError("it is cut off, or is not an STL file")
    check_facets(count)
    check_complete(held, count, "facets")
    if held > count and not spare:  # Some exporters never go back to write the count.
        count = held
    return np.frombuffer(content, RECORD, count, HEADER_BYTES)["corners"].reshape(-1, 3)


def _from_text(text: str) -> Floats:
    facets = text.count("endloop")
    check_facets(facets)
    if not re.search(r"end\s*solid", text[text.rfind("endloop") + 1 :]):
        raise ValueError(f"it is cut off after {facets:,} facets: there is no closing 'endsolid'")
    vertices = coordinates(re.findall(r"\n[ \t]*vertex[ \t]([^\n]*)", text))
    if len(vertices) != 3 * facets:
        raise ValueError(f"its {facets:,} facets have {len(vertices):,} vertices, not three each")
    return vertices
