"""The ROS 2 nodes. They convert, call and publish; `onboard` decides."""

from importlib.util import find_spec

from deepc_inspection.errors import MissingExtra
from deepc_inspection.threads import default_to_one_thread

if find_spec("rclpy") is None:
    raise MissingExtra('the nodes need rclpy: source a ROS 2 install, or pip install ".[ros]" in the clone')

default_to_one_thread()  # here, since a node's module imports numpy before its main runs
