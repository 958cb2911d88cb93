"""From settings to the scene: read, scale, mend, choose the targets, add the surroundings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import BUILT_IN, box
from deepc_inspection.scene.formats.model import Model
from deepc_inspection.scene.repair import repair
from deepc_inspection.scene.scene import Scene
from deepc_inspection.scene.structure import METRES, Structure, load_model
from deepc_inspection.scene.targets import select_targets
from deepc_inspection.scene.topology import subset
from deepc_inspection.settings import Settings
from deepc_inspection.settings.section import Box
from deepc_inspection.settings.site import StructureSettings

PLAUSIBLE_SIZE_M = (0.1, 2_000.0)
SURVEY_DISTANCE_M = 10_000.0
FLOOR_HEIGHT_M = 0.5
COARSE_RESOLUTION_M = 0.01


@dataclass
class SceneReport:
    """What was read, and what was done to it.

    Attributes:
        source_facets: as read, polygons triangulated, before any repair. None for a point cloud.
        source_points: as read. None for a mesh.
        extents_m: along x, y and z, with z up.
    """

    source_facets: int | None
    source_points: int | None
    extents_m: tuple[float, ...]
    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def build_scene(settings: Settings) -> tuple[Scene, SceneReport]:
    """The scene to fly in. Raises BadInput if there is none."""
    scene, report = check_scene(settings)
    if scene is None:
        raise BadInput(report.warnings[-1])
    return scene, report


def check_scene(settings: Settings) -> tuple[Scene | None, SceneReport]:
    """As `build_scene`, but an implausible size or a lack of surface gives no scene and a last warning."""
    name = settings.structure.mesh
    model = load_model(name, settings.structure)
    points = model.vertices[np.isfinite(model.vertices).all(axis=1)]
    report = _describe(model, points)
    if settings.structure.units is None and (doubt := _doubt_size(name, report.extents_m, model.unit or 1)):
        report.warnings.append(doubt)
        return None, report
    structure = _surface(model, points, settings.structure)
    if structure is None:
        lack = "too few points to make a surface" if model.faces is None else "no facet with an area"
        report.warnings.append(f"{name} has {lack}")
        return None, report
    report.repairs += structure.repairs

    chosen = select_targets(structure, settings)
    report.warnings += chosen.warnings
    if (mode := settings.visibility.mode) != "ray":
        report.warnings.append(
            f"visibility.mode is {mode}, so a target can count as inspected without being seen"
        )
    obstacles = _shapes(settings.structure.obstacles, settings.structure, report)
    # Inner shells are no surface to inspect, but they go on blocking flight and sight.
    if (inner := structure.sealed & ~structure.needless).any():
        obstacles.append(subset(structure.mesh, inner))
    no_fly = _shapes(settings.structure.no_fly, settings.structure, report)
    scene = Scene(
        structure=chosen.mesh,
        facets=chosen.facets,
        rewards=chosen.rewards,
        floor=_floor(chosen.mesh, points, settings, report),
        obstacles=Mesh.join(obstacles) if obstacles else None,
        no_fly=Mesh.join(no_fly) if no_fly else None,
        points=structure.points,
    )
    return scene, report


def _describe(model: Model, points: Floats) -> SceneReport:
    report = SceneReport(
        source_facets=None if model.faces is None else len(model.faces),
        source_points=len(model.vertices) if model.faces is None else None,
        extents_m=tuple(np.ptp(points, axis=0).tolist()),
    )
    if model.unit != 1:
        report.repairs.append(f"scaled to metres by {model.unit:g}")
    if model.up != "z":
        report.repairs.append(f"turned from {model.up} up to z up")
    if len(points) < len(model.vertices):
        report.repairs.append(f"dropped {len(model.vertices) - len(points):,} points with no position")
    if model.resolution > COARSE_RESOLUTION_M:
        report.warnings.append(
            f"the file stores 32-bit floats, which this far from the origin are {model.resolution:.2g} m "
            "apart: export it as text, with doubles, or nearer to the origin"
        )
    return report


def _doubt_size(name: str, extents: Sequence[float], unit: float) -> str | None:
    least, most = PLAUSIBLE_SIZE_M
    if least <= max(extents) <= most:
        return None
    sizes = {units: max(extents) / unit * metres for units, metres in METRES.items()}
    guesses = [f"{size:.4g} m with --units {units}" for units, size in sizes.items() if least <= size <= most]
    return (
        f"{name} measures {' × '.join(f'{extent:g}' for extent in extents)} m, which is implausible (under "
        f"{least:g} m or over {most:g} m). Give its unit with --units {'|'.join(METRES)} (structure.units)"
        + (f": it would be {', '.join(guesses)}" if guesses else "")
    )


def _surface(model: Model, points: Floats, settings: StructureSettings) -> Structure | None:
    if model.faces is not None:
        mesh = Mesh(model.vertices, model.faces)
        return Structure.sound(mesh, []) if settings.mesh in BUILT_IN else repair(mesh, settings.keep_winding)
    from deepc_inspection.scene.reconstruction import reconstruct

    return reconstruct(points)


def _shapes(shapes: Sequence[Path | Box], settings: StructureSettings, report: SceneReport) -> list[Mesh]:
    """Boxes are in metres with z up. Files follow `units` and `up`, as the structure's does."""
    meshes = []
    for shape in shapes:
        if isinstance(shape, Box):
            meshes.append(box(shape.min, shape.max))
            continue
        model = load_model(str(shape), settings)
        if model.faces is None:
            raise BadInput(f"{shape} is a point cloud; an obstacle or a no-fly zone must be a mesh or a box")
        meshes.append(Mesh(model.vertices, model.faces))
        extents = np.ptp(model.vertices, axis=0).tolist()
        if settings.units is None and (doubt := _doubt_size(str(shape), extents, model.unit or 1)):
            report.warnings.append(doubt)
    return meshes


def _floor(mesh: Mesh, points: Floats, settings: Settings, report: SceneReport) -> float:
    if settings.limits.floor is not None:
        return settings.limits.floor
    # The surface round a cloud reaches a little lower than its points.
    lowest = float(max(mesh.bounds[0, 2], points[:, 2].min()))
    if np.linalg.norm(mesh.bounds[:, :2].mean(axis=0)) <= SURVEY_DISTANCE_M:
        return min(0.0, lowest) + FLOOR_HEIGHT_M
    report.repairs.append(
        f"took these as survey coordinates, where z = 0 is not the ground: the floor is "
        f"{lowest + FLOOR_HEIGHT_M:.2f} m, {FLOOR_HEIGHT_M} m above the lowest vertex (see limits.floor)"
    )
    return lowest + FLOOR_HEIGHT_M
