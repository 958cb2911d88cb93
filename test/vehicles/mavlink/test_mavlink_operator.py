"""The ground station's buttons and text, and the radio's switch."""

import json
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from link_rig import Rig

BUTTONS = Path(__file__).parents[3] / "config" / "qgc_actions.json"


@pytest.fixture
def rig():
    with Rig("ardupilot") as rig:
        yield rig.engage(switch_channel=7)


def actions(rig, after=0.1):
    rig.run(after)
    return [request.action for request in rig.link.operator.take_requests()]


def test_the_shipped_buttons_and_pause_and_continue_reach_us(rig):
    for button in json.loads(BUTTONS.read_text())["actions"]:
        rig.autopilot.station.press(button["mavCmd"], button["param1"], button["compId"])
        assert actions(rig) == [button["label"].split()[-1]]
    rig.autopilot.station.press(193, 0)
    rig.autopilot.station.press(193, 1)
    assert actions(rig) == ["pause", "start"]


def test_a_command_to_the_autopilot_is_not_ours_and_an_unknown_one_is_answered(rig):
    for press in [(193, 1, 1), (193, 1, 0), (31010, 9), (400, 1)]:
        rig.autopilot.station.press(*press)
    assert actions(rig) == [] and rig.autopilot.station.answers == [(31010, 2), (400, 3)]


def test_only_a_change_of_the_switch_counts(rig):
    def switch(pulse, seconds=1.0):
        rig.autopilot.station.channels = [1500] * 6 + [pulse, 1500] if pulse else []
        return actions(rig, seconds)

    assert switch(1500) == []  # it stood on "start" from the first
    assert switch(1000) == ["pause"]
    assert switch(1500, 0.2) + switch(2000) == ["return"]  # it only passed the middle
    assert switch(None) + switch(1500) == []  # the radio was lost meanwhile
    assert switch(65535) + switch(1000) + switch(1500) == ["start"]


@pytest.mark.parametrize("length", [10, 38, 39, 88, 150])
def test_a_text_of_any_length_arrives_whole(rig, length):
    rig.link.text.say("planner", 2, "x" * length)
    rig.run(0.2)
    assert [text[1:] for text in rig.autopilot.station.texts] == [(3, "Inspection: " + "x" * length)]


def test_progress_is_told_seldom_and_a_fault_at_once(rig):
    for done in range(60):
        rig.link.text.say("planner", 0, f"inspecting: {done} of 99 done")
        rig.run(0.25)
    texts = rig.autopilot.station.texts
    assert np.diff([time for time, *_ in texts]) == pytest.approx([10], abs=0.1)
    rig.link.text.say("planner", 2, "holding: rolled by 9°")
    rig.run(0.1)
    assert texts[-1][2] == "Inspection: holding: rolled by 9 deg"
