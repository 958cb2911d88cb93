"""Clearance and distances against brute force."""

import numpy as np
import pytest
from brute_force import along, distances
from gate import GATE, scene_of

from deepc_inspection.geometry.airspace import convex_hull
from deepc_inspection.geometry.distance_cache import DistanceCache
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.settings import Settings


def test_a_segment_is_clear_exactly_when_all_of_it_is():
    random, airspace = np.random.default_rng(3), scene_of(GATE).airspace(Settings().limits)
    segments = random.uniform(-4, 9, (120, 2, 3))
    least = np.array([distances(GATE, along(segment, 60)).min() for segment in segments])
    clear = airspace.segments_clear(segments[:, 0], segments[:, 1], 0.2)
    assert (least[clear] >= 1.2).all() and (least[~clear] < 1.22).all()
    ends_only = (airspace.room(segments.reshape(-1, 3)).reshape(-1, 2) > 0.2).all(axis=1)
    assert clear.sum() > 10 and (ends_only & ~clear).sum() > 10


def test_distances_keep_their_digits_in_survey_coordinates():
    far, points = np.array([500_000.0, 5_400_000, 300]), np.random.default_rng(4).uniform(-4, 9, (50, 3))
    airspace = scene_of(Mesh(GATE.vertices + far, GATE.faces)).airspace(Settings().limits)
    assert airspace.nearest(points + far)[0] == pytest.approx(distances(GATE, points), abs=1e-8)


def test_the_hull_faces_outward_and_holds_every_vertex():
    hull = convex_hull(GATE)
    real = hull.areas > 1e-6
    heights = ((GATE.vertices[:, None] - hull.centroids[real]) * hull.normals[real]).sum(axis=2)
    assert heights.max(axis=0) == pytest.approx(0, abs=1e-6)


def test_cached_distances_are_lower_bounds_and_exact_when_near():
    airspace, random = scene_of(GATE).airspace(Settings().limits), np.random.default_rng(5)
    cache = DistanceCache(airspace)
    for _ in range(3):
        points = random.uniform(-6, 10, (300, 3))
        bounds, true = cache.at_least(points, 1.5), distances(GATE, points)
        assert (bounds <= true + 1e-9).all() and (bounds > true - 3**0.5).all()
        assert (bounds < true - 0.1).any()
        assert bounds[true < 1.5] == pytest.approx(true[true < 1.5])
