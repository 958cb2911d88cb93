"""No collision:  p(τ) is outside the structure's convex hull, that is, beyond at least one of its planes.

As flown, each whole segment keeps the clearance from the real mesh:  p(τ), p(τ+1) ∈ cell[τ].
A cell starts with planes for the obstacles nearest to the last plan. It need not be complete: every answer
is checked against the mesh, and a plane is added wherever it fails. So the work depends on what is near
the path, and not on the size of the mesh.
"""

from functools import lru_cache

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.halfspaces import Halfspaces, hull_faces
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.p1.checked import CheckedPath
from deepc_inspection.p1.model import farthest
from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation

# Planes stand this much further out than the check asks, so that sliding along one passes the check.
BUFFER_M = 0.03
# A corner that is planned at the vehicle's limits cannot be widened when a gust comes. So, where the last
# plan and the course both have room for it, the segments keep these shares of the margin in reserve.
RESERVE = (0.0, 0.35, 0.6)


class Collision(CheckedPath):
    def __init__(self, now: Situation) -> None:
        super().__init__()
        airspace, seeds, goals = now.airspace, now.last.positions, now.ahead.reference[1:]
        self._airspace, self._seeds, self._origin = airspace, seeds, now.forecast.origin
        self._margin, self._distance = now.margins.clearance, airspace.clearance + now.margins.clearance
        self._course = now.ahead.reference
        self._planes: list[list[tuple[Floats, Floats, float]]] = [[] for _ in goals]
        starts, ends, near = (
            seeds[:-1],
            seeds[1:],
            self._distance + 3 * now.top_speed * now.settings.deepc.period,
        )
        probes = np.stack([starts, (starts + ends) / 2, ends, (ends + goals) / 2, goals], axis=1)
        closest = airspace.nearest(probes.reshape(-1, 3))[1].reshape(probes.shape)
        for segment in range(len(starts)):
            gaps = np.linalg.norm(self._nearest_on_seed(segment, closest[segment]) - closest[segment], axis=1)
            for probe in np.argsort(gaps):
                obstacle = closest[segment, probe]
                if gaps[probe] < near and not self._behind_a_plane(segment, obstacle):
                    self._separate(segment, obstacle, probes[segment, probe])
        self._pose()
        if now.settings.limits.collision == "hull":
            normals, offsets = _hull(now.visibility.structure)
            self.hull = Halfspaces(normals, offsets - normals @ self._origin + self._distance + BUFFER_M)

    def holds(self, path: Floats, shortfall: Floats) -> Bools:
        margin = np.maximum(self._margin - shortfall, 0.05 - self._airspace.clearance)
        return self._airspace.segments_clear(path[:-1], path[1:], margin)

    def tighten(self, path: Floats, blocked: Bools) -> None:
        """Add planes against what each blocked segment ran into, first and worst."""
        segments = np.flatnonzero(blocked)
        samples = np.linspace(path[segments], path[segments + 1], 25, axis=1)
        distance, closest = self._airspace.nearest(samples.reshape(-1, 3))
        for segment, points, gaps, obstacles in zip(
            segments.tolist(), samples, distance.reshape(-1, 25), closest.reshape(samples.shape), strict=True
        ):
            strayed = np.linalg.norm(points - self._nearest_on_seed(segment, points), axis=1)
            first = np.where(gaps < self._distance, strayed, np.inf).argmin()
            for sample in sorted({int(gaps.argmin()), int(first)}):
                self._separate(segment, obstacles[sample], points[sample])
        self.hull = None  # beyond the hull there may be other obstacles
        self._pose()

    def _pose(self) -> None:
        self.cells = [
            Halfspaces(
                np.array([-normal for normal, _, _ in planes]).reshape(-1, 3),
                np.array([-normal @ (obstacle - self._origin) - gap for normal, obstacle, gap in planes]),
            )
            for planes in self._planes
        ]

    def _separate(self, segment: int, obstacle: Floats, probe: Floats) -> None:
        """Use the tangent plane as `probe` sees it, if the seed is on its free side; else face the seed."""
        ends = self._seeds[segment : segment + 2] - obstacle
        for normal in (probe - obstacle, self._nearest_on_seed(segment, obstacle[None])[0] - obstacle):
            normal = normal / max(float(np.linalg.norm(normal)), 1e-12)
            seed_gap = float((ends @ normal).min())
            if seed_gap >= self._distance:
                break
        course_gap = float(((self._course[segment : segment + 2] - obstacle) @ normal).mean())
        reserve = np.clip(
            course_gap - self._distance, 0, self._margin * RESERVE[min(segment, len(RESERVE) - 1)]
        )
        gap = float(np.clip(seed_gap, self._distance, self._distance + max(reserve, BUFFER_M)))
        self._planes[segment].append((normal, obstacle, gap))

    def _behind_a_plane(self, segment: int, point: Floats) -> bool:
        return any(
            normal @ (point - obstacle) < BUFFER_M / 2 for normal, obstacle, _ in self._planes[segment]
        )

    def _nearest_on_seed(self, segment: int, points: Floats) -> Floats:
        start, run = self._seeds[segment], self._seeds[segment + 1] - self._seeds[segment]
        return start + np.clip((points - start) @ run / max(run @ run, 1e-12), 0, 1)[:, None] * run


@lru_cache(maxsize=1)
def _hull(structure: Mesh) -> Halfspaces:
    return hull_faces(structure.vertices)


def as_printed(p1: Printed) -> None:
    model, hull = p1.model, p1.given.hull
    big_m = np.maximum(hull.offsets + farthest(-hull.normals, p1.reach[:, :, None]), 0)
    beyond = model.binaries("beyond", big_m.shape)
    model.at_most("hull_plane", hull.offsets - hull.normals @ p1.p[:, None], big_m * (1 - beyond))
    model.at_most("outside_hull", 1, beyond.sum(axis=1))
