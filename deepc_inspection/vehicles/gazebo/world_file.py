"""Writes the mission's site and vehicle as a Gazebo world."""

from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.gazebo.skins import Skin, generated_skins, own_skins, plain_skin
from deepc_inspection.vehicles.lidar import grid_pattern
from deepc_inspection.vehicles.world import World

STEP_S = 0.005
COLOURS = {"ground": (118, 134, 100), "obstacles": (138, 127, 114), "unmapped": (214, 120, 40)}


def write_world(folder: Path, world: World, settings: Settings, origin: Floats, heading: float) -> list[str]:
    """Write world.sdf and its meshes, with the vehicle at `origin`. Gives notes for the user."""
    notes, solids, camera = [], {}, settings.camera
    try:
        own = own_skins(settings)
    except ValueError as error:
        own = []
        notes.append(f"Any texture of the structure's own was not read, so it got a generated one: {error}.")
    for name, mesh in world.solids.items():
        skins = (
            [plain_skin(mesh, np.array(COLOURS[name]))] if name in COLOURS else own or generated_skins(mesh)
        )
        corners = mesh.vertices[mesh.faces]
        shape = _write_obj(folder / f"{name}.obj", corners - origin, np.zeros((len(corners), 3, 2)))
        solids[name] = {
            "shape": shape,
            "skins": [_write_skin(folder / f"{name}_{k}", skin, origin) for k, skin in enumerate(skins)],
        }
    lidar = None
    if settings.lidar.range:
        azimuths, elevations = grid_pattern(settings.lidar)
        mounting = (*settings.lidar.offset, *settings.lidar.angles)
        lidar = dict(settings.lidar) | {"mounting": mounting, "azimuths": azimuths, "elevations": elevations}
    source = (files(__package__) / "world.sdf").read_text(encoding="utf-8")
    text = jinja2.Template(source, autoescape=True).render(
        step=STEP_S,
        solids=solids,
        heading=heading,
        lidar=lidar,
        camera={
            "offset": camera.offset,
            "size": camera.rendered_pixels,
            "fov": 2 * np.arctan(camera.footprint[0] / 2 / camera.range),
        },
    )
    (folder / "world.sdf").write_text(text, encoding="utf-8")
    return notes


def _write_skin(stem: Path, skin: Skin, origin: Floats) -> tuple[Path, Path]:
    skin.image.save(stem.with_suffix(".png"), compress_level=0)
    return _write_obj(stem.with_suffix(".obj"), skin.corners - origin, skin.uv), stem.with_suffix(".png")


def _write_obj(path: Path, corners: Floats, uv: Floats) -> Path:
    """With normals, which Gazebo crashes without, and in both windings: it neither sees nor feels a back."""
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    normals[~normals.any(axis=1), 2] = 1
    facet = np.arange(len(corners))[:, None]
    front = np.stack(np.broadcast_arrays(*2 * [3 * facet + [1, 2, 3]], facet + 1), axis=2)
    back = front[:, ::-1] + [0, 0, len(corners)]
    with path.open("w") as file:
        np.savetxt(file, corners.reshape(-1, 3), "v %.5f %.5f %.5f")
        np.savetxt(file, uv.reshape(-1, 2), "vt %.6f %.6f")
        np.savetxt(file, np.vstack([normals, -normals]), "vn %.4f %.4f %.4f")
        np.savetxt(file, np.vstack([front, back]).reshape(-1, 9), "f" + 3 * " %d/%d/%d")
    return path
