"""The three ways to choose targets: a random draw, a file, or the whole surface."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.coordinates import Conversion
from deepc_inspection.scene.formats.model import MAX_FACETS
from deepc_inspection.scene.patches import find_patches
from deepc_inspection.scene.structure import Structure
from deepc_inspection.scene.subdivision import subdivide
from deepc_inspection.scene.terrain import Terrain
from deepc_inspection.scene.topology import edge_lengths, subset
from deepc_inspection.settings import Settings
from deepc_inspection.settings.section import Box
from deepc_inspection.tables import Table, read_table

MAX_TARGETS = 100_000
MAX_REWARD = 1e9
RANDOM_REWARDS = (1, 20)
# The default patch size, as a share of the picture's side at full range, and the degrees that it may bend.
# A real camera's pictures overlap by their margins, so it loses area on curves sooner than at their edges.
IDEAL_PATCH, REAL_PATCH = (1 / 8, 45.0), (0.22, 30.0)
FAR_FROM_SURFACE_M = 2.0
FEWER = "Raise targets.patch_size, or choose a part with targets.region"


@dataclass(frozen=True, eq=False)
class Selection:
    """The triangles to plan against, the targets among them (I,), their rewards, and things to know."""

    mesh: Mesh
    facets: Ints
    rewards: Floats
    warnings: list[str]


def select_targets(structure: Structure, settings: Settings, conversion: Conversion) -> Selection:
    """The targets that `targets.select` and `targets.region` ask for."""
    select = settings.targets.select
    if select == "all":
        return _whole_surface(structure, settings)
    if select.partition(":")[0] == "random":
        return _random(structure, settings)
    if not Path(select).exists():
        raise BadInput(f"targets.select: {select} does not exist. Give random:N, all, or a CSV file")
    return _from_file(structure, Path(select), settings.targets.region, conversion)


def _random(structure: Structure, settings: Settings) -> Selection:
    """The draw is by index, so it does not change when the mesh is moved or scaled."""
    count = settings.targets.select.partition(":")[2]
    if not (count.isdecimal() and 1 <= float(count) <= MAX_TARGETS):
        raise BadInput(
            f"targets.select is {settings.targets.select}, but the N of random:N must be a whole number "
            f"from 1 to {MAX_TARGETS:,}"
        )
    mesh = subset(structure.mesh, structure.outer)
    candidates = _candidates(mesh, settings.targets.region, structure.terrain)
    random = np.random.default_rng(settings.mission.seed)
    facets = random.permutation(candidates)[: int(count)]
    rewards = random.integers(*RANDOM_REWARDS, len(facets), endpoint=True).astype(float)
    is_short = len(facets) < int(count) and "select" in settings.targets.model_fields_set
    few = [f"random:{count} takes all {len(facets)} facets: there are no more"] * is_short
    return Selection(mesh, facets, rewards, few)


def _whole_surface(structure: Structure, settings: Settings) -> Selection:
    """A target for each patch, with the patch's area as its reward."""
    share, bend = REAL_PATCH if settings.camera.real else IDEAL_PATCH
    share /= settings.quality.views**0.25  # each further view brings more edges, at which area is lost
    if farthest := settings.camera.max_distance:  # a whole picture is usable only with its corners that near
        share *= min(farthest / Camera(settings).reach, 1)
    size = settings.targets.patch_size or share * min(settings.camera.footprint)
    region = settings.targets.region
    outer = subset(structure.mesh, structure.outer)
    # A rough count on coarse pieces refuses a surface that is far too large before it is cut up.
    coarse = subdivide(outer, max(size, np.ptp(outer.bounds, axis=0).max() / 50), region) if region else outer
    inside = _inside(coarse.centroids, region)
    exposed = inside & ~structure.terrain.covers(coarse) if structure.terrain else inside
    _check_count(coarse.areas[exposed].sum() / size**2, size)
    if 2 * (edge_lengths(coarse).max(axis=1)[inside] // size).sum() > MAX_FACETS:
        raise BadInput(f"targets.select all would cut the mesh into over {MAX_FACETS:,} facets. {FEWER}")
    mesh = subset(subdivide(outer, size, region))
    facets, areas = find_patches(
        mesh, _candidates(mesh, region, structure.terrain), size, Surface(outer), bend
    )
    _check_count(len(facets), size)
    return Selection(mesh, facets, areas, [])


def _check_count(count: float, size: float) -> None:
    if count > MAX_TARGETS:
        raise BadInput(
            f"targets.select all makes about {count:,.0f} targets of {size:.3g} m; the limit is "
            f"{MAX_TARGETS:,}. {FEWER}"
        )


def _from_file(structure: Structure, path: Path, region: Box | None, conversion: Conversion) -> Selection:
    """A target that cannot be seen stays in the mesh, so that the planner reports it."""
    table = read_table(path, ["facet"], ["x", "y", "z"], ["lat", "lon", "alt"])
    if len(table.rows) > MAX_TARGETS:
        raise BadInput(f"{path} has {len(table.rows):,} targets; the limit is {MAX_TARGETS:,}")
    warnings = list(table.warnings)
    by_index = table.has("facet")
    named = _by_index(structure, table) if by_index else _by_position(structure, table, conversion, warnings)
    rewards = _rewards(table, warnings)
    inside = _inside(structure.mesh.centroids[named], region)
    if not inside.any():
        raise BadInput(f"no target of {path} lies inside targets.region")
    if not inside.all():
        warnings.append(
            f"targets.region leaves out {(~inside).sum()} of the {len(inside)} rows of {path.name}"
        )
    facets, first, target = np.unique(named[inside], return_index=True, return_inverse=True)
    if len(facets) < len(target):
        warnings.append(
            f"the {len(target)} rows of {path.name} name {len(facets)} distinct facets: "
            "the rewards of a repeated one are added up"
        )
    order = np.argsort(first)
    facets, rewards = facets[order], np.bincount(target, rewards[inside])[order]
    hidden = {"have no area": structure.mesh.areas == 0, "are sealed in": structure.sealed}
    if structure.terrain:
        hidden["are under the ground or a roof"] = structure.terrain.covers(structure.mesh)
    for why, unseen in hidden.items():
        if unseen[facets].any():
            listed = ", ".join(map(str, facets[unseen[facets]][:10]))
            warnings.append(
                f"{unseen[facets].sum()} targets {why} and cannot be seen: the file's facets {listed}"
            )
    kept = structure.outer.copy()
    kept[facets] = True
    return Selection(subset(structure.mesh, kept), (np.cumsum(kept) - 1)[facets], rewards, warnings)


def _by_index(structure: Structure, table: Table) -> Ints:
    if structure.points is not None:
        raise BadInput(f"{table.path} names facets, but a point cloud has none: give x, y and z columns")
    facets, count = table.integers("facet"), len(structure.twin)
    wrong = (facets < 0) | (facets >= count)
    if wrong.any():
        raise table.error(
            int(wrong.argmax()), "facet", f"is out of range: the mesh has facets 0 to {count - 1}"
        )
    return structure.twin[facets]


def _by_position(structure: Structure, table: Table, conversion: Conversion, warnings: list[str]) -> Ints:
    usable = ~structure.needless & (structure.mesh.areas > 0)
    if structure.terrain and (exposed := usable & ~structure.terrain.covers(structure.mesh)).any():
        usable = exposed
    facets = np.flatnonzero(usable)
    surface = Surface(subset(structure.mesh, facets))
    readings = _positions(table, conversion)
    found = [surface.nearest(np.nan_to_num(points, nan=1e300)) for points in readings]
    distances, _, nearest = min(found, key=lambda each: np.median(each[0]))
    if (nearest < 0).any():
        raise table.error(
            int(nearest.argmin()), "x" if table.has("x") else "lat", "is nowhere near the structure"
        )
    if distances.max() > FAR_FROM_SURFACE_M:
        warnings.append(
            f"{table.path.name}, line {table.lines[distances.argmax()]}: the point is "
            f"{distances.max():.3g} m from the structure. Positions must be in metres, with z up"
            + ("" if table.has("x") else ", and alt must count from where the structure's heights do")
        )
    return facets[nearest]


def _positions(table: Table, conversion: Conversion) -> list[Floats]:
    """The rows, (I, 3), in the mesh's coordinates; and again, if they may be in the survey's own."""
    if table.has("x", "y", "z") and not (conversion.reprojects and table.has("lat", "lon", "alt")):
        points = table.positions("x", "y", "z")
        if not conversion.crs:
            return [points]
        if any(map(table.unit, "xyz")):
            return [points, replace(conversion, unit=1.0, height_unit=1.0, up="z")(points)]
        return [points, replace(conversion, up="z")(points)]
    if conversion.georeference is None:
        raise BadInput(
            f"{table.path} gives latitudes and longitudes, but the structure has no place on Earth: "
            "set structure.crs or frame.origin"
        )
    places = table.positions("lat", "lon", "alt")
    for name, values, most in zip(("lat", "lon"), places.T, (90, 360), strict=False):
        if np.abs(values).max() > most:
            raise table.error(int(np.abs(values).argmax()), name, f"must be in degrees, within ±{most}")
    return [conversion.georeference.to_mesh(places)]


def _rewards(table: Table, warnings: list[str]) -> Floats:
    if not table.has("reward"):
        if close := table.closest("reward"):
            raise BadInput(f"{table.path} has a column {close!r}. Did you mean 'reward'?")
        if len(table.header) > (1 if table.has("facet") else 3):
            warnings.append(f"{table.path.name} has no column named reward, so each reward is 1")
        return np.ones(len(table.rows))
    cells = table.text("reward")
    if "" in cells:
        warnings.append(
            f"{table.path.name}: a blank reward counts as 1 ({cells.count('')} of {len(cells)} rows)"
        )
    rewards = np.where([cell == "" for cell in cells], 1.0, table.numbers("reward", missing=np.nan))
    wrong = ~((rewards >= 0) & (rewards <= MAX_REWARD))
    if wrong.any():
        raise table.error(int(wrong.argmax()), "reward", f"must be a number from 0 to {MAX_REWARD:,.0f}")
    return rewards


def _candidates(mesh: Mesh, region: Box | None, terrain: Terrain | None) -> Ints:
    facets = np.flatnonzero((mesh.areas > 0) & _inside(mesh.centroids, region))
    if not len(facets):
        low, high = np.round(mesh.bounds, 2).tolist()
        raise BadInput(f"targets.region holds no facet's centre: the structure spans {low} to {high}")
    if terrain and not len(facets := facets[~terrain.covers(mesh)[facets]]):
        raise BadInput(
            "every facet to choose from is under the ground: check targets.region and structure.ground"
        )
    return facets


def _inside(points: Floats, region: Box | None) -> Bools:
    if region is None:
        return np.ones(len(points), dtype=bool)
    return np.abs(points - np.clip(points, region.min, region.max)).max(axis=1) < 1e-6
