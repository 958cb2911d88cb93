"""Plans for both firmwares, read back by MAVSDK's importer."""

import numpy as np
import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from plan_reader import fly, imported

from deepc_inspection.errors import BadInput
from deepc_inspection.vehicles.qgc_plan import Aim, Pace, Waypoint, plan_text

HOME = (-33.8568, 151.2153, 4.0)
PACE = Pace(speed=3.0, turn_rate=60.0, picture_s=0.2)
WAYPOINTS = [
    Waypoint((-33.8568, 151.2153, 7.0)),
    Waypoint((-33.8567123, 151.2153456, 12.5), Aim(-20.4, 0, -30.7)),
    Waypoint((-33.8566, 151.2154, 14.0)),
    Waypoint((-33.8565, 151.2155, 9.0), Aim(170, 15, 10.2)),
]


@pytest.mark.parametrize("wired", [False, True])
@pytest.mark.parametrize(("firmware", "slack"), [("px4", 1e-4), ("ardupilot", 0.5)])
def test_mavsdk_imports_the_places_and_aims_in_commands_that_the_firmware_takes(firmware, slack, wired):
    items = imported(plan_text(firmware, HOME, WAYPOINTS, PACE, wired))
    places, pictures = fly(items[[item.command for item in items].index(22) :], firmware)
    assert np.array(places[1:]) == pytest.approx(np.array([w.place for w in WAYPOINTS]), abs=1.5e-7)
    assert [picture[0] for picture in pictures] == [places[2], places[4]]
    aims = np.array([picture[1:] for picture in pictures])
    assert aims == pytest.approx(np.array([[339.6, -30.7], [185, 10.2]]), abs=slack)
    assert sum(item.command == (203 if wired else 2000) for item in items) == 2


def test_a_plan_that_the_autopilot_cannot_hold_is_refused():
    with pytest.raises(BadInput, match=r"about 500.*targets\.region"):
        plan_text("px4", HOME, WAYPOINTS * 60, PACE)
