"""What every node shares: declared topics, described parameters, diagnostics, and a clean exit."""

import difflib
import importlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from deepc_inspection.errors import BadInput, InspectionError
from deepc_inspection.onboard.topics import DIAGNOSTICS, Topic
from deepc_inspection.ros.messages import Frames
from deepc_inspection.ros.start import note_signals

Value = TypeVar("Value", bool, int, float, str)

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def message_class(topic: Topic) -> Any:
    package, _, name = topic.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def qos(topic: Topic) -> QoSProfile:
    lossy, latched = topic.delivery == "best effort", topic.delivery == "latched"
    return QoSProfile(
        depth=topic.depth,
        reliability=ReliabilityPolicy.BEST_EFFORT if lossy else ReliabilityPolicy.RELIABLE,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class InspectionNode(Node):
    """A node that `run` spins until it sets `exit_status`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self.exit_status: int | None = None
        self.given = {key: parameter.value for key, parameter in self.get_parameters_by_prefix("").items()}
        self._known = {"use_sim_time", "start_type_description_service"}
        Frames.prefix = self.option("frame_prefix", "", "Goes before each TF frame's name, such as drone1/")
        self._diagnostics = self.publisher(DIAGNOSTICS)
        self._last_diagnosis = ""

    def publisher(self, topic: Topic) -> Any:
        return self.create_publisher(message_class(topic), topic.name, qos(topic))

    def subscribe(self, topic: Topic, callback: Callable[[Any], None], raw: bool = False) -> Any:
        return self.create_subscription(message_class(topic), topic.name, callback, qos(topic), raw=raw)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer on the steady clock, which neither /clock nor a change of date can stop."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def option(self, name: str, default: Value, description: str, above: float | None = None) -> Value:
        """Declare a read-only parameter and return its value, which has the type of `default`."""
        value: Any = self.given.get(name, default)
        if isinstance(default, float) and type(value) is int:
            value = float(value)
        if type(value) is not type(default):
            raise BadInput(f"parameter {name} is {value!r}; it must be a {type(default).__name__}")
        if above is not None and not float(value) > above:
            raise BadInput(f"parameter {name} is {value}; it must be above {above}")
        self.show_parameter(name, value, description)
        return value

    def show_parameter(self, name: str, value: Any, description: str) -> None:
        if name in self._known:
            return
        self._known.add(name)
        if self.has_parameter(name):
            self.undeclare_parameter(name)
        descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def take_parameter(self, name: str) -> Any:
        """The value that was given, if any. The name is not kept, since it also begins or extends other
        parameters' names, and `ros2 param dump` cannot nest those."""
        self._known.add(name)
        if self.has_parameter(name):
            self.undeclare_parameter(name)
        return self.given.get(name)

    def refuse_unknown_parameters(self) -> None:
        """Names with a dot are mission settings, which are checked by the nodes that read them."""
        for name in self.given.keys() - self._known:
            if "." not in name:
                close = difflib.get_close_matches(name, self._known, n=1)
                raise BadInput(f"unknown parameter {name}" + (f"; did you mean {close[0]}?" if close else ""))

    def diagnose(self, level: bytes, message: str, values: Mapping[str, Any] | None = None) -> None:
        """Publish this node's status, and log it when it changes."""
        pairs = [KeyValue(key=key, value=str(value)) for key, value in (values or {}).items()]
        name = f"{self.get_namespace()}/{self.get_name()}".lstrip("/")
        status = DiagnosticStatus(level=level, name=name, message=message, values=pairs)
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)
        if message == self._last_diagnosis:
            return
        self._last_diagnosis = message
        if level == OK:  # rclpy ties a severity to each line that logs
            self.get_logger().info(message)
        elif level == WARN:
            self.get_logger().warning(message)
        else:
            self.get_logger().error(message)

    def interrupt(self) -> None:
        """SIGINT or SIGTERM came. A node that must stop the vehicle first sets `exit_status` later."""
        self.exit_status = 0

    def close(self) -> None:
        """Called last, however the node ends, while it can still publish."""


def run(make_node: Callable[[], InspectionNode]) -> int:
    """Spin a node until it is done. Returns its exit status, which is 2 after bad input."""
    signals = note_signals()
    # rclpy's own handlers would shut the context down before a stop could be sent.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
        try:
            node.refuse_unknown_parameters()
            _spin(node, signals)
        finally:
            node.close()
            node.destroy_node()
        return node.exit_status or 0
    except InspectionError as error:
        get_logger("deepc_inspection").fatal(str(error))
        return 2 if isinstance(error, BadInput) else 1
    finally:
        rclpy.try_shutdown()


def _spin(node: InspectionNode, signals: list[int]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    interrupted = False
    try:
        while node.exit_status is None:
            if signals and not interrupted:
                interrupted = True
                node.interrupt()
            else:
                executor.spin_once(timeout_sec=0.1)
    finally:
        executor.shutdown()
