"""RViz markers, all in `map`. Their stamps are zero, so that RViz draws them at any time."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Pose
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.correction import Correction
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.onboard.answer import STATES
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.readings import xyz, xyzw
from deepc_inspection.ros import messages
from deepc_inspection.scene.scene import Scene

Colour = tuple[float, float, float, float]

RED: Colour = (0.9, 0.1, 0.1, 1.0)
GREEN: Colour = (0.1, 0.8, 0.2, 1.0)
BLUE: Colour = (0.2, 0.5, 1.0, 1.0)
YELLOW: Colour = (1.0, 0.85, 0.1, 1.0)
PICTURE_M = 0.8  # a picture is drawn this deep: whole pyramids would hide the structure
MESH_COLOURS: dict[str, Colour] = {
    "structure": (0.72, 0.72, 0.75, 1.0),
    "obstacles": (0.55, 0.45, 0.35, 1.0),
    "no_fly": (0.9, 0.3, 0.3, 0.25),
    "ground": (0.5, 0.55, 0.4, 1.0),
    "infill": (0.55, 0.45, 0.35, 0.6),
}
STATE_COLOURS: dict[str, Colour] = {
    "pending": (1.0, 0.65, 0.0, 1.0),
    "inspected": GREEN,
    "unreachable": (0.55, 0.2, 0.7, 1.0),
}
# Pairs of a pyramid's vertices: the apex is 0, and the base's corners follow in order.
PYRAMID_EDGES = [0, 1, 0, 2, 0, 3, 0, 4, 1, 2, 2, 3, 3, 4, 4, 1]


def points(rows: Floats) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in rows.astype(float).tolist()]


def marker(name: str, kind: int, size: float, colour: Colour, number: int = 0) -> Marker:
    drawn = Marker(header=messages.header(0), ns=name, id=number, type=kind)
    lines = kind in (Marker.LINE_LIST, Marker.LINE_STRIP)
    drawn.scale = messages.vector(np.array([size, 0, 0] if lines else [size] * 3))
    drawn.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
    return drawn


def meshes(scene: Scene, placement: Placement) -> list[Marker]:
    """Facets with no area are drawn as wires: RViz cannot light a triangle that has no normal."""
    markers, wires = [], [] if scene.wires is None else [scene.wires.reshape(-1, 3)]
    drawn = {"structure": scene.structure, "obstacles": scene.obstacles, "no_fly": scene.no_fly}
    if scene.terrain:
        drawn |= {"ground": scene.terrain.sheet(scene.structure.bounds), "infill": scene.terrain.walls()}
    for name, mesh in drawn.items():
        if mesh is None:
            continue
        # Judged as RViz holds them, in 32-bit floats.
        local = placement.points_to_local(mesh.vertices)
        flat = np.minimum(mesh.areas, Mesh(local.astype(np.float32).astype(float), mesh.faces).areas) < 1e-12
        wires.append(mesh.vertices[mesh.faces[flat][:, [0, 1, 1, 2]].ravel()])
        if not flat.all():
            vertices = points(local)
            markers.append(marker(name, Marker.TRIANGLE_LIST, 1.0, MESH_COLOURS[name]))
            markers[-1].points = [vertices[corner] for corner in mesh.faces[~flat].ravel().tolist()]
    if len(ends := np.vstack(wires)):
        markers.append(marker("wires", Marker.LINE_LIST, 0.05, MESH_COLOURS["obstacles"]))
        markers[-1].points = points(placement.points_to_local(ends))
    return markers


def targets(cloud: Floats) -> list[Marker]:
    """A list of spheres for each state, from `TARGET_POINT`s."""
    markers = []
    for number, state in enumerate(STATES):
        chosen = cloud[cloud["state"] == number]
        spheres = marker(state, Marker.SPHERE_LIST, 0.4, STATE_COLOURS[state])
        spheres.points = points(np.column_stack([chosen[axis] for axis in "xyz"]))
        spheres.action = Marker.ADD if len(chosen) else Marker.DELETE
        markers.append(spheres)
    return markers


def vehicle(pose: Pose) -> Marker:
    """Four arms, and a nose along x."""
    arms = marker("vehicle", Marker.LINE_LIST, 0.08, BLUE)
    ends = [[1, 1, 0], [-1, -1, 0], [1, -1, 0], [-1, 1, 0], [0, 0, 0], [1.4, 0, 0]]
    arms.pose, arms.points = pose, points(0.3 * np.array(ends))
    return arms


def predicted_path(positions: Floats) -> Marker:
    line = marker("predicted_path", Marker.LINE_STRIP, 0.08, RED)
    line.points = points(positions)
    return line


def executed_path() -> Marker:
    return marker("executed_path", Marker.LINE_STRIP, 0.08, GREEN)


def correction_trail() -> Marker:
    """A line for each of the lidar's corrections, as long as that was and where the vehicle was."""
    return marker("corrections", Marker.LINE_LIST, 0.03, YELLOW)


def correction_text(correction: Correction, place: Floats) -> Marker:
    text = marker("correction", Marker.TEXT_VIEW_FACING, 0.5, YELLOW)
    text.text = f"{np.linalg.norm(correction.shift):.2f} m, {np.degrees(correction.yaw):.1f} deg"
    text.pose.position = messages.point(place + np.array([0, 0, 1]))
    return text


def view_now(camera: Camera, pose: Pose) -> Marker:
    return _pyramid(marker("fov", Marker.LINE_LIST, 0.04, GREEN), camera, pose)


def views_ahead(camera: Camera, poses: Sequence[Pose]) -> list[Marker]:
    faint = (*RED[:3], 0.35)
    return [
        _pyramid(marker("predicted_fov", Marker.LINE_LIST, 0.02, faint, row), camera, pose)
        for row, pose in enumerate(poses)
    ]


def pictures(camera: Camera, poses: Sequence[Pose], taken: bool) -> Marker:
    """A short pyramid for each: blue if it is taken, yellow if it is planned."""
    name, colour = ("taken_pictures", BLUE) if taken else ("planned_pictures", YELLOW)
    lines, outline = marker(name, Marker.LINE_LIST, 0.04, colour), _outline(camera) * PICTURE_M / camera.range
    for pose in poses:
        lines.points += points(xyz(pose.position) + Rotation.from_quat(xyzw(pose.orientation)).apply(outline))
    lines.action = Marker.ADD if poses else Marker.DELETE
    return lines


def _pyramid(lines: Marker, camera: Camera, pose: Pose) -> Marker:
    lines.pose, lines.points = pose, points(_outline(camera))
    return lines


def _outline(camera: Camera) -> Floats:
    """The ends of the pyramid's edges, looking along x."""
    apex, along_x = np.zeros(3), np.array([0, np.pi / 2])
    return np.vstack([apex, camera.corners(apex, along_x)])[PYRAMID_EDGES]
