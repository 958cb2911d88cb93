"""A picture counts when the camera reports it, with the pose at the reported time."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from onboard_rig import REAL_CAMERA, Rig

from deepc_inspection.onboard.confirmations import Confirmations
from deepc_inspection.signals import POSITION
from deepc_inspection.vehicles.reports import Capture

either_camera = pytest.mark.parametrize("camera", [{}, REAL_CAMERA], ids=["ideal", "real"])


def exposures(rig):
    return [exposure for reading in rig.readings for exposure in reading.tick.exposures]


@either_camera
def test_a_refused_or_lost_picture_is_flown_again_and_only_captures_are_credited(camera):
    heard, fates = [], itertools.cycle(["lost", "taken", "taken", "refused", "taken", "taken"])

    def unreliable(capture):
        if (fate := next(fates)) == "taken":
            heard.append(replace(capture, file=f"{capture.index}.jpg"))
            return heard[-1]
        return Capture("failed", reason="busy") if fate == "refused" else None

    rig = Rig(**camera).confirm(unreliable)
    assert rig.sortie.start() == "" and rig.finish() == "complete"
    kept = exposures(rig)
    assert [(each.index, each.file) for each in kept] == [(c.index, c.file) for c in heard][: len(kept)]
    assert len(heard) - len(kept) <= (0 if camera else 2) and len(rig.link.pictures) > len(heard)
    assert set(rig.ledger["step"]) <= {each.step for each in kept}
    times, places = [time for time, *_ in rig.truth], np.array([state[POSITION] for _, state, _ in rig.truth])
    for exposure, capture in zip(kept, heard, strict=False):
        true = [np.interp(capture.time, times, axis) for axis in places.T]
        assert exposure.pose.position == pytest.approx(true, abs=0.02) and exposure.proof == "picture"


@either_camera
@pytest.mark.parametrize(
    "answer", [None, Capture("failed", reason="the card is full")], ids=["mute", "refusing"]
)
def test_a_dead_camera_ends_in_a_hold_with_nothing_credited(camera, answer):
    rig = Rig(**camera).confirm(lambda _: answer)
    assert rig.sortie.start() == ""
    rig.until(lambda: rig.sortie.phase == "holding" or rig.sortie.outcome)
    assert "the camera takes no pictures" in rig.sortie.fault and (not answer or "card" in rig.sortie.fault)
    assert not rig.ledger["state"].any() and not exposures(rig)
    rig.run(3)
    assert rig.confirm().sortie.start() == "" and rig.finish() == "complete"


@either_camera
@pytest.mark.parametrize("proof", ["none", "trigger"])
def test_a_mission_flies_on_less_than_a_capture_and_says_so(camera, proof):
    rig = Rig(**camera)
    rig.link.reports.simulated, latency = False, rig.settings.camera.latency
    if proof == "trigger":
        rig.confirm(lambda capture: replace(capture, result="triggered", time=capture.time - latency))
    assert rig.sortie.start() == "" and rig.finish() == "complete"
    assert {each.proof for each in exposures(rig)} == {proof}
    assert set(rig.ledger["step"]) <= {each.step for each in exposures(rig)}


def test_a_picture_that_a_hold_cuts_off_counts_for_nothing_and_is_named():
    def with_a_reset(capture):
        if capture.index == 0:
            rig.link.watchdog.estimator_reset()
        return replace(capture, file=f"{capture.index}.jpg")

    rig = Rig(**REAL_CAMERA).confirm(with_a_reset)
    assert rig.sortie.start() == ""
    rig.until(lambda: rig.sortie.phase == "holding")
    assert rig.sortie.start() == "" and rig.finish() == "complete"
    assert exposures(rig)[0].index == 1 and rig.sortie.notes[-1].endswith("(1): 0.jpg.")


def test_a_report_answers_the_last_trigger_before_it_and_one_without_a_time_only_a_lone_trigger():
    confirmations = Confirmations(latency=0.2)
    confirmations.expect(1, 10.0)
    confirmations.expect(2, 10.7)
    assert confirmations.match(Capture("captured")) is None
    assert confirmations.match(Capture("captured", 9.0)) is None  # the pilot's own picture
    assert confirmations.match(Capture("triggered", 10.72)) == (2, pytest.approx(10.92))
    assert confirmations.match(Capture("captured")) == (1, pytest.approx(10.2))
    confirmations.expect(3, 12.0)
    confirmations.match(Capture("failed"))
    assert confirmations.awaited == () and confirmations.match(Capture("captured", 13.0)) == (3, 13.0)
