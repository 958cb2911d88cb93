"""Wires, glTF's extensions, E57 and IFC: nothing that can be hit is dropped."""

import base64
import json
import sys

import numpy as np
import pytest
from mesh_files import SURVEY, dae, obj, ply, rows, save, scene_for

from deepc_inspection.errors import BadInput, MissingExtra
from deepc_inspection.geometry.shapes import box
from deepc_inspection.scene.formats import read_model
from deepc_inspection.settings import Settings

POLE = box((0, 0, 0), (1, 2, 8))
SPAN = np.array([[1, 1, 7], [9, 1, 6], [17, 1, 7.0]])
KINDS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}


class Gltf:
    def __init__(self):
        self.header = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": [], "buffers": []}

    def view(self, data):
        uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        self.header["buffers"].append({"byteLength": len(data), "uri": uri})
        self.header["bufferViews"].append(
            {"buffer": len(self.header["buffers"]) - 1, "byteLength": len(data)}
        )
        return len(self.header["buffers"]) - 1

    def add(self, values, kind="float32", **more):
        values = np.asarray(values).astype(kind)
        shape = {"count": len(values), "type": f"VEC{values.shape[1]}" if values.ndim > 1 else "SCALAR"}
        self.header["accessors"].append(
            {"bufferView": self.view(values.tobytes()), "componentType": KINDS[kind], **shape, **more}
        )
        return len(self.header["accessors"]) - 1

    def pole(self, position=None):
        position = self.add(POLE.vertices) if position is None else position
        return {"attributes": {"POSITION": position}, "indices": self.add(POLE.faces.ravel(), "uint16")}

    def text(self, primitives, required=(), **node):
        scene = {
            "meshes": [{"primitives": primitives}],
            "nodes": [{"mesh": 0, **node}],
            "scenes": [{"nodes": [0]}],
        }
        return json.dumps(self.header | scene | {"extensionsRequired": list(required)})


def gltf_with_lines(mode, order):
    file = Gltf()
    wire = {"attributes": {"POSITION": file.add(SPAN)}, "indices": file.add(order, "uint8"), "mode": mode}
    return file.text([wire, file.pole()])


def ply_with_edges(encoding):
    content = ply([*POLE.vertices, *SPAN], POLE.faces, encoding)
    header = b"element edge 2\nproperty int vertex1\nproperty int vertex2\nend_header"
    edges = b"8 9\n9 10\n" if encoding == "ascii" else np.array([8, 9, 9, 10], "<i4").tobytes()
    return content.replace(b"end_header", header) + edges


def dae_with_lines(tag, order):
    lines = f'<{tag}><input semantic="VERTEX" source="#corners" offset="0"/><p>{order}</p></{tag}><triangles'
    return (
        dae(POLE)
        .decode()
        .replace("</float_array>", rows(SPAN) + "</float_array>")
        .replace("<triangles", lines)
    )


WIRED = {
    "a.obj": obj(POLE).decode() + rows(SPAN, "v ") + "l 9/1 -2 -1\n",
    "faces.obj": obj(POLE).decode() + rows(SPAN, "v ") + "f 9 10\nf 10 11\n",
    "text.ply": ply_with_edges("ascii"),
    "binary.ply": ply_with_edges("binary_little_endian"),
    "lines.dae": dae_with_lines("lines", "8 9 9 10"),
    "strip.dae": dae_with_lines("linestrips", "8 9 10"),
    "lines.gltf": gltf_with_lines(1, [0, 1, 1, 2]),
    "strip.gltf": gltf_with_lines(3, [0, 1, 2]),
    "loop.gltf": gltf_with_lines(2, [0, 1, 2]),
}


@pytest.mark.parametrize("name", WIRED)
def test_a_wire_blocks_flight_and_changes_no_facet(tmp_path, name):
    scene, report = scene_for(tmp_path, save(tmp_path / name, WIRED[name]), structure__up="z")
    beside = (SPAN[:-1] + SPAN[1:]) / 2 + [0, 0.4, 0]
    assert scene.airspace(Settings().limits).nearest(beside)[0] == pytest.approx([0.4, 0.4])
    assert report.source_facets == 12 and np.allclose(scene.structure.centroids, POLE.centroids)


def test_a_file_of_wires_alone_is_an_obstacle(tmp_path):
    wires = save(tmp_path / "wires.obj", rows(SPAN, "v ") + "l 1 2 3\ncurv 0 1 1 2 3\n")
    scene, report = scene_for(tmp_path, POLE, structure__obstacles=[wires])
    assert np.array_equal(scene.wires, [SPAN[:2], SPAN[1:]]) and "free-form" in report.warnings[0]


def corners_of(path, content):
    model = read_model(save(path, content))
    return model.vertices[model.faces]


def test_gltf_instances_are_scaled_turned_and_moved_within_their_node(tmp_path):
    file = Gltf()
    given = {
        "TRANSLATION": file.add([[0, 0, 0], [10, 0, 0]]),
        "ROTATION": file.add([[0, 0, 0, 32767], [0, 0, 23170, 23170]], "int16", normalized=True),
        "SCALE": file.add([[1, 1, 1], [2, 1, 1]]),
    }
    name = "EXT_mesh_gpu_instancing"
    text = file.text([file.pole()], [name], extensions={name: {"attributes": given}}, translation=[0, 5, 0])
    x, y, z = POLE.vertices.T
    both = [POLE.vertices[POLE.faces], np.column_stack([10 - y, 2 * x, z])[POLE.faces]]
    assert corners_of(tmp_path / "a.gltf", text) == pytest.approx(
        np.vstack(both) + np.array([0, 5, 0]), abs=1e-4
    )


