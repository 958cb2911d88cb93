"""From a mended mesh or a cloud to its terrain, as `structure.ground` asks."""

from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.ground import find_ground
from deepc_inspection.scene.layers import ROUGHNESS_M, STEEPEST
from deepc_inspection.scene.roofs import find_infill
from deepc_inspection.scene.structure import Structure
from deepc_inspection.scene.terrain import Terrain
from deepc_inspection.scene.thinning import MOST_POINTS
from deepc_inspection.scene.topology import find_shells
from deepc_inspection.settings.site import StructureSettings

MESH_SAMPLES = 200_000
GROUND_CLASS, BRIDGE_DECK_CLASS = 2, 17  # As LAS numbers them.


def with_terrain(structure: Structure, classes: Ints | None, settings: StructureSettings) -> Structure:
    """The structure with its terrain, if it holds any. `classes`, (P,), are those of its points."""
    if settings.ground == "none":
        return structure
    may_be_ground, may_be_roof, known = None, None, False
    if structure.points is None:
        points, may_be_ground = _samples(structure)
    else:
        points = structure.points
        if classes is not None:
            known, may_be_roof = (classes == GROUND_CLASS).sum() >= 3, classes != BRIDGE_DECK_CLASS
            may_be_ground = classes == GROUND_CLASS if known else None
    ground = find_ground(points, may_be_ground, known, settings.ground == "scanned")
    if ground is None:
        if settings.ground == "scanned":
            raise BadInput(
                f"structure.ground is scanned, but nothing in {settings.mesh} is level enough to be it"
            )
        return structure

    height = points[:, 2] - ground.height(points)
    infill = find_infill(points, height, ground, may_be_roof)
    if structure.points is not None:
        # The ground stands for the points inside it. Of a dense scan, it takes in the noise as well.
        noise = height[np.abs(height) < ROUGHNESS_M / 2] if len(points) > MOST_POINTS else ()
        lift = max(float(np.percentile(noise, 99.5)), 0.0) if len(noise) else 0.0
        ground = replace(ground, outer=ground.outer + lift)
        structure = replace(structure, points=points[height > lift])
    terrain = Terrain(ground, infill)
    notes = [
        f"took {'the points of class 2' if known else 'the lowest sheet'} as solid ground, and continued it "
        "beyond the scan (see structure.ground)"
    ]
    if terrain.infill:
        notes.append("took the unscanned space under roofs as solid")
    if structure.points is None and not settings.keep_winding:
        structure = _face_up(structure, terrain)
    return replace(structure, terrain=terrain, repairs=structure.repairs + notes)


def _samples(structure: Structure) -> tuple[Floats, Bools]:
    """Points on a mesh, and which may be ground: none on a wall, or on the bottom of a closed body."""
    facets = np.flatnonzero(structure.outer & (structure.mesh.areas > 0))
    mesh = Mesh(structure.mesh.vertices, structure.mesh.faces[facets])
    points, chosen = mesh.sample(np.arange(len(facets)), MESH_SAMPLES)
    rise = mesh.normals[chosen, 2]
    level = np.abs(rise) > 1 / np.hypot(1, STEEPEST + 0.2)
    if (level & (rise < 0)).any():
        shells = find_shells(mesh)
        level &= (rise > 0) | ~shells.closed[shells.label[chosen]]
    return points, level


def _face_up(structure: Structure, terrain: Terrain) -> Structure:
    """Reverse a terrain that is wound downward, as a valley's is when it is taken for a shell inside out."""
    mesh = structure.mesh
    offset = mesh.centroids[:, 2] - terrain.ground.height(mesh.centroids)
    on_ground = structure.outer & (np.abs(offset) < ROUGHNESS_M)
    upward = (mesh.areas * mesh.normals[:, 2])[on_ground]
    if upward.sum() > -0.5 * np.abs(upward).sum():
        return structure
    shells = find_shells(Mesh(mesh.vertices, mesh.faces[structure.outer]))
    label, areas = shells.label, mesh.areas[structure.outer]
    downward = np.bincount(label, areas * (on_ground & (mesh.normals[:, 2] < 0))[structure.outer])
    turn = np.flatnonzero(structure.outer)[
        (~shells.closed & (downward > 0.3 * np.bincount(label, areas)))[label]
    ]
    faces = mesh.faces.copy()
    faces[turn] = faces[turn, ::-1]
    note = f"reversed {len(turn):,} facets of ground that faced down"
    return replace(structure, mesh=Mesh(mesh.vertices, faces), repairs=[*structure.repairs, note])
