"""Convex cells of free space, one for each segment of the plan.

A cell starts with planes for the obstacles nearest to a path that is known to be safe. It need not be
complete: every solution is checked against the real mesh, and a plane is added wherever it fails.
So the work depends on what is near the path, and not on the size of the mesh.
"""

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.p1.problem import Halfspaces

# Planes stand this much further out than the check asks, so that sliding along one passes the check.
BUFFER_M = 0.03


class Corridor:
    """Cells round `seeds`, (N, 3), that keep `margin` metres more than the clearance. Mesh frame."""

    def __init__(
        self, airspace: Airspace, seeds: Floats, wishes: Floats, margin: float, stride: float
    ) -> None:
        self._airspace, self._seeds, self._margin = airspace, seeds, margin
        self._distance = airspace.clearance + margin
        self._planes: list[list[tuple[Floats, Floats, float]]] = [[] for _ in seeds[1:]]
        starts, ends = seeds[:-1], seeds[1:]
        probes = np.stack([starts, (starts + ends) / 2, ends, (ends + wishes[1:]) / 2, wishes[1:]], axis=1)
        closest = airspace.nearest(probes.reshape(-1, 3))[1].reshape(probes.shape)
        for segment in range(len(starts)):
            gaps = np.linalg.norm(self._nearest_on_seed(segment, closest[segment]) - closest[segment], axis=1)
            for probe in np.argsort(gaps):
                obstacle = closest[segment, probe]
                if gaps[probe] < self._distance + 3 * stride and not self._behind_a_plane(segment, obstacle):
                    self._separate(segment, obstacle, probes[segment, probe])

    def cells(self, origin: Floats) -> list[Halfspaces]:
        """The cells, for positions measured from `origin`."""
        return [
            Halfspaces(
                np.array([-normal for normal, _, _ in planes]).reshape(-1, 3),
                np.array([-normal @ (obstacle - origin) - gap for normal, obstacle, gap in planes]),
            )
            for planes in self._planes
        ]

    def clear(self, path: Floats, shortfall: Floats) -> Bools:
        """Check each segment against the mesh. `shortfall` is the margin that the vehicle cannot make."""
        margin = np.maximum(self._margin - shortfall, 0.05 - self._airspace.clearance)
        return self._airspace.segments_clear(path[:-1], path[1:], margin)

    def exclude(self, path: Floats, blocked: Bools) -> None:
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

    def _separate(self, segment: int, obstacle: Floats, probe: Floats) -> None:
        """Use the tangent plane as `probe` sees it, if the seed is on its free side; else face the seed."""
        ends = self._seeds[segment : segment + 2] - obstacle
        for normal in (probe - obstacle, self._nearest_on_seed(segment, obstacle[None])[0] - obstacle):
            normal = normal / max(float(np.linalg.norm(normal)), 1e-12)
            seed_gap = float((ends @ normal).min())
            if seed_gap >= self._distance:
                break
        gap = float(np.clip(seed_gap, self._distance, self._distance + BUFFER_M))
        self._planes[segment].append((normal, obstacle, gap))

    def _behind_a_plane(self, segment: int, point: Floats) -> bool:
        return any(
            normal @ (point - obstacle) < BUFFER_M / 2 for normal, obstacle, _ in self._planes[segment]
        )

    def _nearest_on_seed(self, segment: int, points: Floats) -> Floats:
        start, run = self._seeds[segment], self._seeds[segment + 1] - self._seeds[segment]
        return start + np.clip((points - start) @ run / max(run @ run, 1e-12), 0, 1)[:, None] * run
