"""The vehicle's topics as the collector and the planner see them: in the mesh's frame, through a watchdog."""

import time
from collections.abc import Callable

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, NavSatFix
from std_msgs.msg import Bool, Header

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.alignment import Alignment
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.readings import (
    SECOND,
    battery_of,
    joint_rates_of,
    joints_of,
    motion_of,
    nanoseconds,
    origin_of,
    position_quality_of,
    status_of,
    xyz,
)
from deepc_inspection.onboard.reports import Reports
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.ros import messages
from deepc_inspection.ros.node import InspectionNode
from deepc_inspection.ros.parameters import lockstep_option
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Command

SIMULATOR_GONE_S = 5.0


class VehicleLink:
    """Calls `react` after each reading and each `poll`."""

    def __init__(self, node: InspectionNode, settings: Settings, react: Callable[[], None]) -> None:
        timeout = node.option(
            "timeout",
            0.5,
            "Hold when odometry or gimbal state is older, or the clock stops longer [s]",
            above=0,
        )
        jump = node.option("jump", 0.5, "Hold when the estimated position jumps by more [m]", above=0)
        self.watchdog = Watchdog(settings, timeout, jump, lockstep_option(node))
        self.reports = Reports(simulated=self.watchdog.lockstep)
        self.alignment = Alignment(settings, self.reports)
        self.odometry_arrived = time.monotonic()
        self._node, self._react = node, react
        self._velocity = kind_of(settings).sets_velocity
        self._commands = node.publisher(topics.VELOCITY_COMMAND if self._velocity else topics.WRENCH_COMMAND)
        self._gimbal = node.publisher(topics.GIMBAL_COMMAND)
        self._trigger = node.publisher(topics.PICTURE_TRIGGER)
        self._streams = [
            node.subscribe(topics.ODOMETRY, self._on_odometry),
            node.subscribe(topics.GIMBAL_STATE, self._on_gimbal),
            node.subscribe(topics.POSITION_QUALITY, self._on_quality),
            node.subscribe(topics.BATTERY, self._on_battery),
            node.subscribe(topics.LIMITS, self._on_limits),
            node.subscribe(topics.ORIGIN, self._on_origin),
            node.subscribe(topics.HOME, self._on_home),
        ]
        self.watchdog.topic_names = self._streams[0].topic_name, self._streams[1].topic_name
        node.subscribe(topics.COMMANDS_ACCEPTED, self._on_accepted)
        node.subscribe(topics.ESTIMATOR_RESET, self._on_reset)

    @property
    def placement(self) -> Placement:
        return self.alignment.placement

    @property
    def simulator_gone(self) -> bool:
        """In lockstep nothing else shows it, since time stops with the simulator."""
        return self.watchdog.lockstep and time.monotonic() - self.odometry_arrived > SIMULATOR_GONE_S

    def stop_listening(self) -> None:
        while self._streams:
            self._node.destroy_subscription(self._streams.pop())

    def poll(self) -> None:
        self.watchdog.clock(self._node.get_clock().now().nanoseconds, time.monotonic_ns())
        self._react()

    def send(self, stamp: int, command: Command) -> None:
        self._gimbal.publish(messages.gimbal(stamp, *self.placement.joints(command)))
        if self._velocity:
            self._commands.publish(
                messages.velocity_command(stamp, self.placement.vector_to_local(command.input))
            )
        else:
            self._commands.publish(messages.wrench_command(stamp, command.input))

    def take_picture(self, stamp: int) -> None:
        self._trigger.publish(messages.header(stamp, topics.CAMERA))

    def _on_odometry(self, message: Odometry) -> None:
        self.odometry_arrived = time.monotonic()
        self.watchdog.odometry(nanoseconds(message.header.stamp), self.placement.state(motion_of(message)))
        self.poll()

    def _on_gimbal(self, message: JointState) -> None:
        angles = self.placement.gimbal_to_mesh(joints_of(message))
        self.watchdog.gimbal_state(
            nanoseconds(message.header.stamp), angles, joint_rates_of(message) * [1, -1]
        )
        if self.watchdog.lockstep:  # a tick may be waiting for it
            self.poll()

    def _on_quality(self, message: DiagnosticArray) -> None:
        self.watchdog.position_quality(position_quality_of(message))
        self.poll()

    def _on_battery(self, message: DiagnosticArray) -> None:
        self.reports.battery.read(battery_of(message), self.watchdog.elapsed / SECOND)

    def _on_limits(self, message: DiagnosticArray) -> None:
        self.reports.limits = status_of(message)[2]

    def _on_origin(self, message: NavSatFix) -> None:
        self.alignment.origin = origin_of(message)
        self.poll()

    def _on_home(self, message: PointStamped) -> None:
        self.alignment.home = home if np.isfinite(home := xyz(message.point)).all() else None

    def _on_accepted(self, message: Bool) -> None:
        self.watchdog.accepted = message.data
        self.reports.simulated |= self._node.count_publishers(topics.TRUE_ODOMETRY.name) > 0
        self.poll()

    def _on_reset(self, _: Header) -> None:
        self.watchdog.estimator_reset()
        self.poll()
