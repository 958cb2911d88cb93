"""Several views with parallax, and a share of the area, judged on points that the planner never saw."""

from itertools import combinations

import numpy as np
import pytest
from onboard_rig import REAL_CAMERA, data_set

from deepc_inspection import BadInput, fly, load_settings
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission.run_folder import ply_bytes
from deepc_inspection.pose import Pose


@pytest.fixture(scope="module")
def tower(tmp_path_factory):
    path = tmp_path_factory.mktemp("tower") / "tower.ply"
    path.write_bytes(ply_bytes(box((0, 0, 0), (5, 5, 10), cell=2.5)))
    region = {"min": [-1, -1, 0.01], "max": [6, 6, 11]}
    return {"structure.mesh": str(path), "targets.region": region, "mission.start": (10, -5, 3)} | {
        "solver.time_limit": 60,
        "solver.tour_effort": 0.1,
    }


@pytest.mark.parametrize("camera", [{}, REAL_CAMERA], ids=["ideal", "real"])
def test_each_chosen_target_gets_its_views_and_its_parallax(tower, camera):
    wanted = {"targets.select": "random:2", "quality.views": 3, "quality.parallax": 25}
    run = fly(load_settings(None, tower | camera | wanted), data=data_set("velocity") if camera else None)
    poses = {each.step: each.pose for each in run.pictures} or dict(
        enumerate(map(Pose, run.positions, run.gimbal))
    )
    visibility = run.scene.visibility(run.settings)
    assert len(run.inspected) == 2
    for target in run.inspected:
        own = [poses[step] for step in (*target.earlier, target.step)]
        assert len(own) >= 3 and all(visibility.sees(np.array([target.facet]), pose)[0] for pose in own)
        rays = [pose.position - visibility.centroids[target.facet] for pose in own]
        cosines = [a @ b / np.linalg.norm(a) / np.linalg.norm(b) for a, b in combinations(rays, 2)]
        assert np.degrees(np.arccos(min(cosines))) >= 25


def test_less_area_takes_fewer_steps_and_each_share_is_reached(tower):
    runs = [
        fly(load_settings(None, tower | {"targets.select": "all", "targets.coverage": share}))
        for share in (0.6, 0.9)
    ]
    assert [run.outcome for run in runs] == ["complete"] * 2 and runs[0].steps < runs[1].steps
    assert 0.6 <= runs[0].coverage.seen < 0.8 and runs[1].coverage.seen >= 0.9
    assert {target.reason.split(":")[0] for target in runs[0].targets if target.status == "pending"} == {
        "not flown to"
    }
    assert max(target.facet for target in runs[0].targets) < len(runs[0].scene.structure.faces)


def test_a_seed_gives_one_flight_and_a_second_sortie_counts_the_first_ones_views(tower):
    whole = tower | {"targets.select": "all", "quality.views": 2, "targets.patch_size": 1.0}
    first, again = (Flight(load_settings(None, whole | {"mission.max_steps": 12})) for _ in range(2))
    for flight in (first, again):
        list(flight.ticks())
    np.testing.assert_array_equal(first.run.states, again.run.states)
    second = Flight(load_settings(None, whole), resumed=first.progress, data=first.data)
    list(second.ticks())
    assert second.run.outcome == "complete" and second.run.coverage.seen > 0.9
    assert any(target.earlier[0] < second.first_step <= target.step for target in second.run.inspected)


def test_a_share_needs_the_whole_surface():
    with pytest.raises(BadInput, match=r"targets\.coverage needs targets\.select all"):
        load_settings(None, {"targets.coverage": 0.9})
