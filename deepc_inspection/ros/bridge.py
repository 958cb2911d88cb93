"""What every autopilot-facing node does: stream guarded setpoints, and tell the planner if they count."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from deepc_inspection.arrays import Floats
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.readings import SECOND, joint_rates_of, joints_of, xyz
from deepc_inspection.ros import messages
from deepc_inspection.ros.linger import LONGEST_S
from deepc_inspection.ros.node import ERROR, OK, WARN, InspectionNode
from deepc_inspection.vehicles.moving_setpoint import HeadingSetpoint
from deepc_inspection.vehicles.setpoint_guard import SetpointGuard

Finding = tuple[bytes, str]  # a diagnostic level and its message

SILENT_AFTER = 0.5  # seconds without odometry, or without a gimbal's report
STOP_REPEATS = 3  # any one of them may be lost


class Bridge(InspectionNode, ABC):
    """A subclass connects to the autopilot, and keeps these attributes current.

    Attributes:
        obeyed: the vehicle is armed, and in the mode that follows setpoints.
        keep_alive: the autopilot needs a stream before it enters that mode.
        heading: the one to fly.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.timeout = self.option(
            "planner_timeout", 0.3, "Silence that means a dead planner [s]", above=0.05
        )
        max_speed = self.option("max_speed", 5.0, "Hold on a setpoint above this, on any axis [m/s]", above=0)
        self.guard = SetpointGuard(self.timeout, max_speed)
        self.obeyed = self.keep_alive = False
        self.heading = HeadingSetpoint()
        self.odometry = self.publisher(topics.ODOMETRY)
        self._resets = self.publisher(topics.ESTIMATOR_RESET)
        self._reset_count = 0
        self._simulated = self.get_parameter("use_sim_time").value
        self._accepted = self.publisher(topics.COMMANDS_ACCEPTED)
        self._announced: bool | None = None
        self._reported: tuple[float, Finding | None] = (0.0, None)
        self._last_command = np.zeros(3)
        self._leave_at: float | None = None
        self._pause: Any = self.create_client(Trigger, topics.PAUSE)
        self._paused = False
        self.subscribe(topics.PHASE, self._on_phase)
        self.subscribe(topics.VELOCITY_COMMAND, self._on_command)
        self.subscribe(topics.GIMBAL_COMMAND, self._on_aim)
        self.repeat(1 / topics.STREAM_HZ, self._stream)
        self.every(0.1, self._watch)

    @abstractmethod
    def send(self, velocity: Floats) -> None:
        """Send the autopilot one velocity (3,), local ENU, with the heading."""

    @abstractmethod
    def findings(self) -> list[Finding]:
        """What is wrong with the connection, the cause before its effects."""

    def aim(self, angles: Floats, rates: Floats) -> None:
        """Point the gimbal at (azimuth, elevation), where it is this bridge's to point."""

    def tell(self, finding: Finding) -> None:
        """Show the node's status to an operator without ROS, where there is a way."""

    def details(self) -> dict[str, Any]:
        """Values for the diagnostic."""
        return {}

    def repeat(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer in the vehicle's time: a simulator's clock, or else one that cannot be set."""
        (self.create_timer if self._simulated else self.every)(seconds, callback)

    def ros_stamp(self) -> int:
        return self.get_clock().now().nanoseconds

    def ros_time(self) -> float:
        return self.ros_stamp() / SECOND

    def hold(self, fault: str) -> None:
        """Stop the vehicle, and withdraw control until the operator starts again."""
        self.guard.interrupt(fault, self._vehicle_time())
        self._announce(False)

    def count_resets(self, count: int) -> None:
        """Tell the planner when the autopilot's count of estimator resets and restarts has grown."""
        if count != self._reset_count:
            self._reset_count = count
            self.heading.release()
            self._resets.publish(messages.header(self.ros_stamp()))

    def interrupt(self) -> None:
        # A planned stop keeps the clearance, where plain braking may not.
        self._leave_at = time.monotonic()
        if self._pause.service_is_ready():
            self._pause.call_async(Trigger.Request())
            self._leave_at += LONGEST_S

    def close(self) -> None:
        self._announce(False)
        self.heading.release()
        if (stop := self.guard.stop()) is not None:
            for _ in range(STOP_REPEATS):
                self.send(stop)
                time.sleep(1 / topics.STREAM_HZ)

    def _vehicle_time(self) -> float:
        return self.ros_time() if self._simulated else time.monotonic()

    def _on_phase(self, phase: String) -> None:
        self._paused = phase.data in ("paused", "holding")

    def _on_command(self, command: TwistStamped) -> None:
        velocity = xyz(command.twist.linear)
        self.guard.offer(velocity, self._vehicle_time())
        if (velocity != self._last_command).any():  # waiting for the timer would blur the tick's timing
            self._last_command = velocity
            self._stream()

    def _on_aim(self, command: JointState) -> None:
        if self.guard.in_control:
            angles, rates = joints_of(command, topics.AIM_JOINTS), joint_rates_of(command, topics.AIM_JOINTS)
            rates[~np.isfinite(rates)] = 0
            self.heading.turn(angles[2], rates[2], self.ros_time())
            self.aim(angles[:2], rates[:2])

    def _stream(self) -> None:
        if not self.obeyed:
            self.heading.release()
        velocity = self.guard.setpoint(self._vehicle_time(), obeyed=self.obeyed, keep_alive=self.keep_alive)
        if velocity is not None:
            self.send(velocity)
        self._announce(self.guard.in_control)

    def _announce(self, accepted: bool) -> None:
        if accepted != self._announced:
            self._announced = accepted
            self._accepted.publish(Bool(data=accepted))

    def _watch(self) -> None:
        now = time.monotonic()
        idle = self.guard.is_silent(self._vehicle_time()) or not self.guard.in_control
        if self._leave_at is not None and (idle or self._paused or now > self._leave_at):
            self.exit_status = 0

        findings = self.findings()
        if self.guard.fault:
            findings.insert(0, (ERROR if self.obeyed else WARN, f"stopped commanding: {self.guard.fault}"))
        if not findings:
            findings = [(OK, "holding: no setpoints from the planner" if idle else "passing setpoints on")]
        status = max(level for level, _ in findings), "; ".join(text for _, text in findings)
        if status != self._reported[1] or now - self._reported[0] >= 1:
            self._reported = now, status
            values = {"commands_accepted": self.guard.in_control, "estimator_resets": self._reset_count}
            self.diagnose(*status, {**values, **self.details()})
            self.tell(max(findings, key=lambda finding: finding[0]))
