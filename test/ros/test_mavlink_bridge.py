"""The real `mavlink_bridge` process between the stand-in autopilot and a test that plays the planner."""

import math
import signal
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from bridge_bench import PROFILES, Bench
from ros_graph import Graph
from stand_in_autopilot import StandInAutopilot
from stand_in_navigation import ZURICH
from std_srvs.srv import Trigger

from deepc_inspection.onboard import readings, topics
from deepc_inspection.onboard.readings import joints_of, xyz
from deepc_inspection.ros import messages
from deepc_inspection.ros.node import ERROR
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.plant import make_plant

NODE = "mavlink_bridge"
NORTH = (0.0, 1.0, 0.0)


def stand_in(kind):
    """With its nose, and the plant's x axis, to the north."""
    plant = make_plant(Settings(vehicle={"command": "velocity"}), np.zeros(3))
    return closing(StandInAutopilot(kind, plant, yaw=90, site=ZURICH))


@pytest.fixture(scope="module", params=["px4", "ardupilot"])
def running(request, tmp_path_factory):
    with Graph(tmp_path_factory.mktemp("bridge")) as graph, stand_in(request.param) as autopilot:
        graph.start(NODE, {"url": autopilot.url, "use_sim_time": True}, [PROFILES / "mavlink.yaml"])
        bench = Bench(graph, autopilot)
        bench.pointer, bench.shutter = (
            graph.publisher(topics.GIMBAL_COMMAND),
            graph.publisher(topics.PICTURE_TRIGGER),
        )
        bench.resets = graph.listen(topics.ESTIMATOR_RESET)
        reports = (topics.CAPTURE, topics.POSITION_QUALITY, topics.BATTERY, topics.LIMITS, topics.ORIGIN)
        bench.heard = {topic: graph.listen(topic) for topic in reports}
        bench.connect()
        graph.until(lambda: bench.pointer.get_subscription_count() and bench.shutter.get_subscription_count())
        bench.fly(1.1)
        bench.idle_setpoints = list(autopilot.setpoints)
        yield bench


@pytest.fixture
def bench(running):
    """Flying north at the planner's command."""
    autopilot = running.vehicle
    assert autopilot.select("computer")
    running.fly_until(lambda: running.accepted, "control", command=(0, 0, 0))
    autopilot.setpoints.clear()
    running.fly_until(lambda: moving(autopilot), "motion", command=NORTH, seconds=5)
    yield running
    running.fly(0.2, (0, 0, 0))
    autopilot.muted = set()
    assert autopilot.rejected == []


def moving(autopilot):
    return any(velocity.any() for _, velocity in autopilot.setpoints[-1:])


def test_before_the_pilot_hands_over_px4_gets_a_stream_of_zeros_and_ardupilot_nothing(running):
    assert not any(velocity.any() for _, velocity in running.idle_setpoints)
    assert (
        (len(running.idle_setpoints) >= 20) if running.vehicle.kind == "px4" else not running.idle_setpoints
    )


def test_flying_north_at_yaw_90_is_a_body_twist_along_x(bench):
    bench.fly(2.5, NORTH)
    odometry = bench.odometry[-1]
    assert bench.vehicle.plant.state[1:6:2] == pytest.approx([1, 0, 0], abs=0.2)
    assert xyz(odometry.twist.twist.linear) == pytest.approx([1, 0, 0], abs=0.2)
    assert xyz(odometry.pose.pose.position) == pytest.approx([0, bench.vehicle.plant.state[0], 0], abs=0.15)
    assert abs(odometry.pose.pose.orientation.z) == pytest.approx(math.sqrt(0.5), abs=0.01)


def test_a_dead_planner_ends_in_a_hold_with_a_diagnostic_while_the_stream_goes_on(bench):
    autopilot, died = bench.vehicle, bench.vehicle.plant.time
    bench.fly(3.5)
    times = np.array([time for time, _ in autopilot.setpoints if time >= died])
    assert max(time for time, velocity in autopilot.setpoints if velocity.any()) - died < 0.6
    assert len(times) == pytest.approx(70, abs=10) and np.diff(times).max() < 0.5
    assert autopilot.mode == "computer" and np.linalg.norm(autopilot.plant.state[1:6:2]) < 0.15
    assert bench.says(NODE, "the planner sent no setpoint").level == ERROR


def test_a_takeover_stops_our_commands_and_handing_back_does_not_resume_them(bench):
    autopilot = bench.vehicle
    autopilot.select("pilot")
    bench.fly_until(lambda: not bench.accepted, "the takeover to be noticed", NORTH, seconds=1)
    bench.fly(0.1, NORTH)
    autopilot.setpoints.clear()
    bench.pointer.publish(messages.gimbal(bench.now, [1.0, 1.0]))
    bench.fly(1.2, NORTH)
    assert autopilot.select("computer")
    bench.fly(1.5, NORTH)
    assert not any(velocity.any() for _, velocity in autopilot.setpoints) and not bench.accepted
    assert bool(autopilot.setpoints) == (autopilot.kind == "px4")
    assert autopilot.gimbal.owner == (0, 0)
    bench.says(NODE, "took over")


