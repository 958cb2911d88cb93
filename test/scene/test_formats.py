"""Each format gives back exactly what was written, or a clear error."""

import io
import json

import laspy
import numpy as np
import pytest
from mesh_files import SURVEY, binary_stl, dae, moved, obj, off, ply, rows, save, settings_for, text_stl
from pypcd4 import Encoding, PointCloud

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.scene.build import check_scene
from deepc_inspection.scene.formats import read_model

CUBE = box((0.125, 0.25, 0.5), (1.125, 2.25, 3.5))
FAR = moved(CUBE, SURVEY + 0.001)
POINTS = np.round(np.random.default_rng(0).random((50, 3)) * 9 + SURVEY, 3)


def pcd(encoding):
    file = io.BytesIO()
    PointCloud.from_points(POINTS, ("x", "y", "z"), (np.float64,) * 3).save(file, encoding)
    return file.getvalue()


def las(compressed, system=None):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = SURVEY, [0.001] * 3
    if system:
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(system))
    cloud, file = laspy.LasData(header), io.BytesIO()
    cloud.x, cloud.y, cloud.z = POINTS.T
    cloud.write(file, do_compress=compressed)
    return file.getvalue()


def gltf(nodes, roots, **extra):
    """The header and the buffer of a file whose mesh is CUBE, in two primitives."""
    buffer = CUBE.vertices[CUBE.faces].astype("<f4").tobytes()
    accessor = {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 18}
    return {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": roots}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": half}, "material": 0} for half in (0, 1)]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        "textures": [{"source": 0}],
        "images": [{"uri": "absent.png"}],
        "accessors": [accessor, {**accessor, "byteOffset": 216}],
        "bufferViews": [{"buffer": 0, "byteLength": len(buffer)}],
        "buffers": [{"byteLength": len(buffer)}],
        **extra,
    }, buffer


def glb(header, buffer):
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 4)
    size = [np.uint32(count).tobytes() for count in (2, 28 + len(text) + len(buffer), len(text), len(buffer))]
    return b"glTF" + b"".join(size[:3]) + b"JSON" + text + size[3] + b"BIN\0" + buffer


MESHES = {
    "a.obj": b"mtllib absent.mtl\n" + obj(FAR),
    "utf16.OBJ": obj(FAR).decode().encode("utf-16"),
    "a.off": off(FAR),
    "text.stl": text_stl(FAR),
    "commas.stl": text_stl(FAR).replace(b".", b",").upper().replace(b"\n", b"\r\n"),
    "text.ply": ply(FAR.vertices, FAR.faces),
    "little.ply": ply(FAR.vertices, FAR.faces, "binary_little_endian"),
    "big.ply": ply(FAR.vertices, FAR.faces, "binary_big_endian"),
    "a.dae": dae(FAR),
    "a.glb": glb(*gltf([{"mesh": 0, "translation": (SURVEY + 0.001).tolist()}], [0])),
}
CLOUDS = {
    "text.pcd": pcd(Encoding.ASCII).replace(b"SIZE 8 8 8", b"SIZE 4 4 4"),
    "binary.pcd": pcd(Encoding.BINARY),
    "compressed.pcd": pcd(Encoding.BINARY_COMPRESSED),
    "cloud.ply": ply(POINTS, []),
    "a.las": las(False),
    "a.laz": las(True),
    "a.xyz": rows(POINTS).encode(),
    "commas.xyz": ("//X,Y,Z\n50\n" + rows(POINTS).replace(" ", ",")).encode(),
    "named.xyz": ("Point ID,X,Y,Z\n" + rows(POINTS, "7 ").replace(" ", ",") + "\n# 50 points\n").encode(),
    "german.xyz": ("Nr;X;Y;Z\n" + rows(POINTS, "7 ").replace(" ", ";").replace(".", ",")).encode(),
}


def read_mesh(path, content):
    model = read_model(save(path, content))
    return Mesh(model.vertices, model.faces)


@pytest.mark.parametrize("name", MESHES)
def test_a_mesh_keeps_its_order_and_its_millimetres(tmp_path, capfd, caplog, name):
    mesh = read_mesh(tmp_path / name, MESHES[name])
    assert np.abs(mesh.vertices[mesh.faces] - FAR.vertices[FAR.faces]).max() < 1e-8
    assert capfd.readouterr() == ("", "") and not caplog.records


@pytest.mark.parametrize("name", CLOUDS)
def test_a_cloud_keeps_its_millimetres(tmp_path, name):
    model = read_model(save(tmp_path / name, CLOUDS[name]))
    assert model.faces is None
    assert np.abs(model.vertices - POINTS).max() < 1e-6


@pytest.mark.parametrize("header", [b"", b"solid part", b"solid part\nfacet normal"])
def test_a_binary_stl_may_begin_with_solid(tmp_path, header):
    mesh = read_mesh(tmp_path / "a.stl", binary_stl(CUBE, header))
    assert np.array_equal(mesh.vertices[mesh.faces], CUBE.vertices[CUBE.faces])


