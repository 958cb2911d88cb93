"""From settings to the scene: read, convert, mend, find the ground, choose targets, add the surroundings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import BUILT_IN, box
from deepc_inspection.scene import plausibility
from deepc_inspection.scene.coordinates import Conversion, open_model
from deepc_inspection.scene.floor import FLOOR_HEIGHT_M, doubt_floor, guess_floor, in_survey_coordinates
from deepc_inspection.scene.formats.model import Model
from deepc_inspection.scene.repair import repair
from deepc_inspection.scene.scene import Scene
from deepc_inspection.scene.strays import find_strays
from deepc_inspection.scene.structure import Structure
from deepc_inspection.scene.survey import with_terrain
from deepc_inspection.scene.targets import select_targets
from deepc_inspection.scene.thinning import covering_balls
from deepc_inspection.scene.topology import subset
from deepc_inspection.settings import Settings
from deepc_inspection.settings.section import Box, check_on_earth
from deepc_inspection.settings.site import StructureSettings

COARSE_RESOLUTION_M = 0.01
# A site's far side, and its obstacles, are within this distance of it.
LARGEST_SITE_M = 20_000.0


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
    model, conversion, report = read_structure(settings)
    if refusal := _refusal(model, conversion, settings.structure, report):
        report.warnings.append(refusal)
        return None, report
    structure = _surface(model, settings.structure)
    if structure is None:
        lack = "too few points to make a surface" if model.faces is None else "no facet with an area"
        report.warnings.append(f"{name} has {lack}")
        return None, report
    if name not in BUILT_IN or settings.structure.ground == "scanned":
        structure = with_terrain(structure, model.classes, settings.structure)
    report.repairs += structure.repairs
    if name not in BUILT_IN and not conversion.crs and not structure.terrain:
        report.warnings += _doubts(model, structure, settings.structure, report)

    chosen = select_targets(structure, settings, conversion)
    report.warnings += chosen.warnings
    if (mode := settings.visibility.mode) != "ray":
        report.warnings.append(
            f"visibility.mode is {mode}, so a target can count as inspected without being seen"
        )
    obstacles, wires = _shapes(
        settings.structure.obstacles, settings.structure, conversion, structure, report
    )
    # Inner shells are no surface to inspect, but they go on blocking flight and sight.
    if (inner := structure.sealed & ~structure.needless).any():
        obstacles.append(subset(structure.mesh, inner))
    no_fly, more = _shapes(settings.structure.no_fly, settings.structure, conversion, structure, report)
    all_wires = np.vstack([model.wires, *wires, *more])
    if len(all_wires):
        report.repairs.append(f"took {len(all_wires):,} lines and loose points as wires, which block flight")
    points, radius = (None, 0.0) if structure.points is None else covering_balls(structure.points)
    scene = Scene(
        structure=chosen.mesh,
        facets=chosen.facets,
        rewards=chosen.rewards,
        floor=0.0,
        obstacles=Mesh.join(obstacles) if obstacles else None,
        no_fly=Mesh.join(no_fly) if no_fly else None,
        points=points if points is not None and len(points) else None,
        point_radius=radius,
        terrain=structure.terrain,
        wires=all_wires if len(all_wires) else None,
        georeference=conversion.georeference,
    )
    return _with_floor(scene, model.vertices, settings, report), report


def read_structure(settings: Settings) -> tuple[Model, Conversion, SceneReport]:
    """The structure's file in the mesh's coordinates, without points that are stray or have no position."""
    model = open_model(settings.structure.mesh)
    facets, points = (None, len(model.vertices)) if model.faces is None else (len(model.faces), None)
    report = SceneReport(facets, points, (), warnings=list(model.warnings))
    conversion = Conversion.of(model, settings.structure, report.warnings)
    dropped = []
    if model.faces is None:
        placed = np.asarray(np.isfinite(model.vertices).all(axis=1))
        if not placed.all():
            dropped.append(f"dropped {(~placed).sum():,} points with no position")
            model = model.with_points(placed)
        if (stray := find_strays(model.vertices, conversion.metres)).any():
            first = ", ".join(f"{axis:.10g}" for axis in model.vertices[stray.argmax()])
            report.warnings.append(
                f"left out {stray.sum():,} stray points far from the rest, such as ({first})"
            )
            model = model.with_points(~stray)
    conversion = conversion.placed(model.vertices, settings.frame)
    # By column, a cloud's bounds take a tenth of the time.
    vertices = np.asarray(conversion(model.vertices), order="F" if model.faces is None else "C")
    model = replace(model, vertices=vertices, wires=conversion(model.wires))
    report.extents_m = tuple(np.ptp(model.vertices, axis=0).tolist())
    report.repairs += [*conversion.notes(), *dropped, *model.notes]
    if (resolution := model.resolution * conversion.metres.max()) > COARSE_RESOLUTION_M:
        report.warnings.append(
            f"the file stores 32-bit floats, which this far from the origin are {resolution:.2g} m "
            "apart: export it as text, with doubles, or nearer to the origin"
        )
    return model, conversion, report


def _refusal(
    model: Model, conversion: Conversion, settings: StructureSettings, report: SceneReport
) -> str | None:
    """Why these coordinates cannot be flown, if they cannot."""
    name = settings.mesh
    if not conversion.crs and (why := plausibility.not_on_a_plane(name, model.vertices, conversion.unit)):
        return why
    if settings.units is None and (
        why := plausibility.impossible_size(name, report.extents_m, conversion.unit)
    ):
        return why
    if max(report.extents_m) > LARGEST_SITE_M:
        size = max(report.extents_m)
        return f"{name} is {size:,.0f} m long; the limit is {LARGEST_SITE_M:,.0f} m. Check --units"
    try:
        check_on_earth(tuple(model.vertices[0].tolist()))
    except ValueError as error:
        return f"{name}: the point {error}"
    return None


def _surface(model: Model, settings: StructureSettings) -> Structure | None:
    if model.faces is not None:
        mesh = Mesh(model.vertices, model.faces)
        return Structure.sound(mesh, []) if settings.mesh in BUILT_IN else repair(mesh, settings.keep_winding)
    from deepc_inspection.scene.reconstruction import reconstruct

    return reconstruct(model.vertices)


def _doubts(
    model: Model, structure: Structure, settings: StructureSettings, report: SceneReport
) -> list[str]:
    """Warnings on a unit or an up axis that neither the file nor the user gave."""
    doubts = []
    if settings.units is None and model.unit is None:
        doubts.append(plausibility.unlikely_size(settings.mesh, report.extents_m))
    if settings.up is None and model.up == "z":
        mesh = structure.mesh
        spread = model.vertices if model.faces is None else mesh.sample(np.arange(len(mesh.faces)), 20_000)[0]
        doubts.append(plausibility.lies_on_its_side(settings.mesh, spread[:: len(spread) // 50_000 + 1]))
    return [doubt for doubt in doubts if doubt]


def read_shapes(shapes: Sequence[Path | Box], settings: Settings, structure: Mesh) -> list[Mesh]:
    """Further meshes, read as `structure.obstacles` are."""
    if all(isinstance(shape, Box) for shape in shapes):
        return [box(shape.min, shape.max) for shape in shapes if isinstance(shape, Box)]
    _, conversion, report = read_structure(settings)
    return _shapes(shapes, settings.structure, conversion, Structure.sound(structure, []), report)[0]


def _shapes(
    shapes: Sequence[Path | Box],
    settings: StructureSettings,
    site: Conversion,
    structure: Structure,
    report: SceneReport,
) -> tuple[list[Mesh], list[Floats]]:
    """Meshes and wires. Boxes are in the mesh's coordinates.

    Files follow `units` and `up`, and the structure's coordinate system if that puts them nearer to it.
    """
    meshes, wires = [], []
    for shape in shapes:
        if isinstance(shape, Box):
            meshes.append(box(shape.min, shape.max))
            continue
        model = open_model(str(shape))
        if model.faces is None and not len(model.wires):
            raise BadInput(f"{shape} is a point cloud; an obstacle or a no-fly zone must be a mesh or a box")
        report.warnings += [f"{shape}: {warning}" for warning in model.warnings]
        ways = [Conversion.of(model, settings.model_copy(update={"crs": None}), report.warnings)]
        ways += [replace(site, up=ways[0].up)] if site.crs else []
        away = [np.linalg.norm(way(model.vertices[:1]) - structure.mesh.bounds.mean(axis=0)) for way in ways]
        conversion = ways[int(np.nanargmin(away))]
        vertices = conversion(model.vertices)
        wires.append(conversion(model.wires))
        meshes += [] if model.faces is None else [Mesh(vertices, model.faces)]
        extents = np.ptp(vertices, axis=0).tolist()
        if settings.units is None and (
            doubt := plausibility.impossible_size(str(shape), extents, conversion.unit)
        ):
            report.warnings.append(doubt)
        elif np.nanmin(away) > LARGEST_SITE_M:
            report.warnings.append(f"{shape} lies {np.nanmin(away) / 1000:,.0f} km from the structure")
    return meshes, wires


def _with_floor(scene: Scene, points: Floats, settings: Settings, report: SceneReport) -> Scene:
    if settings.limits.floor is not None:
        return replace(scene, floor=settings.limits.floor)
    if scene.terrain:
        return replace(scene, floor=float(scene.terrain.ground.outer.min()) + FLOOR_HEIGHT_M)
    # The surface round a cloud reaches a little lower than its points.
    mesh = scene.structure
    lowest = float(max(mesh.bounds[0, 2], points[:, 2].min()))
    floor, warning = guess_floor(mesh, lowest), doubt_floor(mesh, lowest, report.source_facets is None)
    if in_survey_coordinates(mesh):
        report.repairs.append(
            f"took these as survey coordinates, where z = 0 is not the ground: the floor is "
            f"{floor:.2f} m, {FLOOR_HEIGHT_M} m above the lowest vertex (see limits.floor)"
        )
    report.warnings += [warning] if warning else []
    guessed = bool(warning) or in_survey_coordinates(mesh) or abs(lowest) > FLOOR_HEIGHT_M
    return replace(scene, floor=floor, floor_guessed=guessed, floor_warning=warning)
