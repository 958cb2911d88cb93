"""Check the start that the user gave, or choose a safe one."""

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

# A chosen start leaves this much room, where it can, for the data collection's manoeuvres.
WANTED_ROOM_M = 2.5
# How far inside the floor and the geofence it is looked for.
INSETS_M = (WANTED_ROOM_M, 1.0, 0.3)
FARTHEST_M = 10_000.0  # A start further off is in other coordinates than the structure.


def resolve_start(scene: Scene, settings: Settings) -> Floats:
    """The start, (3,), in the mesh's coordinates. Raises BadInput if the given one breaks a limit."""
    if settings.mission.start is None:
        return _choose(scene, scene.airspace(settings.limits))
    start = np.array(settings.mission.start, dtype=float)
    check_place(scene, settings, start, "mission.start")
    return start


def check_place(scene: Scene, settings: Settings, start: Floats, name: str) -> None:
    """Raises BadInput if a mission cannot begin at `start`, (3,)."""
    airspace, floor = scene.airspace(settings.limits), scene.floor
    where = "{} ({:.10g}, {:.10g}, {:.10g})".format(name, *start)
    low, high = scene.structure.bounds
    if (away := np.abs(start - np.clip(start, low, high)).max()) > FARTHEST_M:
        raise BadInput(
            f"{where} is {away:,.0f} m from the structure, which spans {low.round(1).tolist()} to "
            f"{high.round(1).tolist()}; the limit is {FARTHEST_M:,.0f} m"
        )
    if scene.terrain and scene.terrain.ground.holds(start[None])[0]:
        ground = scene.terrain.ground.height(start[None])[0]
        raise BadInput(
            f"{where} is under the ground at z = {ground:.2f} m: raise it, or set structure.ground"
        )
    distance = airspace.nearest(start[None])[0][0]
    if _enclosed(airspace, start[None])[0] or (scene.terrain and scene.terrain.holds(start[None])[0]):
        what = "the structure's hull" if settings.limits.collision == "hull" else "the structure"
        raise BadInput(f"{where} is inside {what}, an obstacle or a no-fly zone: start outside it")
    if start[2] < floor:
        raise BadInput(f"{where} is under the floor at z = {floor:.10g} m: raise it or set limits.floor")
    if airspace.room_in_box(start) < 0:
        raise BadInput(f"{where} is outside limits.geofence")
    if distance < airspace.clearance:
        raise BadInput(
            f"{where} is {distance:.2f} m from the structure, the ground or an obstacle, "
            f"and limits.clearance is {airspace.clearance} m"
        )


def _enclosed(airspace: Airspace, points: Floats) -> Bools:
    """Whether each point is walled in by the backs of facets. Rays go upward: many models have no bottom."""
    count = 64
    height, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    across = np.sqrt(1 - height**2)
    fan = np.column_stack([across * np.cos(turn), across * np.sin(turn), height])
    origins, directions = np.repeat(points, count, axis=0), np.tile(fan, (len(points), 1))
    enclosed = np.zeros(len(points), dtype=bool)
    for surface in airspace.surfaces:
        facets = surface.first_hit(origins, directions)[1]
        hit = (facets >= 0).reshape(-1, count)
        behind = ((surface.mesh.normals[facets] * directions).sum(axis=1) > 0).reshape(-1, count)
        enclosed |= (hit.mean(axis=1) > 0.97) & ((hit & behind).mean(axis=1) > 0.5)
    return enclosed


def _choose(scene: Scene, airspace: Airspace) -> Floats:
    """Low down beside the structure, at the corner with the least x and y if the geofence allows it."""
    low, high = airspace.surfaces[0].mesh.bounds
    gap = airspace.clearance + WANTED_ROOM_M
    corner = low + np.array([-gap, -gap, WANTED_ROOM_M + 0.5])
    if (airspace.box[1] <= airspace.box[0]).any():
        raise BadInput("limits.geofence lies wholly under the floor")
    lattice = corner + np.indices((9, 9, 9)).reshape(3, -1).T / 8 * (high + gap - corner)
    if scene.terrain:
        lattice[:, 2] += np.maximum(scene.terrain.ground.height(lattice) + gap - corner[2], 0)
        corner = lattice[0]
    insets = (np.minimum(wanted, (airspace.box[1] - airspace.box[0]) / 2) for wanted in INSETS_M)
    points = np.vstack(
        [np.clip(lattice, airspace.box[0] + inset, airspace.box[1] - inset) for inset in insets]
    )
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    room = np.where(_enclosed(airspace, points), -np.inf, airspace.room(points))
    if room.max() <= 0:
        raise BadInput("no safe start was found inside limits.geofence: widen it, or give --start")
    roomy = points[room >= min(WANTED_ROOM_M, room.max()) - 1e-6]
    return roomy[np.linalg.norm(roomy - corner, axis=1).argmin()]