# OBJ and XYZ state no length, so a cut can leave a valid file.
COUNTED = {name: data for name, data in (MESHES | CLOUDS).items() if name[-3:].lower() not in ("obj", "xyz")}
COUNTED["binary.stl"] = binary_stl(CUBE, b"solid part")


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.9])
def test_an_empty_or_cut_off_file_is_refused_by_name(tmp_path, name, share):
    content = COUNTED[name]
    with pytest.raises(BadInput, match=f"{name}.*" + {0: "empty", 0.05: "", 0.5: ""}.get(share, "cut off")):
        read_model(save(tmp_path / name, content[: int(share * len(content))]))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", "facet 0 names a vertex"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2", "cut off or damaged: line 4"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "not a finite number"),
        ("a.obj", "<html>Not found</html>", "no facets and no points"),
        ("a.xyz", "x,y,z,intensity\n1,2,3,180\n1,,3,180\n4,5,6,180\n", "'1,,3,180' is not a point"),
        ("a.xyz", "1;n/a;3\n1;2;3\n", "'1;n/a;3' is not a point"),
        ("a.fbx", "Kaydara", r"\.stl, \.obj"),
        ("a.stl", "version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a.stl", bytes(80) + (6_000_000).to_bytes(4, "little"), "limit is 5,000,000"),
        ("a.ply", "ply\nformat ascii 1.0\nelement vertex 30000000\nend_header\n", "limit is 20,000,000"),
        ("a.dae", dae(CUBE, nodes='<node><instance_node url="b.dae#x"/></node>'), "b.dae#x"),
        ("a.glb", glb(*gltf([], [], extensionsRequired=["EXT_meshopt_compression"])), "EXT_meshopt"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_file_gets_its_cause(tmp_path, name, content, message):
    with pytest.raises(BadInput, match=message):
        read_model(save(tmp_path / name, content))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "a.stl", "wb") as file:
        file.truncate(1_200_000_000)
    with pytest.raises(BadInput, match="1,200 MB; the limit is 1,000 MB"):
        read_model(tmp_path / "a.stl")


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian"])
def test_polygons_of_mixed_sizes_keep_their_order_and_their_notches(tmp_path, encoding):
    notched = [[0, 0, 0], [3, 0, 0], [3, 3, 0], [2, 3, 0], [2, 1, 0], [1, 1, 0], [1, 3, 0], [0, 3, 0]]
    content = ply([*notched, [0, 0, 5]], [[0, 1, 8], list(range(8)), [0, 8, 7]], encoding)
    mesh = read_mesh(tmp_path / "a.ply", content)
    assert mesh.faces[[0, -1]].tolist() == [[0, 1, 8], [0, 8, 7]]
    assert mesh.areas[1:-1].sum() == pytest.approx(7)
    assert np.allclose(mesh.normals[1:-1], [0, 0, 1])


def test_obj_materials_do_not_reorder_facets(tmp_path):
    faces = [f"usemtl {'ab'[at % 2]}\n" + rows([face - 8], "f ") for at, face in enumerate(CUBE.faces)]
    mesh = read_mesh(tmp_path / "a.obj", rows(CUBE.vertices, "v ") + "".join(faces))
    assert np.array_equal(mesh.faces, CUBE.faces)


def test_collada_nodes_unit_and_up_axis(tmp_path):
    nodes = """<node><translate>10 0 0</translate><rotate>0 0 1 90</rotate><instance_node url="#part"/>
        <node><scale>1 1 -1</scale><instance_node url="#part"/></node></node>"""
    path = save(tmp_path / "a.dae", dae(CUBE, '<unit meter="0.5"/><up_axis>Y_UP</up_axis>', nodes))
    mesh = check_scene(settings_for(tmp_path, path))[0].structure
    x, y, z = CUBE.centroids.T
    expected = np.vstack([np.column_stack([10 - y, side * z, x]) for side in (-1, 1)]) / 2
    assert np.allclose(mesh.centroids, expected)


def test_gltf_nodes_come_in_order_and_a_mirror_keeps_its_outside(tmp_path):
    nodes = [{"children": [1, 2], "translation": [9, 0, 0]}, {"mesh": 0}, {"mesh": 0, "scale": [-1, 1, 1]}]
    header, buffer = gltf(nodes, [0])
    header["buffers"][0]["uri"] = "my%20cube.bin"
    with pytest.raises(BadInput, match=r"my cube\.bin does not exist"):
        read_mesh(tmp_path / "a.gltf", json.dumps(header))
    save(tmp_path / "my cube.bin", buffer)
    mesh = read_mesh(tmp_path / "a.gltf", json.dumps(header))
    assert np.allclose(mesh.centroids - [9, 0, 0], np.vstack([CUBE.centroids, CUBE.centroids * [-1, 1, 1]]))
    assert np.allclose(mesh.normals[12:], CUBE.normals * [-1, 1, 1])
    assert check_scene(settings_for(tmp_path, tmp_path / "a.gltf"))[1].extents_m == (2.25, 3, 2)


def test_las_in_feet_says_so(tmp_path):
    system = 'PROJCS["plane",GEOGCS["NAD83",UNIT["degree",0.0174]],UNIT["US survey foot",0.3048006]]'
    assert read_model(save(tmp_path / "a.las", las(False, system))).unit == 0.3048006


def test_survey_coordinates_in_32_bit_floats_get_a_warning(tmp_path):
    path = save(tmp_path / "a.stl", binary_stl(FAR))
    assert "0.5 m apart" in check_scene(settings_for(tmp_path, path))[1].warnings[0]


def test_every_reference_file_reads_as_expected(shared, tmp_path):
    for line in (shared / "formats/expected.jsonl").read_text().splitlines():
        expected = json.loads(line)
        _, report = check_scene(settings_for(tmp_path, shared / "formats" / expected["file"]))
        assert report.source_facets == expected.get("source_facets"), line
        assert report.source_points == expected.get("source_points"), line
        if "sorted_extents_m" in expected:
            assert sorted(report.extents_m) == pytest.approx(expected["sorted_extents_m"], rel=1e-3), line
