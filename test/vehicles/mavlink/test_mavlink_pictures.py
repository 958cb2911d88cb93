"""What each kind of camera proves of a picture, and when it says that it took it."""

import time
from contextlib import closing

import pytest

pytest.importorskip("pymavlink")

from link_rig import EPOCH, STEP, Rig, ardupilot, both, px4
from stand_in_camera import MavlinkCamera, WiredCamera


def shoot(rig, count=1, apart=2.0):
    for _ in range(count):
        rig.link.shutter.trigger()
        rig.run(apart)
    return rig.link.shutter.take_captures()


def true_times(camera):
    return pytest.approx([EPOCH + picture.time for picture in camera.pictures], abs=0.002)


@pytest.fixture
def rig(kind):
    with Rig(kind) as rig:
        rig.camera = MavlinkCamera(rig.autopilot, latency=0.13, saving=0.4)
        rig.autopilot.cameras = [rig.camera]
        yield rig


@both
@pytest.mark.parametrize("answers", [{259, 262, 263}, {259}])
def test_a_capture_has_the_time_of_its_exposure_and_the_cameras_index_and_name(rig, answers):
    rig.camera.answers = answers
    captures = shoot(rig.engage(), 2)
    assert [(c.result, c.index, c.file) for c in captures] == [
        ("captured", 40, "DCIM/IMG_0040.JPG"),
        ("captured", 41, "DCIM/IMG_0041.JPG"),
    ]
    assert [capture.time for capture in captures] == true_times(rig.camera)


@px4
def test_a_camera_that_never_tells_its_time_gives_captures_without_one(rig):
    rig.camera.answers = set()
    assert [(capture.result, capture.time) for capture in shoot(rig.engage())] == [("captured", None)]


@px4
def test_an_acknowledgement_is_no_picture(rig):
    rig.camera.fates = ["ignored", "refused", "spoiled", "taken"]
    assert [capture.result for capture in shoot(rig.engage(), 4)] == ["failed", "failed", "captured"]
    assert len(rig.camera.pictures) == 1


@px4
@pytest.mark.parametrize("restamps", [False, True])
def test_a_lost_report_is_asked_for_and_believed_only_with_its_own_time(rig, restamps):
    rig.camera.fate, rig.camera.restamps = "unreported", restamps
    captures = shoot(rig.engage(), apart=4)
    assert [capture.time for capture in captures] == ([] if restamps else true_times(rig.camera))


@px4
@pytest.mark.parametrize(("asked", "chosen"), [(0, 100), (101, 101)])
def test_one_camera_of_two_is_triggered_and_heard(rig, asked, chosen):
    rig.autopilot.cameras.insert(0, MavlinkCamera(rig.autopilot, component=101, count=7))
    ours, other = sorted(rig.autopilot.cameras, key=lambda camera: camera.component != chosen)
    rig.engage(camera_component=asked)
    other.out.camera_image_captured_send(1, 0, 0, 0, 0, 0, 0, [1, 0, 0, 0], 3, 1, b"other.jpg")
    assert [capture.index for capture in shoot(rig)] == [ours.pictures[0].index] and not other.pictures


@px4
def test_a_restarted_link_does_not_repeat_the_last_triggers_number(rig):
    shoot(rig.engage())
    assert len(shoot(rig.engage())) == 1 and len(rig.camera.pictures) == 2


@both
def test_a_pulse_on_the_outputs_proves_only_the_trigger(rig):
    rig.autopilot.cameras = [camera := WiredCamera(rig.autopilot, latency=0.15)]
    camera.fates = ["ignored"]
    began = rig.engage().now
    captures = shoot(rig, 2)
    assert [(c.result, c.index) for c in captures] == [("triggered", 1), ("triggered", 2)]
    assert captures[0].time == pytest.approx(began, abs=1.01 * STEP) and len(camera.pictures) == 1


@both
@pytest.mark.parametrize("uptime", [100, 5000])  # ArduPilot's stamp wraps after 4,295 s
def test_a_hot_shoe_proves_the_exposure(rig, uptime):
    rig.autopilot.cameras = [camera := WiredCamera(rig.autopilot, hot_shoe=True, latency=0.13)]
    rig.autopilot.reboot(uptime=uptime)
    camera.fates = ["ignored"]
    captures = shoot(rig.engage(), 2)
    assert [capture.result for capture in captures] == ["captured"]
    assert [capture.time for capture in captures] == true_times(camera)


@ardupilot
def test_a_picture_that_ardupilot_refuses_and_takes_later_has_the_later_time(rig):
    rig.autopilot.cameras = [camera := WiredCamera(rig.autopilot, hot_shoe=True, interval=1.0)]
    captures = shoot(rig.engage(), 2, apart=0.6)
    assert [capture.result for capture in captures] == ["captured", "failed", "captured"]
    assert [capture.time for capture in captures[::2]] == true_times(camera)
    assert captures[2].time - captures[0].time == pytest.approx(1, abs=0.002)


@px4
def test_with_mavsdk_as_the_camera_the_captures_are_the_pictures_taken(rig):
    pytest.importorskip("mavsdk")
    from mavsdk_camera import MavsdkCamera

    def run_until(condition):
        give_up = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < give_up
            time.sleep(STEP)
            rig.run(STEP)

    with closing(MavsdkCamera(rig.autopilot)) as camera:
        shutter = rig.engage().link.shutter
        run_until(lambda: shutter.component == camera.component)
        for count in range(1, 7):
            shutter.trigger()
            run_until(lambda count=count: camera.triggers == count)
            rig.run(STEP)
        run_until(lambda: shutter.counts["captured"] >= 4)
    captures = [capture for capture in shutter.take_captures() if capture.result == "captured"]
    assert [capture.index for capture in captures] == [picture.index for picture in camera.pictures]
    assert captures[-1].file == "IMG_0004.JPG" and captures[-1].time and shutter.counts["failed"] > 0
