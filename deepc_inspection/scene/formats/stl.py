"""STL, binary or text, through trimesh. Stored normals are ignored: they are often zero or stale."""

import io
import re
from pathlib import Path

import numpy as np
from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

from deepc_inspection.scene.formats.model import Model, check_complete, check_facets
from deepc_inspection.textfiles import decode


def read(content: bytes, path: Path) -> Model:
    """trimesh takes a cut-off file for an empty or a shorter one, so the facets are counted first."""
    count = int.from_bytes(content[80:84], "little")
    held, spare = divmod(len(content) - 84, 50)
    if (held, spare) != (count, 0) and re.search(
        rb"(?i)outer\s+loop|endsolid", content[:4000].replace(b"\0", b"")
    ):
        text = decode(content, path).lower().replace(",", ".")
        check_facets(count := text.count("endloop"))
        if not re.search(r"end\s*solid", text[text.rfind("endloop") + 1 :]):
            raise ValueError(f"it is cut off after {count:,} facets: there is no closing 'endsolid'")
        # As one solid without a name, since a name may hold a keyword.
        corners = "".join(re.findall(r"\n[ \t]*vertex[ \t][^\n]*", text))
        loaded = load_stl_ascii(io.BytesIO(f"solid{corners}\nendsolid".encode()))
    else:
        if held < 0 or (count > held and count >= 2**27):
            raise ValueError("it is cut off, or is not an STL file")
        check_facets(count)
        check_complete(held, count, "facets")
        count = count if spare else held  # Some exporters never go back to write the count.
        loaded = load_stl_binary(
            io.BytesIO(bytes(80) + count.to_bytes(4, "little") + content[84:][: 50 * count])
        )
    vertices = loaded.get("vertices", np.zeros((0, 3)))
    if len(vertices) != 3 * count:
        raise ValueError(f"its {count:,} facets have {len(vertices):,} vertices, not three each")
    return Model(vertices, np.arange(len(vertices)).reshape(-1, 3))
