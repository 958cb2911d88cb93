"""The tests' nodes and a user's robot on the same computer do not find each other."""

import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from ros_graph import Graph

NODE = "import rclpy, sys; rclpy.init(); n = rclpy.create_node(sys.argv[1]); print(flush=True); rclpy.spin(n)"


def test_a_node_in_the_same_domain_with_the_usual_ports_is_not_seen(tmp_path):
    with Graph(tmp_path) as graph:
        usual = {name: value for name, value in graph.environment.items() if "PROFILES_FILE" not in name}
        for name, environment in (("robot", usual), ("ours", graph.environment)):
            command = [sys.executable, "-c", NODE, name]
            graph.processes[name] = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)
            graph.processes[name].stdout.readline()
        graph.until(lambda: "ours" in graph.probe.get_node_names())
        graph.spin(1)
        assert "robot" not in graph.probe.get_node_names()
