"""What the 3D view draws, cut down to what a browser turns smoothly."""

from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.mission.run import Run
from deepc_inspection.report.colouring import colourings, nearest_points
from deepc_inspection.scene.scene import Scene
from deepc_inspection.scene.subdivision import subdivide

# Beyond these a browser turns the view slowly, and the page grows past 10 MB.
MOST_FACETS = 30_000
MOST_PATH_POINTS = 4000
MOST_SENSED_POINTS = 3000


def view(run: Run) -> dict[str, Any]:
    """Points are in metres from `origin`, since WebGL's floats cannot hold survey coordinates."""
    scene, mesh = run.scene, run.scene.structure
    centre = mesh.bounds.mean(axis=0)
    origin = np.where(np.abs(centre) > 5000, centre.round(-2), 0)

    def points(array: Floats) -> list[Any]:
        return (array - origin).round(3).tolist()

    def triangles(drawn: Mesh | None) -> dict[str, Any] | None:
        return {"vertices": points(drawn.vertices), "faces": drawn.faces.tolist()} if drawn else None

    structure, cell = simplify(mesh)
    if not cell:  # large facets are cut up, so that each can take one colour
        finer = subdivide(
            mesh, max(np.sqrt(8 * mesh.areas.sum() / MOST_FACETS), np.ptp(mesh.bounds, axis=0).max() / 300)
        )
        structure = finer if len(finer.faces) <= 2 * MOST_FACETS else structure
    size = float(np.ptp(mesh.bounds, axis=0).max())
    lift = size / 1000 + cell / 3  # marks must not sink into the surface, simplified or not
    facets = np.array([target.facet for target in run.targets], dtype=int)
    camera = Camera(run.settings)
    walls = scene.terrain.walls() if scene.terrain else None
    path = run.path[:: len(run.path) // MOST_PATH_POINTS + 1]
    return {
        "origin": origin.tolist(),
        "structure": triangles(structure),
        "simplified": bool(cell),
        "obstacles": triangles(scene.obstacles and simplify(scene.obstacles)[0]),
        "noFly": triangles(scene.no_fly and simplify(scene.no_fly)[0]),
        "ground": triangles(scene.terrain.sheet(mesh.bounds) if scene.terrain else None),
        "infill": triangles(walls and simplify(walls)[0]),
        "wires": [] if scene.wires is None else points(scene.wires[:MOST_FACETS]),
        "floor": points(floor_outline(scene)),
        "marks": points(target_marks(mesh, facets, size / 130, lift)),
        "colourings": colourings(run),
        "colourPoints": nearest_points(run, structure, cell).tolist(),
        "sensed": sensed_marks(run, origin),
        "unmapped": triangles(run.unmapped and simplify(run.unmapped)[0]),
        "pathTimes": path[:, 0].round(3).tolist(),
        "path": points(path[:, 1:]),
        "positions": points(run.positions),
        "corners": points(np.array(list(map(camera.corners, run.positions, run.gimbal)))),
        "plans": [points(tick.plan.positions) if tick.plan else [] for tick in run.ticks],
    }


def sensed_marks(run: Run, origin: Floats) -> list[list[float]]:
    """Rows of x, y and z, and the steps at which the lidar found an obstacle there and forgot it."""
    spans, held, never = [], dict[int, int](), len(run.ticks)
    for tick in run.ticks:
        if tick.findings:
            spans += [(cell, held.pop(cell), tick.step) for cell in tick.findings.gone if cell in held]
            held = dict.fromkeys(tick.findings.found, tick.step) | held
    rows = np.array(spans + [(cell, step, never) for cell, step in held.items()], dtype=np.int64).reshape(
        -1, 3
    )
    rows = rows[:: len(rows) // MOST_SENSED_POINTS + 1]
    return np.column_stack([run.sensed.centres_of(rows[:, 0]) - origin, rows[:, 1:]]).round(2).tolist()


def floor_outline(scene: Scene) -> Floats:
    """(5, 3): a closed rectangle round the structure's plan, at the floor's height."""
    (west, south, _), (east, north, _) = scene.structure.bounds
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return np.column_stack([corners, np.full(5, scene.floor)])


def simplify(mesh: Mesh) -> tuple[Mesh, float]:
    """At most MOST_FACETS facets, by merging the vertices in each cell of a grid; and the cell's size."""
    if len(mesh.faces) <= MOST_FACETS:
        return mesh, 0.0
    local = mesh.vertices - mesh.bounds[0]
    cell = max(float(np.sqrt(2.5 * mesh.areas.sum() / MOST_FACETS)), local.max() / 1e5)
    while True:
        index = (local // cell).astype(np.int64)
        _, merged = np.unique(np.ravel_multi_index(index.T, index.max(axis=0) + 1), return_inverse=True)
        faces = merged[mesh.faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        faces = faces[np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]]
        if len(faces) <= MOST_FACETS:
            sums = np.column_stack([np.bincount(merged, axis) for axis in local.T])
            used, faces = np.unique(faces, return_inverse=True)
            vertices = mesh.bounds[0] + (sums / np.bincount(merged)[:, None])[used]
            return Mesh(vertices, faces.reshape(-1, 3)), cell
        cell *= 1.05 * np.sqrt(len(faces) / MOST_FACETS)


def target_marks(mesh: Mesh, facets: Ints, least_radius: float, lift: float) -> Floats:
    """(I, 3, 3): each facet raised off the surface, or a dot in place of one too small to make out."""
    normals = mesh.normals[facets]
    raised = mesh.vertices[mesh.faces[facets]] + lift * normals[:, None]
    dots = dot_marks(mesh.centroids[facets], normals, least_radius, lift)
    return np.where((mesh.areas[facets] < least_radius**2)[:, None, None], dots, raised)


def dot_marks(points: Floats, normals: Floats, radius: float, lift: float) -> Floats:
    """(P, 3, 3): a small triangle lying just above each point. Thousands of real markers would be slow."""
    across = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-12)
    turns = np.arange(3)[:, None] * 2 * np.pi / 3
    spokes = np.cos(turns) * across[:, None] + np.sin(turns) * np.cross(normals, across)[:, None]
    return (points + lift * normals)[:, None] + radius * spokes
