"""glTF and GLB, through trimesh. The standard fixes metres, and y up."""

import io
import json
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import trimesh

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.formats.model import MAX_FILE_MB, Model, check_complete, check_facets, placed
from deepc_inspection.textfiles import decode, read_bytes

COMPRESSIONS = ("draco", "meshopt")


def read(content: bytes, path: Path) -> Model:
    """Facets come in the order of the file's nodes, and within a node in that of its primitives."""
    header, buffers = _unpack(content, path)
    for extension in header.get("extensionsRequired", ()):
        if any(name in extension for name in COMPRESSIONS):
            raise ValueError(f"it is compressed with {extension}: export it again without compression")
    # trimesh walks the nodes in an order of its own, but keeps their names.
    for index, node in enumerate(header.get("nodes", ())):
        node["name"] = str(index)
        node.pop("camera", None)
    file = io.BytesIO(json.dumps(header).encode())
    scene = trimesh.load_scene(file, "gltf", resolver=buffers, skip_materials=True, process=False)
    nodes = sorted(scene.graph.nodes_geometry, key=lambda name: int(str(name).partition("_")[0]))
    shapes = [(scene.geometry[name], transform) for transform, name in map(scene.graph.get, nodes)]
    meshes = [(shape, transform) for shape, transform in shapes if isinstance(shape, trimesh.Trimesh)]
    if not meshes:
        clouds = [trimesh.transform_points(shape.vertices, transform) for shape, transform in shapes]
        return Model(np.vstack([np.zeros((0, 3)), *clouds]), None, 1.0, "y")
    check_facets(sum(len(shape.faces) for shape, _ in meshes))
    parts = [placed(Mesh(np.array(shape.vertices), np.array(shape.faces)), at) for shape, at in meshes]
    mesh = Mesh.join(parts)
    return Model(mesh.vertices, mesh.faces, 1.0, "y")


def _unpack(content: bytes, path: Path) -> tuple[Any, Any]:
    """The JSON header, and by name every buffer that it does not hold itself."""
    buffers = {"": b""}
    if content.startswith(b"glTF"):
        check_complete(len(content), max(20, int.from_bytes(content[8:12], "little")), "bytes")
        end = 20 + int.from_bytes(content[12:16], "little")
        header, buffers["chunk"] = json.loads(content[20:end]), content[end + 8 :]
    else:
        header = json.loads(decode(content, path))
    for buffer in header.get("buffers", ()):
        name = buffer.setdefault("uri", "chunk")
        if name not in buffers and not name.startswith("data:"):
            buffers[name] = read_bytes(path.parent / unquote(name), MAX_FILE_MB)
    return header, buffers
