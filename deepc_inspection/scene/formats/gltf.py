"""glTF and GLB. The standard fixes metres, and y up.

trimesh places the nodes. It skips fans, line strips and sparse accessors, and takes quantized positions
for metres, so the primitives are read by `gltf_primitives`.
"""

import base64
import io
import json
import re
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.formats.gltf_primitives import DRACO, POINTS, TRIANGLES, Buffers
from deepc_inspection.scene.formats.model import (
    MAX_FILE_MB,
    Model,
    check_complete,
    check_facets,
    check_points,
    placed,
    split_wires,
)
from deepc_inspection.textfiles import decode, read_bytes

INSTANCING = "EXT_mesh_gpu_instancing"
# Extensions that are read, and those that only change how a surface looks.
UNDERSTOOD = re.compile(
    rf"{DRACO}|{INSTANCING}|KHR_mesh_quantization|[A-Z]+_(materials|texture|lights)_\w+|KHR_techniques_webgl"
)


def read(content: bytes, path: Path) -> Model:
    """Facets come in the order of the file's nodes, then of a node's instances, then of its primitives."""
    header, buffers = _unpack(content, path)
    for extension in header.get("extensionsRequired", ()):
        if not UNDERSTOOD.fullmatch(extension):
            raise ValueError(f"it requires the extension {extension}, which is not read: export it without")

    @cache
    def primitives(mesh: int) -> list[tuple[Mesh, int]]:
        given = header["meshes"][mesh]["primitives"]
        return [buffers.primitive(each) for each in given if "POSITION" in each["attributes"]]

    shown = [(node, at @ _instances(node, buffers)) for node, at in _nodes(header) if "mesh" in node]
    counts = [
        (len(at) * len(part.faces), mode) for node, at in shown for part, mode in primitives(node["mesh"])
    ]
    check_facets(sum(count for count, mode in counts if mode != POINTS))
    check_points(sum(count for count, mode in counts if mode == POINTS))
    parts = [
        (placed(part, transform), mode)
        for node, transforms in shown
        for transform in transforms
        for part, mode in primitives(node["mesh"])
    ]
    if all(mode == POINTS for _, mode in parts):
        return Model(np.vstack([np.zeros((0, 3)), *(part.vertices for part, _ in parts)]), None, 1.0, "y")
    is_wire = np.concatenate([np.full(len(part.faces), mode < TRIANGLES) for part, mode in parts])
    return split_wires(Mesh.join([part for part, _ in parts]), is_wire, unit=1.0, up="y")


def _nodes(header: Any) -> list[tuple[Any, Floats]]:
    """The scene's nodes in the file's order, each with its (4, 4) transform to the scene's frame."""
    nodes, placing = header.get("nodes", []), ("children", "matrix", "translation", "rotation", "scale")
    bare = [
        {key: node[key] for key in placing if key in node} | {"name": str(at)}
        for at, node in enumerate(nodes)
    ]
    tree = {key: header[key] for key in ("asset", "scene", "scenes") if key in header} | {"nodes": bare}
    graph = trimesh.load_scene(io.BytesIO(json.dumps(tree).encode()), "gltf", resolver={"": b""}).graph
    shown = set(graph.nodes)
    return [(node, graph.get(str(at))[0]) for at, node in enumerate(nodes) if str(at) in shown]


def _instances(node: Any, buffers: Buffers) -> Floats:
    """(n, 4, 4): where the copies of a node's mesh stand in the node's frame."""
    named = node.get("extensions", {}).get(INSTANCING, {}).get("attributes", {})
    given = {name: buffers.accessor(index) for name, index in named.items()}
    transforms = np.tile(np.eye(4), (max(map(len, given.values()), default=1), 1, 1))
    if "ROTATION" in given:
        transforms[:, :3, :3] = Rotation.from_quat(given["ROTATION"].astype(float)).as_matrix()
    if "SCALE" in given:
        transforms[:, :3, :3] *= given["SCALE"][:, None]
    transforms[:, :3, 3] = given.get("TRANSLATION", 0)
    return transforms


def _unpack(content: bytes, path: Path) -> tuple[Any, Buffers]:
    """The JSON header, and the data that it describes."""
    chunk = b""
    if content.startswith(b"glTF"):
        check_complete(len(content), max(20, int.from_bytes(content[8:12], "little")), "bytes")
        end = 20 + int.from_bytes(content[12:16], "little")
        header, chunk = json.loads(content[20:end]), content[end + 8 :]
    else:
        header = json.loads(decode(content, path))
    if not str(header.get("asset", {}).get("version", "2")).startswith("2"):
        raise ValueError(f"it is glTF {header['asset']['version']}: export it as glTF 2")

    def load(uri: str | None) -> bytes:
        if uri is None:
            return chunk
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        return read_bytes(path.parent / unquote(uri), MAX_FILE_MB)

    return header, Buffers(header, [load(buffer.get("uri")) for buffer in header.get("buffers", ())])
