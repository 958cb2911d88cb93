"""Findings from cast scans, against the error and the things that were put in."""

import numpy as np
import pytest

pytest.importorskip("small_gicp")

from deepc_inspection.correction import Correction
from deepc_inspection.findings import Findings
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge, dome
from deepc_inspection.scene.scene import Scene
from deepc_inspection.sensing.scan import Placer
from deepc_inspection.sensing.surveyor import Surveyor
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION
from deepc_inspection.vehicles.lidar import Lidar
from deepc_inspection.vehicles.world import World

POLE = {"min": [20, -9, 0], "max": [20.2, -8.8, 9]}


class Hover:
    """The lidar is mounted askew, and the vehicle's estimate is off by `error`."""

    def __init__(self, mesh, position, shift=(0, 0, 0), yaw=0.0):
        self.lidar = {
            "range": 30,
            "noise": 0.02,
            "offset": (0.2, 0, -0.1),
            "angles": (0, 10, 30),
            "points": 4000,
        }
        self.scene, settings = Scene(mesh, np.zeros(1, int), np.ones(1), 0.5), Settings(lidar=self.lidar)
        self.surveyor, self.placer = Surveyor(self.scene, settings), Placer(settings.lidar)
        self.sensor, self.state, self.time = Lidar(settings), np.zeros(12), 0.0
        self.state[POSITION] = position
        self.error, self.findings = Correction(np.array(position, float), np.array(shift), yaw), Findings()

    def scan(self, count, unmapped=()):
        surface = World(self.scene, Settings(lidar=self.lidar, world={"unmapped": unmapped})).surface
        for _ in range(count):
            self.time += 0.25
            self.placer.add_state(self.time, self.error.state(self.state))
            self.placer.add_scan(self.time, self.sensor.spoil(self.sensor.cast(surface, self.state)))
            self.findings = self.findings.then(self.surveyor.add(self.placer.take()))
        return self.findings

    def left(self, points):
        return self.findings.correction.points(self.error.points(points)) - points

    @property
    def obstacles(self):
        return self.scene.nothing_sensed().centres_of(np.array(self.findings.found, dtype=np.int64))


def test_a_misplaced_bridge_is_found_and_neither_ground_nor_strays_are_obstacles():
    hover = Hover(bridge(), (17, -12, 4), (1.3, -1.2, 0.9), np.radians(3))
    findings = hover.scan(20)
    assert findings.settled and not (findings.fault or findings.unfixed or findings.found)
    assert np.abs(hover.left(bridge().bounds)).max() < 0.1 and findings.error < 0.06


def test_a_turn_round_a_dome_is_left_alone_and_reported():
    hover = Hover(dome(), (10, 10, 4), (0.9, 0.9, -0.7))
    assert hover.scan(16).unfixed == ("a turn about the vertical through (25, 25)",)
    assert np.abs(hover.left(dome().vertices)).max() < 0.25


def test_a_shift_along_a_wall_is_left_alone_and_reported():
    hover = Hover(box((-100, 0, 0), (100, 1, 60)), (0, -6, 20), (1.5, 1.0, 0.5))
    assert set(hover.scan(16).unfixed) == {"the height", "a level shift at 0° from x"}
    np.testing.assert_allclose(hover.left(hover.state[POSITION]), [1.5, 0, 0.5], atol=0.1)


def test_a_fit_that_is_too_far_off_or_poor_is_a_fault():
    assert Hover(bridge(), (17, -9, 4), (0, -4.6, 0)).scan(12).fault.startswith("the mesh seems to be 4.6 m")
    hover = Hover(bridge(), (17, -9, 4))
    hover.scene = Scene(Mesh(dome().vertices - [8, 20, 0], dome().faces), np.zeros(1, int), np.ones(1), 0.5)
    assert "do not fit the mesh" in hover.scan(12).fault


def test_a_thin_pole_is_found_and_forgotten_once_rays_pass_through_its_place():
    hover = Hover(bridge(), (17, -12, 9))
    hover.scan(20, [POLE])
    found = hover.obstacles
    assert (
        np.abs(found[:, :2] - [20.1, -8.9]).max() < 0.35 and np.diff(np.sort([2, *found[:, 2], 9])).max() < 1
    )
    hover.scan(45)
    # Only the part with the ground or the bridge behind it can be seen to be gone.
    assert ((found[:, 2] > 6) & (found[:, 2] < 7.3)).sum() > 5
    assert not ((hover.obstacles[:, 2] > 6) & (hover.obstacles[:, 2] < 7.3)).any()


def test_a_walls_ends_fix_a_shift_along_it():
    hover = Hover(box((0, 0, 0), (8, 4, 6)), (4, -9, 3), (1.1, 0.6, 0))
    hover.scan(12)
    assert np.abs(hover.left(hover.state[POSITION])[:2]).max() < 0.2


def test_a_screen_before_a_wall_does_not_capture_the_fit():
    hover = Hover(box((0, 0, 0), (8, 4, 6)), (11, -7, 3))
    hover.scan(12)
    assert not hover.scan(30, [{"min": [-2, -1, 0], "max": [7.5, -0.8, 6]}]).fault
    assert np.abs(hover.left(hover.state[POSITION])[:2]).max() < 0.2 and len(hover.obstacles) > 300


def test_a_shed_below_is_not_taken_for_the_ground():
    hover = Hover(box((0, 0, 0), (6, 4, 60)), (9, -8, 6))
    assert "the height" in hover.scan(20, [{"min": [4, -13, 0], "max": [14, -3, 3.5]}]).unfixed
    assert len(hover.obstacles) > 300 and hover.obstacles[:, 2].min() > 3


def test_empty_scans_beside_the_structure_are_a_fault():
    hover = Hover(bridge(), (17, -9, 4))
    assert not hover.scan(12).fault
    hover.sensor.spoil = lambda points: np.full_like(points, np.nan)
    assert "scans are empty" in hover.scan(8).fault
