"""What a solid looks like: its file's own textures and colours, or generated ones."""

import math
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import trimesh
from PIL import Image

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import BUILT_IN
from deepc_inspection.scene.build import read_structure
from deepc_inspection.settings import Settings

# A generated texture has detail of every size, as photogrammetry needs, and repeats after so many metres.
TILE_PIXELS, TILE_M = 2048, 24.0
TEXTURED_FORMATS = (".obj", ".glb", ".gltf", ".dae", ".ply")


class Skin(NamedTuple):
    """`corners`, (F, 3, 3), are in the mesh's frame. `uv`, (F, 3, 2), counts from the image's lower left."""

    corners: Floats
    uv: Floats
    image: Image.Image


def generated_skins(mesh: Mesh) -> list[Skin]:
    """Each of the six sides gets a texture of its own, so that no two of them look alike."""
    axes = np.abs(mesh.normals).argmax(axis=1)
    sides = 2 * axes + (mesh.normals[np.arange(len(axes)), axes] > 0)
    skins = []
    for side in np.unique(sides).tolist():
        corners = mesh.vertices[mesh.faces[sides == side]]
        skins.append(
            Skin(corners, np.delete(corners - mesh.bounds[0], side // 2, axis=2) / TILE_M, _stone(side))
        )
    return skins


def plain_skin(mesh: Mesh, colours: Floats) -> Skin:
    """`colours`, (F, 3) or (3,), from 0 to 255. Each facet points at the middle of a patch of its colour."""
    palette, entry = np.unique(
        np.broadcast_to(colours, (len(mesh.faces), 3)).astype(np.uint8), axis=0, return_inverse=True
    )
    side = math.ceil(math.sqrt(len(palette)))
    patches = np.resize(palette, (side, side, 3))[::-1].repeat(4, axis=0).repeat(4, axis=1)
    uv = (np.column_stack(np.divmod(entry.ravel(), side)[::-1]) + 0.5) / side
    return Skin(mesh.vertices[mesh.faces], np.repeat(uv[:, None], 3, axis=1), Image.fromarray(patches))


def own_skins(settings: Settings) -> list[Skin]:
    """Those of the structure's file; none if it has no texture and no colour.

    Raises ValueError if it has some that cannot be laid on the structure.
    """
    name = settings.structure.mesh
    if name in BUILT_IN or Path(name).suffix.lower() not in TEXTURED_FORMATS:
        return []
    try:
        parts: list[Any] = [
            part for part in trimesh.load_scene(name, process=False).dump() if hasattr(part, "faces")
        ]
    except Exception as error:  # trimesh raises many kinds
        raise ValueError(str(error)) from error
    if not any(_image_of(part) or part.visual.kind in ("face", "vertex") for part in parts):
        return []
    model, conversion, _ = read_structure(settings)
    meshes = [Mesh(conversion(np.array(part.vertices)), np.array(part.faces)) for part in parts]
    bounds = Mesh(
        model.vertices[np.unique(model.faces if model.faces is not None else 0)], np.zeros((0, 3), int)
    ).bounds
    if np.abs(Mesh.join(meshes).bounds - bounds).max() > 0.01 * np.ptp(bounds, axis=0).max():
        raise ValueError("its textured parts do not lie where the structure does")
    return [skin for part, mesh in zip(parts, meshes, strict=True) for skin in _skins_of(part, mesh)]


def _skins_of(part: Any, mesh: Mesh) -> list[Skin]:
    if image := _image_of(part):
        return [Skin(mesh.vertices[mesh.faces], np.array(part.visual.uv)[mesh.faces], image.convert("RGB"))]
    if part.visual.kind in ("face", "vertex"):
        return [plain_skin(mesh, part.visual.face_colors[:, :3])]
    return generated_skins(mesh)


def _image_of(part: Any) -> Image.Image | None:
    if getattr(part.visual, "uv", None) is None:
        return None
    image = getattr(part.visual.material, "image", None) or getattr(
        part.visual.material, "baseColorTexture", None
    )
    return image if image and max(image.size) > 2 else None  # trimesh fills a missing one in with 2 × 2


@cache
def _stone(seed: int) -> Image.Image:
    random, shade = np.random.default_rng(seed), np.zeros((4, 4), np.float32)
    while len(shade) < TILE_PIXELS // 2:
        finer = Image.fromarray(shade).resize((2 * len(shade),) * 2, Image.Resampling.BICUBIC)
        shade = np.array(finer) + random.standard_normal(finer.size, np.float32) * (
            1.0 if 64 <= finer.width <= 512 else 0.5
        )
    colours = np.clip(175 + 22 * shade[..., None] + [22, 6, -16], 0, 255).astype(np.uint8)
    return Image.fromarray(colours).resize((TILE_PIXELS,) * 2, Image.Resampling.BICUBIC)
