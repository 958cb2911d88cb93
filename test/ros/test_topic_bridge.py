"""The real `topic_bridge` process with each shipped profile, against topics as their sources declare them."""

from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from bridge_bench import PROFILES, STEP, Bench
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as best_effort
from ros_graph import Graph
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Bool

from deepc_inspection.onboard import readings, topics
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.readings import SECOND, motion_of, xyz
from deepc_inspection.ros import messages
from deepc_inspection.ros.node import ERROR

NODE = "topic_bridge"
YAW_90 = [0, 0, 0.5**0.5, 0.5**0.5]
MOVE = (1.0, 2.0, 0.5)


class TopicAutopilot:
    """Flies north at 1 m/s, nose first, on a clock of its own. Also plays the user's relay of the mode."""

    def __init__(self, probe, profile):
        self.profile, self.plant, self.setpoints = profile, SimpleNamespace(time=0.0), []
        self.obeys = False
        self._mode = probe.create_publisher(Bool, "autopilot/obeys", 10)
        if profile == "ardupilot_dds":
            self._pose = probe.create_publisher(PoseStamped, "/ap/pose/filtered", best_effort)
            self._twist = probe.create_publisher(TwistStamped, "/ap/twist/filtered", best_effort)
            setpoint_topic = "/ap/cmd_vel"
        else:
            self._odometry = probe.create_publisher(Odometry, "/mavros/local_position/odom", best_effort)
            setpoint_topic = "/mavros/setpoint_velocity/cmd_vel"
        probe.create_subscription(TwistStamped, setpoint_topic, self.setpoints.append, best_effort)

    @property
    def velocity(self):
        return tuple(xyz(self.setpoints[-1].twist.linear)) if self.setpoints else None

    def advance(self, seconds):
        self.plant.time += seconds
        if self.obeys is not None:
            self._mode.publish(Bool(data=self.obeys))
        stamp, pose = round(self.plant.time * SECOND), messages.pose([3, 4, 5], YAW_90)
        if self.profile == "ardupilot_dds":
            twist = TwistStamped(header=messages.header(stamp, "base_link"))
            twist.twist.linear.y = 1.0
            self._twist.publish(twist)
            self._pose.publish(PoseStamped(header=twist.header, pose=pose))
        else:
            odometry = Odometry(header=messages.header(stamp), child_frame_id="base_link")
            odometry.pose.pose, odometry.twist.twist.linear.x = pose, 1.0
            self._odometry.publish(odometry)


@pytest.fixture(scope="module", params=["mavros_px4", "mavros_ardupilot", "ardupilot_dds"])
def running(request, tmp_path_factory):
    with Graph(tmp_path_factory.mktemp("profile")) as graph:
        graph.start(NODE, {"use_sim_time": True}, [PROFILES / f"{request.param}.yaml"])
        bench = Bench(
            graph, TopicAutopilot(graph.probe, request.param), lag=STEP
        )  # a pose may overtake /clock
        graph.until(lambda: bench.statuses(NODE), "a diagnostic")
        bench.first_words = bench.statuses(NODE)[0].message
        bench.connect()
        bench.fly(0.5)
        bench.idle_setpoint, bench.accepted_when_idle = bench.vehicle.velocity, bench.accepted
        yield bench


@pytest.fixture
def bench(running):
    running.vehicle.obeys = True
    running.fly_until(lambda: running.accepted, "control", command=(0, 0, 0))
    running.fly_until(lambda: running.vehicle.velocity == MOVE, "motion", MOVE, seconds=5)
    return running


def test_what_is_missing_is_named_and_nothing_is_assumed(running):
    source = (
        "/ap/pose/filtered" if running.vehicle.profile == "ardupilot_dds" else "/mavros/local_position/odom"
    )
    assert all(topic in running.first_words for topic in (source, "gimbal/state", "autopilot/obeys"))
    assert not running.accepted_when_idle and not running.gimbal
    assert running.idle_setpoint == ((0, 0, 0) if running.vehicle.profile == "mavros_px4" else None)


def test_best_effort_odometry_arrives_and_means_north_at_yaw_90(running):
    state = Placement().state(motion_of(running.odometry[-1]))
    assert state[:6] == pytest.approx([3, 0, 4, 1, 5, 0], abs=1e-9)


def test_a_dead_planner_ends_in_a_stream_of_stops_in_the_map_frame(bench):
    bench.fly_until(lambda: bench.vehicle.velocity == (0, 0, 0), "a stop", seconds=1)
    bench.vehicle.setpoints.clear()
    bench.fly(1)
    assert len(bench.vehicle.setpoints) >= 10 and bench.vehicle.velocity == (0, 0, 0)
    assert {setpoint.header.frame_id for setpoint in bench.vehicle.setpoints} == {"map"}
    assert bench.says(NODE, "the planner sent no setpoint").level == ERROR


@pytest.mark.parametrize(
    ("obeys", "words"), [(False, "took over"), (None, "nothing arrives on autopilot/obeys")]
)
def test_a_takeover_or_a_dead_relay_stops_our_commands(bench, obeys, words):
    bench.vehicle.obeys = obeys
    bench.fly_until(lambda: not bench.accepted, "control to be withdrawn", MOVE, seconds=3.5)
    bench.fly(0.3, MOVE)
    bench.vehicle.setpoints.clear()
    bench.fly(0.3, MOVE)
    assert bench.vehicle.velocity in (None, (0, 0, 0))
    bench.says(NODE, words)


def test_the_heading_is_held_and_turned_by_a_yaw_rate(bench):
    def yaw_rate():
        return bench.vehicle.setpoints[-1].twist.angular.z

    assert yaw_rate() == pytest.approx(0, abs=1e-9)
    pointer = bench.graph.publisher(topics.GIMBAL_COMMAND)
    bench.graph.until(pointer.get_subscription_count)
    pointer.publish(messages.gimbal(bench.now, [0, 0, 1.4]))  # right of the nose, which is at 1.57
    bench.fly_until(lambda: yaw_rate() < -0.2, "a turn to the right", MOVE, seconds=2)


def test_the_fix_and_the_battery_are_passed_on(running):
    graph, dds = running.graph, running.vehicle.profile == "ardupilot_dds"
    fixes = graph.probe.create_publisher(
        NavSatFix, "/ap/navsat" if dds else "/mavros/global_position/raw/fix", best_effort
    )
    charges = graph.probe.create_publisher(
        BatteryState, "/ap/battery" if dds else "/mavros/battery", best_effort
    )
    qualities, batteries = graph.listen(topics.POSITION_QUALITY), graph.listen(topics.BATTERY)
    fix = NavSatFix(status=NavSatStatus(status=2), position_covariance_type=2)
    fix.position_covariance[::4] = 0.04, 0.01, 0.09
    graph.until(lambda: fixes.publish(fix) or qualities)
    quality = readings.position_quality_of(qualities[-1])
    assert (quality.horizontal, quality.vertical) == pytest.approx((0.2, 0.3)) and not quality.fault
    fix.status.status = -1
    graph.until(lambda: fixes.publish(fix) or readings.position_quality_of(qualities[-1]).fault)
    graph.until(lambda: charges.publish(BatteryState(percentage=0.5)) or batteries)
    assert readings.battery_of(batteries[-1]).remaining == 0.5