@pytest.mark.parametrize(
    ("kind", "top", "normalized"), [("uint16", 65535, True), ("int8", 127, True), ("int16", 800, False)]
)
def test_gltf_quantized_positions(tmp_path, kind, top, normalized):
    file, size = Gltf(), POLE.bounds[1]
    padded = np.pad(POLE.vertices / size * top, [(0, 0), (0, 1)])
    position = file.add(padded, kind, normalized=normalized, type="VEC3")
    file.header["bufferViews"][0]["byteStride"] = 4 * np.dtype(kind).itemsize
    text = file.text(
        [file.pole(position)], ["KHR_mesh_quantization"], scale=list(size / (1 if normalized else top))
    )
    assert corners_of(tmp_path / "a.gltf", text) == pytest.approx(POLE.vertices[POLE.faces])


def test_gltf_sparse_positions_and_fans(tmp_path):
    file = Gltf()
    sparse = {
        "count": 1,
        "indices": {"bufferView": file.view(bytes([3])), "componentType": 5121},
        "values": {"bufferView": file.view(np.array([0, 4, 0], "<f4").tobytes())},
    }
    fan = {
        "attributes": {"POSITION": file.add([[0, 0, 0], [4, 0, 0], [4, 4, 0], [0, 0, 0]], sparse=sparse)},
        "mode": 6,
    }
    assert corners_of(tmp_path / "a.gltf", file.text([fan]))[1].tolist() == [[0, 0, 0], [4, 4, 0], [0, 4, 0]]


def test_gltf_refuses_a_required_extension_unless_it_is_only_looks(tmp_path):
    file = Gltf()
    assert len(corners_of(tmp_path / "a.gltf", file.text([file.pole()], ["KHR_materials_unlit"]))) == 12
    with pytest.raises(BadInput, match="requires the extension ACME_bend"):
        corners_of(tmp_path / "a.gltf", file.text([file.pole()], ["ACME_bend"]))


def test_gltf_with_draco(tmp_path, monkeypatch):
    draco, file, name = pytest.importorskip("DracoPy"), Gltf(), "KHR_draco_mesh_compression"
    primitive = file.pole()
    for accessor in file.header["accessors"]:
        del accessor["bufferView"]
    packed = file.view(draco.encode(POLE.vertices, POLE.faces))
    text = file.text(
        [primitive | {"extensions": {name: {"bufferView": packed, "attributes": {"POSITION": 0}}}}], [name]
    )
    centres = corners_of(tmp_path / "a.gltf", text).mean(axis=1)
    assert np.linalg.norm(centres[:, None] - POLE.centroids, axis=2).min(axis=0).max() < 0.002
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    with pytest.raises(MissingExtra, match=r"deepc_inspection\[formats\]"):
        read_model(tmp_path / "a.gltf")


def test_e57_scans_are_joined_by_their_poses(tmp_path):
    pye57, path = pytest.importorskip("pye57"), tmp_path / "a.e57"
    points = np.random.default_rng(0).random((40, 3)) * 9
    with pye57.E57(str(path), mode="w") as file:
        for turn in ([1.0, 0, 0, 0], [0, 0, 0, 1.0]):
            data = {f"cartesian{axis}": column.copy() for axis, column in zip("XYZ", points.T, strict=True)}
            data["cartesianInvalidState"] = (np.arange(40) == 39).astype(np.int8)
            file.write_scan_raw(data, rotation=np.array(turn), translation=SURVEY)
    expected = np.vstack([points[:39], points[:39] * [-1, -1, 1]]) + SURVEY
    assert np.abs(read_model(path).vertices - expected).max() < 1e-5
    with pytest.raises(BadInput, match="cut off"):
        read_model(save(path, path.read_bytes()[:-1500]))


def test_ifc_is_in_metres_without_its_rooms(tmp_path):
    pytest.importorskip("ifcopenshell")
    from ifcopenshell.api import context, geometry, project, root, unit

    file, path = project.create_file(), tmp_path / "a.ifc"
    root.create_entity(file, "IfcProject")
    unit.assign_unit(file)  # millimetres
    body = context.add_context(file, "Model", "Body", "MODEL_VIEW", parent=context.add_context(file, "Model"))
    for kind, north in (("IfcWall", 0), ("IfcWall", 4), ("IfcSpace", 50)):
        element, placing = root.create_entity(file, kind), np.eye(4)
        placing[1, 3] = north
        geometry.edit_object_placement(file, element, placing)
        shape = geometry.add_wall_representation(file, body, length=5, height=3, thickness=0.2)
        geometry.assign_representation(file, element, shape)
    file.write(str(path))
    report = scene_for(tmp_path, path)[1]
    assert (
        report.extents_m == pytest.approx((5, 4.2, 3)) and report.source_facets == 24 and not report.warnings
    )
    with pytest.raises(BadInput, match="cut off"):
        read_model(save(path, path.read_bytes()[:-200]))
