"""Writes meshes and clouds in each format, and builds scenes from them."""

import numpy as np

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.build import build_scene

SURVEY = np.array([500_000.0, 5_400_000.0, 300.0])


def rows(array, prefix=""):
    return "".join(prefix + " ".join(map(repr, row)) + "\n" for row in np.asarray(array).tolist())


def obj(mesh):
    return (rows(mesh.vertices, "v ") + rows(mesh.faces + 1, "f ")).encode()


def off(mesh):
    header = f"OFF\n{len(mesh.vertices)} {len(mesh.faces)} 0\n"
    return (header + rows(mesh.vertices) + rows(mesh.faces, "3 ")).encode()


def text_stl(mesh):
    loops = (rows(corners, "  vertex ") for corners in mesh.vertices[mesh.faces])
    facets = "".join(f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
    return f"solid part\n{facets}endsolid part\n".encode()


def binary_stl(mesh, header=b""):
    facets = (bytes(12) + corners.astype("<f4").tobytes() + bytes(2) for corners in mesh.vertices[mesh.faces])
    return header.ljust(80) + len(mesh.faces).to_bytes(4, "little") + b"".join(facets)


def ply(vertices, polygons, encoding="ascii"):
    kind = "float" if encoding == "ascii" else "double"
    header = (
        f"ply\nformat {encoding} 1.0\nelement vertex {len(vertices)}\n"
        + "".join(f"property {kind} {axis}\n" for axis in "xyz")
        + f"element face {len(polygons)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    if encoding == "ascii":
        return (header + rows(vertices) + "".join(rows([[len(each), *each]]) for each in polygons)).encode()
    order = ">" if "big" in encoding else "<"
    faces = b"".join(bytes([len(each)]) + np.array(each, f"{order}i4").tobytes() for each in polygons)
    return header.encode() + np.array(vertices, f"{order}f8").tobytes() + faces


def dae(mesh, asset="<up_axis>Z_UP</up_axis>", nodes='<node><instance_node url="#part"/></node>'):
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1"><asset>{asset}</asset>
<library_images><image id="paint"><init_from>absent.jpg</init_from></image></library_images>
<library_geometries><geometry id="shape"><mesh>
<source id="xyz"><float_array>{rows(mesh.vertices)}</float_array>
<technique_common><accessor stride="3"/></technique_common></source>
<vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
<triangles material="absent"><input semantic="VERTEX" source="#corners" offset="0"/>
<p>{rows(mesh.faces)}</p></triangles></mesh></geometry></library_geometries>
<library_nodes><node id="part"><instance_geometry url="#shape"/></node></library_nodes>
<library_visual_scenes><visual_scene id="site">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#site"/></scene></COLLADA>""".encode()


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def moved(mesh, offset=0.0, scale=1.0):
    return Mesh(mesh.vertices * scale + offset, mesh.faces)


def rewound(mesh, share=1.0):
    backwards = np.random.default_rng(5).random((len(mesh.faces), 1)) < share
    return Mesh(mesh.vertices, np.where(backwards, mesh.faces[:, ::-1], mesh.faces))


def settings_for(folder, mesh, targets="random:5", **overrides):
    """`mesh` is a Mesh or a path; `targets` a choice or a file's text; overrides are named section__key."""
    path = save(folder / "mesh.obj", obj(mesh)) if isinstance(mesh, Mesh) else mesh
    select = save(folder / "targets.csv", targets) if "\n" in targets else targets
    named = {name.replace("__", "."): value for name, value in overrides.items()}
    return load_settings(None, {"structure.mesh": path, "targets.select": select, **named})


def scene_for(*arguments, **overrides):
    return build_scene(settings_for(*arguments, **overrides))