def test_a_lost_heartbeat_sends_a_stop_in_case_the_autopilot_still_hears_us(bench):
    bench.vehicle.muted = {"HEARTBEAT"}
    bench.fly_until(lambda: not moving(bench.vehicle), "a stop", NORTH, seconds=3)
    assert bench.says(NODE, "no heartbeat").level == ERROR and not bench.accepted


def test_an_estimator_reset_reaches_the_planner(bench):
    assert not bench.resets
    bench.vehicle.reset_estimator([0, 0, 0])
    bench.fly_until(lambda: bench.resets, "the reset", NORTH, seconds=2)


def test_the_gimbal_is_pointed_and_reported_only_while_it_is_measured(bench):
    bench.pointer.publish(messages.gimbal(bench.now, [2.0, -0.5]))
    bench.fly(0.6, (0, 0, 0))
    assert bench.vehicle.plant.gimbal == pytest.approx([2 - math.pi / 2, math.pi / 2 + 0.5])
    assert joints_of(bench.gimbal[-1]) == pytest.approx([2, -0.5], abs=1e-5)
    bench.vehicle.muted = {"GIMBAL_DEVICE_ATTITUDE_STATUS"}
    assert bench.says(NODE, "no view can be credited").level == ERROR
    reports = len(bench.gimbal)
    bench.fly(0.5)
    assert len(bench.gimbal) == reports


def test_a_picture_is_confirmed_with_the_time_of_its_exposure(bench):
    bench.shutter.publish(messages.header(bench.now))
    bench.fly_until(lambda: bench.heard[topics.CAPTURE], "a capture", NORTH, seconds=3)
    capture, (picture,) = readings.capture_of(bench.heard[topics.CAPTURE][0]), bench.vehicle.pictures
    assert (capture.result, capture.index) == ("captured", picture.index)
    assert capture.time == pytest.approx(bench.epoch + picture.time, abs=0.06)


def test_the_autopilots_reports_reach_their_topics(bench):
    def newest(topic):
        return bench.heard[topic][-1]

    bench.vehicle.batteries = {0: (55, 240, 1)}
    bench.fly_until(lambda: readings.battery_of(newest(topics.BATTERY)).remaining == 0.55, seconds=3)
    assert readings.battery_of(newest(topics.BATTERY)).seconds_left == 240
    assert readings.origin_of(newest(topics.ORIGIN)) == pytest.approx(ZURICH, abs=1e-7)
    assert readings.position_quality_of(newest(topics.POSITION_QUALITY)).source == "RTK fixed"
    assert readings.status_of(newest(topics.LIMITS))[2]["autopilot.firmware"] == bench.vehicle.kind


def test_the_third_joint_is_the_heading(bench):
    bench.pointer.publish(messages.gimbal(bench.now, [1.5, 0, math.radians(80)]))
    bench.fly(0.5, (0, 0, 0))
    assert bench.vehicle.yaw_setpoint == (pytest.approx(math.radians(10)), None)


def test_a_ground_stations_button_calls_the_planner_and_gets_its_answer(bench):
    def refuse(_, response):
        response.message = "the mesh is still being read"
        return response

    station = bench.vehicle.station
    station.press(31010, 3)
    bench.fly_until(lambda: station.shows("return refused: the planner is not running"), seconds=10)
    service = bench.graph.probe.create_service(Trigger, topics.RETURN, refuse)
    bench.fly_until(lambda: station.press(31010, 3) or station.shows("return refused: the mesh"))
    bench.graph.probe.destroy_service(service)
    assert set(station.answers) == {(31010, 4)}


@pytest.mark.parametrize(
    "event", [signal.SIGINT, signal.SIGKILL, signal.SIGSTOP], ids=["ctrl-c", "dead", "frozen"]
)
def test_a_bridge_that_ends_or_freezes_in_flight_stops_the_vehicle_in_real_time(tmp_path, event):
    with Graph(tmp_path) as graph, stand_in("ardupilot") as autopilot:
        bridge = graph.start(NODE, {"url": autopilot.url, "planner_timeout": 2.0})
        commands = graph.publisher(topics.VELOCITY_COMMAND)
        accepted = graph.listen(topics.COMMANDS_ACCEPTED)
        autopilot.select("computer")

        def run_until(condition):
            graph.until(lambda: autopilot.advance(0.05) or condition())

        run_until(lambda: accepted and accepted[-1].data and commands.get_subscription_count())
        run_until(
            lambda: commands.publish(messages.velocity_command(0, np.array(NORTH))) or moving(autopilot)
        )
        bridge.send_signal(event)
        if event == signal.SIGINT:
            run_until(lambda: bridge.poll() is not None)
            autopilot.receive()
            assert bridge.returncode == 0 and not moving(autopilot)
        run_until(lambda: not moving(autopilot))
        assert autopilot.rejected == []
