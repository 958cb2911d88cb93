"""The annealer's estimates against `Visibility`, and its tours against the rough ones."""

import numpy as np
import pytest
from onboard_rig import REAL_CAMERA

from deepc_inspection import load_settings
from deepc_inspection.guidance.annealing import kernels
from deepc_inspection.planning.preflight import preflight
from deepc_inspection.scene.build import build_scene

BRIDGE = {"structure.mesh": "bridge", "targets.select": "all", "targets.patch_size": 1.2}


@pytest.mark.parametrize("camera", [{"camera.max_distance": 7}, REAL_CAMERA], ids=["ideal", "real"])
def test_the_kernels_see_little_that_is_not_there_and_shorten_the_tour(camera, monkeypatch):
    judged, block_views, try_moves = [], kernels.block_views, kernels.try_moves
    monkeypatch.setattr(
        kernels, "block_views", lambda *args: (judged.append(len(args[1])), block_views(*args))
    )
    settings = load_settings(
        None, BRIDGE | camera | {"targets.region": {"min": [0, -5, 0], "max": [15, 5, 10]}}
    )
    scene, start = build_scene(settings)[0], np.array([0.0, -10, 3])
    packed = preflight(scene, settings, start).steps
    assert judged and sum(judged) < 0.05 * len(scene.facets) * len(judged)
    monkeypatch.setattr(
        kernels, "try_moves", lambda state, *rest: try_moves(state, *rest[:3], rest[3][:0], *rest[4:])
    )
    assert packed < 0.85 * preflight(scene, settings, start).steps
