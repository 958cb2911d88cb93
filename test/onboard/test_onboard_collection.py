"""The collector node's conduct, and its handover. No ROS, and no real time."""

import numpy as np
import pytest
from onboard_rig import Rig, data_set


def collecting(kind):
    rig = Rig(kind, collecting=True)
    assert rig.sortie.start() == ""
    rig.until(lambda: rig.collection.ticks > 20)
    return rig


def test_the_data_are_paired_exactly_and_only_one_node_commands_at_a_time():
    rig = collecting("wrench")
    rig.until(lambda: rig.sortie.phase == "inspecting")
    rig.run(3)
    np.testing.assert_allclose(rig.collection.data.inputs, data_set("wrench").inputs, atol=1e-9)
    np.testing.assert_allclose(rig.collection.data.outputs, data_set("wrench").outputs, atol=1e-9)
    assert rig.collector_link.sent[-1][0] < rig.link.sent[0][0] < rig.collector_link.sent[-1][0] + 0.11


@pytest.mark.parametrize("kind", ["velocity", "wrench"])
def test_a_pause_ends_the_collection_in_a_hover_and_a_start_begins_it_again(kind):
    rig = collecting(kind)
    rig.sortie.pause()
    rig.until(lambda: not rig.collection.flying, seconds=20)
    rig.run(5)
    assert rig.speed < 0.05
    assert np.linalg.norm(np.array(rig.path) - rig.settings.mission.start, axis=1).max() < 2
    assert rig.collection.data is None
    rig.sortie.start()
    rig.run(1)
    assert rig.collection.flying and rig.collection.ticks <= 2


def test_lost_odometry_holds_until_a_new_start():
    rig = collecting("velocity")
    rig.odometry_on = False
    rig.run(0.6)
    assert "odometry is silent" in rig.collection.fault
    rig.odometry_on = True
    rig.run(5)
    assert not rig.collection.flying
    assert not any(command.any() for _, command in rig.collector_link.sent[-100:])


def test_a_takeover_stops_the_collector():
    rig = collecting("velocity")
    rig.accepted, sent = False, len(rig.collector_link.sent)
    rig.run(1)
    rig.accepted = True
    rig.run(3)
    assert len(rig.collector_link.sent) == sent


def test_the_collector_stops_when_the_planner_dies():
    rig = collecting("velocity")
    collection, rig.collection = rig.collection, None  # its permit is no longer repeated
    rig.until(lambda: not collection.flying, seconds=20)
    assert collection.fault == "the planner is silent"
    assert collection.data is None


def test_no_room_to_collect_is_a_diagnostic_and_no_motion():
    rig = Rig(collecting=True, **{"limits.geofence": {"min": [0, 0, 0.9], "max": [50, 50, 1.1]}})
    rig.sortie.start()
    rig.run(2)
    assert "no room" in rig.collection.fault
    assert rig.collector_link.sent == []
