"""The tally and what it says is owed, against every pair of directions."""

from itertools import combinations

import numpy as np

from deepc_inspection.camera.tally import Tally
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.settings.camera import QualitySettings

QUALITY, POINTS = QualitySettings(views=3, parallax=20), np.arange(500)


def widest(rays):
    return np.degrees(np.arccos(np.min([(a * b).sum(axis=1) for a, b in combinations(rays, 2)], axis=0)))


def test_the_tally_never_claims_a_parallax_that_is_not_there_and_seldom_misses_one():
    rays, tally = unit(np.random.default_rng(0).normal([0, 0, 1], 0.13, (4, 500, 3))), Tally(QUALITY, 500)
    for count, each in enumerate(rays):
        assert count >= 3 or not tally.done.any()
        tally.add(POINTS, 5 * each)
    enough = widest(rays) >= 20
    assert not (tally.done & ~enough).any() and tally.done.sum() > 0.95 * enough.sum() > 100


def test_pictures_that_leave_no_shortfall_have_the_parallax():
    rays, tally = unit(np.random.default_rng(1).normal([0, 0, 1], 0.25, (3, 500, 3))), Tally(QUALITY, 500)
    tally.add(POINTS, rays[0])
    met = tally.owed().shortfall(POINTS, np.full(500, 2), rays[1:].sum(axis=0)) == 0
    assert met.sum() > 100 and widest(rays)[met].min() >= 20
    assert tally.owed().shortfall(POINTS, np.full(500, 1), rays[1]).min() >= 1
