"""A glTF file's numbers and primitives: strided, sparse, quantized, or compressed by Draco."""

from typing import Any

import numpy as np
from trimesh.util import triangle_strips_to_faces

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.formats.model import check_complete, check_points, optional_library

DRACO = "KHR_draco_mesh_compression"
POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN = range(7)
COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}


class Buffers:
    """The binary data of a file with this JSON header."""

    def __init__(self, header: Any, buffers: list[bytes]) -> None:
        self._header, self._buffers = header, buffers

    def accessor(self, index: int) -> Floats:
        """(count, width). Normalized integers become fractions."""
        spec = self._header["accessors"][index]
        count, width, kind = spec["count"], WIDTHS[spec["type"]], COMPONENTS[spec["componentType"]]
        check_points(count)
        values = (
            self._rows(spec, count, width, kind) if "bufferView" in spec else np.zeros((count, width), kind)
        )
        if sparse := spec.get("sparse"):
            rows = self._rows(
                sparse["indices"], sparse["count"], 1, COMPONENTS[sparse["indices"]["componentType"]]
            )
            values[rows[:, 0]] = self._rows(sparse["values"], sparse["count"], width, kind)
        return _fractions(values, spec)

    def primitive(self, spec: Any) -> tuple[Mesh, int]:
        """A mesh, and the mode. A segment from a to b is the facet a, b, a, and a point a, a, a."""
        mode, position = spec.get("mode", TRIANGLES), spec["attributes"]["POSITION"]
        described = self._header["accessors"][position]
        if (draco := spec.get("extensions", {}).get(DRACO)) and "bufferView" not in described:
            decoded = optional_library("DracoPy", "Draco-compressed glTF").decode(bytes(self._view(draco)))
            vertices = _fractions(np.asarray(decoded.points), described)
            corners = np.asarray(getattr(decoded, "faces", np.arange(len(vertices))))
            mode = min(mode, TRIANGLES)
        else:
            vertices = self.accessor(position)
            corners = self.accessor(spec["indices"]) if "indices" in spec else np.arange(len(vertices))
        corners = corners.ravel().astype(np.int64)
        check_complete(len(vertices), corners.max(initial=-1) + 1, "vertices of a primitive")
        following = np.roll(corners, -1)
        if mode == TRIANGLES:
            faces = corners.reshape(-1, 3)
        elif mode == TRIANGLE_STRIP:
            faces = triangle_strips_to_faces([corners])
        elif mode == TRIANGLE_FAN:
            faces = np.column_stack([np.full_like(corners, corners[0]), corners, following])[1:-1]
        else:
            faces = np.column_stack([corners, corners if mode == POINTS else following, corners])
            faces = {POINTS: faces, LINES: faces[:-1:2], LINE_LOOP: faces, LINE_STRIP: faces[:-1]}[mode]
        return Mesh(vertices.astype(float), faces), mode

    def _view(self, spec: Any) -> memoryview:
        view = self._header["bufferViews"][spec["bufferView"]]
        data = memoryview(self._buffers[view["buffer"]])[view.get("byteOffset", 0) :]
        check_complete(len(data), view["byteLength"], "bytes of a buffer view")
        return data[: view["byteLength"]]

    def _rows(self, spec: Any, count: int, width: int, kind: str) -> Floats:
        size = np.dtype(kind).itemsize
        stride = self._header["bufferViews"][spec["bufferView"]].get("byteStride") or width * size
        return np.ndarray(
            (count, width), kind, self._view(spec), spec.get("byteOffset", 0), (stride, size)
        ).copy()


def _fractions(values: Floats, accessor: Any) -> Floats:
    kind = np.dtype(COMPONENTS[accessor["componentType"]])
    if not accessor.get("normalized") or kind.kind == "f":
        return values
    return np.maximum(values / np.iinfo(kind).max, -1.0)
