"""Turns scans into findings: it keeps the mesh aligned, and notes what neither mesh nor ground explains."""

import copy
import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.findings import Findings
from deepc_inspection.scene.scene import Scene
from deepc_inspection.sensing.correction_filter import MOSTLY_A_SHIFT, CorrectionFilter
from deepc_inspection.sensing.occupancy import Occupancy
from deepc_inspection.sensing.registration import SEARCH_PITCH_M, Registration, levers
from deepc_inspection.sensing.scan import Scan
from deepc_inspection.settings import Settings

# A search for the mesh uses the last so many scans, and needs so many points near it.
STACKED_SCANS, LEAST_POINTS, MOST_POINTS = 12, 100, 1200
SETTLED_SCANS = STACKED_SCANS + 6  # by then the obstacles near the start are known too
BLIND_POINTS = 10  # a scan with fewer returns shows nothing
KEPT_POINTS, TRACKED_POINTS = 5000, 500  # of one scan, which bounds its time
# A fit is poor if less than this share of the points within so many metres of the mesh lies on it.
POOR_SHARE, ROUND_THE_MESH_M = 0.4, 1.5
# A return is the mesh or the ground within this many metres, plus this share of its range.
EXPLAINED_M, EXPLAINED_SHARE = 0.3, 0.01
UNDER_THE_FLOOR_M = 0.2
BEFORE_A_FIT_M = 10.0  # until there is one, only what is this near counts as an obstacle
FEW_SHARE = 0.03
POOR = "the scans do not fit the mesh: {} of {} returns near it lie on it"
BLIND = "the scans are empty, although the structure is within the lidar's range"


