"""COLLADA geometry. Read here because pycollada rounds to float32, which ruins survey coordinates."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.formats.model import (
    Model,
    check_complete,
    check_facets,
    placed,
    split_wires,
    unread_curves,
)
from deepc_inspection.scene.formats.polygons import triangulate
from deepc_inspection.textfiles import decode

PRIMITIVES = ("triangles", "polylist", "polygons", "trifans", "tristrips")
LINES = ("lines", "linestrips")


def read(content: bytes, path: Path) -> Model:
    """Facets come in the order of the scene's nodes, depth first."""
    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", decode(content, path), flags=re.S))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    document = Document(root)
    chosen = root.find("scene/instance_visual_scene")
    scene = root.find(".//visual_scene") if chosen is None else document.target(chosen, "visual_scene")
    if scene is None:
        raise ValueError("it has no visual scene")
    check_facets(document.facet_count(scene))
    parts = list(document.parts(scene, np.eye(4)))
    if not parts:
        raise ValueError("its scene holds no facets")
    mesh = Mesh.join([part for part, _ in parts])
    is_wire = np.concatenate([np.full(len(part.faces), wire) for part, wire in parts])
    unit = root.find("asset/unit")
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    if not 0 < metres < np.inf:
        raise ValueError(f"its unit is {metres} m")
    up = (root.findtext("asset/up_axis") or "").strip()[:1].lower()
    up = up if up in ("x", "z") else "y"  # Y_UP is the default.
    curves = unread_curves(len(root.findall(".//geometry/spline") + root.findall(".//geometry/brep")))
    return split_wires(mesh, is_wire, unit=metres, up=up, warnings=curves)


class Document:
    """Follows a file's references. Ids are looked up with their tag, since exporters reuse them."""

    def __init__(self, root: Element) -> None:
        self._by_id = {(element.tag, element.get("id")): element for element in root.iter()}
        self.meshes = cache(self._meshes)
        self.facet_count = cache(self._facet_count)

    def target(self, reference: Element, tag: str) -> Element:
        """The element that a reference names. A missing part is an error: it could be flown into."""
        name = reference.get("url") or reference.get("source") or ""
        if (tag, name.removeprefix("#")) not in self._by_id:
            raise ValueError(f"it refers to the {tag} {name!r}, which is not in the file")
        return self._by_id[tag, name.removeprefix("#")]

    def parts(self, node: Element, parent: Floats) -> Iterator[tuple[Mesh, bool]]:
        """Every mesh at or below a node, in the scene's frame, and whether it stands for lines."""
        transform = parent @ _transform(node)
        for child in self._children(node):
            if child.tag == "geometry":
                yield from ((placed(mesh, transform), wire) for mesh, wire in self.meshes(child))
            elif self.facet_count(child):
                yield from self.parts(child, transform)

    def _children(self, node: Element) -> Iterator[Element]:
        for child in node:
            if child.tag == "node":
                yield child
            elif child.tag in ("instance_node", "instance_geometry"):
                yield self.target(child, child.tag.removeprefix("instance_"))
            elif child.tag == "instance_controller":
                yield self.target(self.target(child, "controller").findall("*[@source]")[0], "geometry")

    def _facet_count(self, element: Element) -> int:
        if element.tag == "geometry":
            return sum(len(mesh.faces) for mesh, _ in self.meshes(element))
        return sum(map(self.facet_count, self._children(element)))

    def _meshes(self, geometry: Element) -> list[tuple[Mesh, bool]]:
        primitives = [element for element in geometry.iterfind("mesh/*") if element.tag in PRIMITIVES + LINES]
        if not primitives:
            return []
        position = geometry.findall("mesh/vertices/input[@semantic='POSITION']")[0]
        local = {f"#{source.get('id')}": source for source in geometry.iter("source")}
        source = local[position.attrib["source"]]
        accessor = source.findall("*/accessor")[0]
        numbers = _numbers(source.findall("float_array")[0])[int(accessor.get("offset", 0)) :]
        vertices = numbers.reshape(-1, int(accessor.get("stride", 3)))[:, :3]
        meshes = []
        for tags in (PRIMITIVES, LINES):
            found = [_faces(primitive, vertices) for primitive in primitives if primitive.tag in tags]
            faces = np.vstack([np.zeros((0, 3), dtype=np.int64), *found])
            check_complete(len(vertices), faces.max(initial=-1) + 1, "vertices of a geometry")
            meshes += [(Mesh(vertices, faces), tags is LINES)] if len(faces) else []
        return meshes


def _numbers(element: Element) -> Floats:
    return np.array((element.text or "").replace(",", ".").split(), dtype=float)


def _faces(primitive: Element, vertices: Floats) -> Floats:
    """A polygon with holes is taken whole. A segment from a to b is the facet a, b, a."""
    offsets = [(item.get("semantic"), int(item.get("offset", 0))) for item in primitive.iterfind("input")]
    first, stride = dict(offsets)["VERTEX"], 1 + max(offset for _, offset in offsets)
    runs = [_numbers(run)[first::stride].astype(np.int64) for run in primitive.iter("p")]
    corners = np.concatenate([np.zeros(0, dtype=np.int64), *runs])
    if primitive.tag == "triangles" or not len(corners):
        return corners.reshape(-1, 3)
    if primitive.tag == "lines":
        return corners.reshape(-1, 2)[:, [0, 1, 0]]
    if primitive.tag == "linestrips":
        return np.vstack([np.column_stack([run[:-1], run[1:], run[:-1]]) for run in runs])
    if primitive.tag in ("tristrips", "trifans"):
        fan = primitive.tag == "trifans"
        triangles = [
            run[[0, at + 1, at + 2] if fan else [at + at % 2, at + 1 - at % 2, at + 2]]
            for run in runs
            for at in range(len(run) - 2)
        ]
        return np.array(triangles, dtype=np.int64).reshape(-1, 3)
    counts = primitive.find("vcount")
    sizes = np.array([len(run) for run in runs]) if counts is None else _numbers(counts).astype(np.int64)
    return triangulate(vertices, corners, sizes)


def _transform(node: Element) -> Floats:
    transform = np.eye(4)
    for child in node:
        step = np.eye(4)
        if child.tag == "matrix":
            step = _numbers(child).reshape(4, 4)
        elif child.tag == "translate":
            step[:3, 3] = _numbers(child)
        elif child.tag == "scale":
            step[:3, :3] = np.diag(_numbers(child))
        elif child.tag == "rotate":
            axis, angle = np.split(_numbers(child), [3])
            turn = axis / max(float(np.linalg.norm(axis)), 1e-300) * angle
            step[:3, :3] = Rotation.from_rotvec(turn, degrees=True).as_matrix()
        elif child.tag in ("lookat", "skew") and node.find("instance_geometry") is not None:
            raise ValueError(f"it places a mesh by <{child.tag}>: export it with baked matrices")
        transform = transform @ step
    return transform
