"""The mission as waypoints on Earth, for an autopilot that flies it with no companion computer."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.tracking import track
from deepc_inspection.errors import BadInput
from deepc_inspection.guidance.guide import Guide
from deepc_inspection.guidance.viewpoints import Viewpoints
from deepc_inspection.p1.handling import Handling
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.planning.targets import Targets
from deepc_inspection.pose import Pose
from deepc_inspection.prediction.accuracy import Errors
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.scene.floor import FLOOR_HEIGHT_M
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.qgc_plan import ARRIVAL_RADIUS, Aim, Pace, Place, Waypoint

# Nothing measures the errors in flight, so these are fixed: for a vehicle with RTK, in light wind.
CLEARANCE_MARGIN_M, VIEW_MARGIN_M = ARRIVAL_RADIUS + 0.2, 0.3


@dataclass(frozen=True)
class WaypointMission:
    """From `home`, on the ground under the start, round the targets and back to the start.

    Attributes:
        left_out: the targets that no waypoint shows, each with its reason.
        length: of the legs, in metres.
    """

    home: Place
    waypoints: list[Waypoint]
    pace: Pace
    targets: int
    left_out: list[Target]
    length: float


def plan_waypoints(scene: Scene, settings: Settings) -> WaypointMission:
    """One stop for each picture, joined by straight legs that keep the clearance."""
    earth = _georeference(scene)
    start, settings = resolve_start(scene, settings), settings.changed("mission", return_to_start=True)
    arm, airspace = math.hypot(*settings.camera.offset), scene.airspace(settings.limits)
    margins = replace(
        Margins.of(Errors(), settings), clearance=CLEARANCE_MARGIN_M + arm, view=VIEW_MARGIN_M + arm
    )
    handling = Handling(1, np.full(3, np.inf))  # it stops at each picture, so a turn costs nothing more
    guide = Guide(scene.visibility(settings), airspace, settings, start, margins, margins, handling)
    targets = Targets(scene, guide, settings)
    ledger, viewpoints = targets.ledger, guide.viewpoints
    guide.prepare(targets.task(ledger.tally, np.inf), settings.solver.tour_effort)

    corners, aims, unseen = [start], {}, ledger.open.copy()
    hub = home_hub = viewpoints.roadmap.hub(start)
    for visit in guide.visits.tolist():
        shown = viewpoints.targets_of(visit)
        duty = shown[(unseen if settings.quality.views == 1 else ledger.open)[shown]]
        if not len(duty):
            continue
        position, unseen[duty] = viewpoints.positions[visit], False
        corners += list(viewpoints.roadmap.path(corners[-1], hub, position, viewpoints.hubs[visit])[1:])
        aims[len(corners) - 1] = _aim(_angles(viewpoints, visit, duty), earth.axes_at(position), settings)
        hub = viewpoints.hubs[visit]
    if not aims:
        raise BadInput("no target can be seen, so there is nothing to export: `check` says why")
    path = np.array([*corners, *viewpoints.roadmap.path(corners[-1], hub, start, home_hub)[1:]])
    if not airspace.segments_clear(path[:-1], path[1:], 0.0).all():
        raise BadInput("no straight legs were found that keep the clearance: start in a more open place")

    ground = scene.terrain.ground.height(start[None])[0] if scene.terrain else scene.floor - FLOOR_HEIGHT_M
    home, *places = map(tuple, earth.to_earth(np.vstack([[*start[:2], ground], path])).tolist())
    turn_rate = min(settings.limits.yaw_rate, settings.gimbal.max_rate or math.inf)
    return WaypointMission(
        home,
        [Waypoint(place, aims.get(row)) for row, place in enumerate(places)],
        Pace(settings.limits.speed, turn_rate, settings.camera.latency + settings.camera.exposure),
        len(targets.rows),
        [row for row, missed in zip(targets.rows, unseen | ~ledger.open, strict=False) if missed],
        sum(math.dist(*leg) for leg in pairwise(path)),
    )


def _georeference(scene: Scene) -> Georeference:
    if scene.georeference is None:
        raise BadInput("a plan needs the structure's place on Earth: set frame.origin, or structure.crs")
    if scene.georeference.heights != "sea level":
        raise BadInput(
            "the structure's heights count from the ellipsoid, and a plan's from mean sea level: "
            "convert the file to heights above sea level"
        )
    return scene.georeference


def _angles(viewpoints: Viewpoints, visit: int, targets: Ints) -> Floats:
    """Centred on the targets, unless that would lose one of them."""
    visibility, facets = viewpoints.visibility, viewpoints.facets[targets]
    coarse = Pose(viewpoints.positions[visit], visibility.camera.angles[viewpoints.orientations[visit]])
    fine = Pose(coarse.position, track(visibility.centroids[facets], coarse, visibility.camera.gimbal).angles)
    return (fine if visibility.sees(facets, fine, VIEW_MARGIN_M).all() else coarse).angles


def _aim(angles: Floats, axes: Floats, settings: Settings) -> Aim:
    """The nose does the turning, and the gimbal looks as nearly along it as its stops allow."""
    east, north = axes @ [math.cos(angles[0]), math.sin(angles[0])]
    right = -min(max(0.0, settings.gimbal.yaw_min or 0), settings.gimbal.yaw_max or 0) + 0.0
    return Aim(math.degrees(math.atan2(east, north)) - right, right, 90 - math.degrees(angles[1]))
