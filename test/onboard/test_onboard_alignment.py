"""A mesh with a place on Earth is placed from the autopilot's origin, against the stand-in's own geodesy."""

import math

import numpy as np
import pytest
from onboard_rig import Rig, small_mission
from stand_in_navigation import ZURICH, place_of, project

from deepc_inspection.onboard.alignment import Alignment
from deepc_inspection.onboard.reports import Reports
from deepc_inspection.onboard.site import Site
from deepc_inspection.scene.build import build_scene

ON_EARTH = {"frame.origin": list(ZURICH), "frame.yaw": 90}


def aligned(firmware="px4", origin=ZURICH, **overrides):
    settings = small_mission(**{**ON_EARTH, **overrides})
    alignment = Alignment(settings, Reports(limits={"autopilot.firmware": firmware} if firmware else {}))
    alignment.site, alignment.origin = Site.of(build_scene(settings)[0], settings, []), origin
    alignment.update()
    return alignment


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
def test_a_point_of_the_mesh_lands_where_that_autopilot_has_it(firmware):
    origin = place_of([-700, 400, -3], ZURICH)
    placement, (x, y, z) = aligned(firmware, origin).placement, (40.0, -30.0, 12.0)
    expected = project(firmware, origin, place_of([-y, x, z], ZURICH))
    assert placement.points_to_local(np.array([x, y, z])) == pytest.approx(expected, abs=0.01)
    assert placement.points_to_mesh(expected) == pytest.approx([x, y, z], abs=0.01)
    assert placement.vector_to_local(np.array([1.0, 0, 0])) == pytest.approx([0, 1, 0], abs=1e-3)


def test_what_is_missing_is_named_and_an_offset_by_hand_needs_none_of_it():
    assert "has not told its origin" in aligned(origin=None).missing
    assert "autopilot.firmware" in aligned(firmware=None).missing
    by_hand = aligned(None, None, **{"frame.offset": [1, 2, 3]})
    assert not by_hand.missing and by_hand.placement.points_to_local(np.zeros(3)).tolist() == [1, 2, 3]
    stale = aligned(**{"frame.offset": [1, 2, 3]})
    assert stale.placement.points_to_local(np.zeros(3)) == pytest.approx([0, 0, 0], abs=1e-3)


@pytest.mark.parametrize(("error", "words"), [(0, ""), (47, "47.0 m below"), (-30, "30.0 m above")])
def test_heights_from_another_level_are_noticed_by_the_take_off_or_else_the_hover(error, words):
    alignment = aligned(**{"frame.origin": [*ZURICH[:2], ZURICH[2] + error]})
    hover = alignment.placement.points_to_mesh(np.array([0, 0, 8.0]))
    assert bool(alignment.doubt_height(hover)) == bool(error)
    alignment.home, alignment.geoid = np.zeros(3), 47.3
    doubt = alignment.doubt_height(hover)
    assert (words in doubt and "47.3 m above the ellipsoid" in doubt) if error else not doubt


def test_an_origin_that_moves_in_flight_ends_in_a_hold():
    rig = Rig(**{"frame.origin": list(ZURICH), "autopilot.firmware": "px4"})
    alignment, rig.link.reports.simulated = rig.link.alignment, False
    assert "origin" in rig.sortie.start()
    alignment.origin = ZURICH
    rig.run(0.2)
    rig.cruise()
    alignment.origin = place_of([20, 0, 0], ZURICH)
    rig.run(0.1)
    assert "origin has moved" in rig.sortie.fault
    assert math.isclose(alignment.placement.points_to_local(np.zeros(3))[0], -20, abs_tol=0.1)