class Surveyor:
    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._scene, self._lidar, self._registration = scene, settings.lidar, Registration(scene)
        self._grid = scene.nothing_sensed()
        self._occupancy, self._told = Occupancy(self._grid), np.zeros(0, dtype=np.int64)
        self._stack: deque[Scan] = deque(maxlen=STACKED_SCANS)
        self._counts: deque[tuple[int, int]] = deque(maxlen=STACKED_SCANS)
        self._scans, self._fitted, self._ever_fitted, self._fault = 0, False, False, ""
        self._blind_s, self._slid = 0.0, np.zeros(3)

    def add(self, scans: Sequence[Scan]) -> Findings:
        """The findings after these scans, with the changes since the last call."""
        for scan in scans:
            self._add(scan)
        if not self._scans:
            return Findings()
        alignment, cells, told = self._alignment, self._occupancy.cells, self._told
        self._told = cells
        return Findings(
            alignment.correction,
            alignment.error,
            alignment.describe_unfixed(),
            self._scans >= SETTLED_SCANS,
            BLIND if self._blind_s > self._lidar.timeout else self._fault,
            tuple(np.setdiff1d(cells, told).tolist()),
            tuple(np.setdiff1d(told, cells).tolist()),
        )

    def _add(self, scan: Scan) -> None:
        if not self._scans:
            self._alignment = CorrectionFilter(self._lidar, scan.origin)
        seconds = np.clip(scan.time - self._stack[-1].time, 0, 600) if self._stack else 0
        self._alignment.move_on(scan.origin, seconds)
        thinned = scan.points[np.sort(np.unique(self._grid.cells_of(scan.points), return_index=True)[1])]
        thinned = thinned[:: len(thinned) // KEPT_POINTS + 1]
        self._stack.append(scan._replace(points=thinned))
        self._scans += 1
        blind = len(thinned) < BLIND_POINTS and self._in_range(self._alignment.correction.points(scan.origin))
        self._blind_s = self._blind_s + seconds if blind else 0.0
        if self._scans % STACKED_SCANS == 0 and (not self._fitted or self._is_poor):
            self._fit_afresh()
        if self._fitted and self._scans % STACKED_SCANS == 0:
            self._slide_along_unfixed()
        correction = self._alignment.correction
        origin, points = correction.points(scan.origin), correction.points(thinned)
        if self._fitted:
            points = self._track(origin, points)
        if self._scans >= STACKED_SCANS:
            self._occupancy.add(origin, points, self._unexplained(origin, points))

    def _in_range(self, position: Floats) -> bool:
        return bool(self._scene.solid.nearest(position[None])[0][0] < (self._lidar.range or 0) / 2)

    @property
    def _is_poor(self) -> bool:
        on, near = np.sum([(0, 0), *self._counts], axis=0)
        return bool(near > LEAST_POINTS and on < POOR_SHARE * near)

    def _track(self, origin: Floats, points: Floats) -> Floats:
        """Update the alignment, and give the points without the error of this one scan's pose."""
        registration, aloft = self._registration, self._off_the_ground(origin, points)
        near = aloft[np.isfinite(registration.distance(aloft, ROUND_THE_MESH_M))]
        near = near[:: len(near) // TRACKED_POINTS + 1]
        if len(near) < LEAST_POINTS / 5:
            return points
        fit = registration.judge(near, registration.refine(near, EXPLAINED_M), origin)
        self._counts.append((fit.matched, len(near)))
        if fit.matched < POOR_SHARE * len(near) / 2:
            return points
        return points + levers(points - fit.centre) @ self._alignment.update(fit)

    def _fit_afresh(self) -> None:
        """A scaffold makes a right fit look poor. So one that held yields only to rays through the mesh."""
        points, eyes = self._stacked()
        if not self._ever_fitted or self._registration.through(points, eyes) > FEW_SHARE * len(points):
            self._search_all_round()
            return
        on = self._registration.judge(points, points, eyes).matched
        self._fitted = on >= FEW_SHARE * len(points)
        self._fault = "" if self._fitted else POOR.format(on, len(points))
        self._counts.clear()

    def _search_all_round(self) -> None:
        lidar, before = self._lidar, copy.deepcopy(self._alignment)
        steps = (
            np.linspace(-1, 1, 2 * min(math.ceil(lidar.max_shift / SEARCH_PITCH_M), 8) + 1) * lidar.max_shift
        )
        shifts = np.array(list(itertools.product(steps, repeat=3)))
        shifts = shifts[np.linalg.norm(shifts, axis=1) <= 1.25 * lidar.max_shift]
        on, near = self._search(shifts, np.radians(lidar.max_turn) * np.array([0, -0.5, 0.5]))
        found, position = self._alignment.correction, before.correction.pivot + before.correction.shift
        shift = float(np.linalg.norm(found.shift - before.correction.shift))
        turn = abs(math.degrees(found.yaw - before.correction.yaw))
        in_range = self._in_range(position)
        self._fitted, self._fault = False, ""
        if on < LEAST_POINTS or on < POOR_SHARE * near:
            self._fault = POOR.format(on, near) if in_range else ""
        elif shift > lidar.max_shift or turn > lidar.max_turn:
            self._fault = (
                f"the mesh seems to be {shift:.1f} m and {turn:.1f}° out of place, "
                "which is more than lidar.max_shift or lidar.max_turn allows"
            )
        else:
            if not self._ever_fitted:  # until now, the structure itself was taken for an obstacle
                self._occupancy.clear()
            self._fitted = self._ever_fitted = True
        self._alignment = self._alignment if self._fitted else before
        self._counts.clear()

    def _slide_along_unfixed(self) -> None:
        """A ledge or a wall's end may be in view, too far from its place for tracking to catch."""
        for way in self._alignment.unfixed:
            if abs(way[3]) > MOSTLY_A_SHIFT or len((stacked := self._stacked())[0]) < LEAST_POINTS:
                continue
            step, old = (
                self._registration.slide(*stacked, way[:3], self._lidar.max_shift),
                self._alignment.correction,
            )
            if step.any() and np.linalg.norm(self._slid + step) <= self._lidar.max_shift:
                self._slid, self._alignment.correction = (
                    self._slid + step,
                    replace(old, shift=old.shift + step),
                )
                self._occupancy.shift(
                    step, lambda centres: self._scene.solid.nearest(centres)[0] > EXPLAINED_M
                )

    def _stacked(self) -> tuple[Floats, Floats]:
        """Some of the last scans' points near the mesh, and their sensors' places, (P, 3) each."""
        registration, correction = self._registration, self._alignment.correction
        placed = [(correction.points(scan.origin), correction.points(scan.points)) for scan in self._stack]
        rows = np.vstack(
            [np.hstack(np.broadcast_arrays(self._off_the_ground(*scan), scan[0])) for scan in placed]
        )
        rows = rows[:: len(rows) // (8 * MOST_POINTS) + 1]
        rows = rows[np.isfinite(registration.distance(rows[:, :3], 1.5 * self._lidar.max_shift))]
        points, eyes = np.hsplit(rows[:: len(rows) // MOST_POINTS + 1], 2)
        return points, eyes

    def _search(self, shifts: Floats, turns: Floats) -> tuple[int, int]:
        """Fit the stacked scans. Gives how many of their points then lie on the mesh, and near it."""
        alignment, registration, (points, eyes) = self._alignment, self._registration, self._stacked()
        correction = alignment.correction
        if len(points) < LEAST_POINTS:
            return 0, len(points)
        moved = registration.search(points, eyes, shifts, turns)
        eyes = eyes + (moved - points).mean(axis=0)
        for _ in range(3):  # the fit is linear, and a turn is not
            alignment.doubt_all()
            now = alignment.correction.points(correction.inverse.points(points))
            alignment.update(fit := registration.judge(now, moved, eyes))
            moved = alignment.correction.points(correction.inverse.points(points))
        return fit.matched, int(np.isfinite(registration.distance(moved, ROUND_THE_MESH_M)).sum())

    def _off_the_ground(self, origin: Floats, points: Floats) -> Floats:
        """Without what lies under the floor. While the height is not fixed, that is a guess, so the lowest
        level with many returns goes too."""
        points = (
            points[points[:, 2] > self._scene.floor - UNDER_THE_FLOOR_M] if self._knows_height else points
        )
        below = points[points[:, 2] < origin[2] - 0.2, 2]
        if self._knows_height or not len(below):
            return points
        levels, counts = np.unique(np.rint(below / 0.3), return_counts=True)
        lowest = levels[(counts >= counts.max() / 10).argmax()]
        level = 0.3 * levels[(counts * (levels <= lowest + 2)).argmax()]
        if counts.max() < 0.1 * len(points) or abs(level - self._scene.floor) > self._lidar.max_shift + 1:
            return points[points[:, 2] > self._scene.floor - self._lidar.max_shift]
        return points[points[:, 2] > level + 0.5]

    @property
    def _knows_height(self) -> bool:
        return self._fitted and (self._alignment.unfixed[:, 2] ** 2).sum() < 0.5

    def _unexplained(self, origin: Floats, points: Floats) -> Floats:
        points, terrain = self._off_the_ground(origin, points), self._scene.terrain
        if not self._fitted:
            points = points[np.linalg.norm(points - origin, axis=1) < BEFORE_A_FIT_M]
        slack = EXPLAINED_M + EXPLAINED_SHARE * np.linalg.norm(points - origin, axis=1)
        left = self._registration.distance(points, slack.max(initial=0)) > slack
        if terrain:
            left &= ~terrain.holds(points - slack[:, None] * [0, 0, 1])
        left[left] = self._scene.solid.nearest(points[left])[0] > slack[left]
        return points[left]
