"""The quick test of many poses against the plain one."""

import numpy as np
import pytest
from brute_force import distances
from gate import GATE, scene_of

from deepc_inspection.guidance.sightings import Sightings
from deepc_inspection.pose import Pose
from deepc_inspection.settings import Settings


@pytest.mark.parametrize("margin", [0.0, 0.3])
def test_sparing_rays_changes_no_sighting(margin):
    random, visibility = np.random.default_rng(6), scene_of(GATE).visibility(Settings())
    sightings, facets = Sightings(visibility), np.arange(len(GATE.faces))
    sightings.add(facets)
    eyes, orientations = random.uniform(-5, 9, (1000, 3)), random.integers(64, size=1000)
    shown = sightings.shown(eyes, orientations, distances(GATE, eyes), margin).toarray()
    aims = visibility.camera.angles[orientations]
    assert shown.sum() > 100
    assert (
        shown == [visibility.sees(facets, Pose(*pose), margin) for pose in zip(eyes, aims, strict=True)]
    ).all()
