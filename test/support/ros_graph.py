"""Real node processes on a DDS domain of their own, and a probe node that listens and talks to them."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from deepc_inspection.ros.node import message_class, qos

PATIENCE_S = 120  # only a failing test waits this long
GRACE_S = 1.5  # for the nodes to leave by themselves at a test's end


# The tests must never meet a user's robot, even on this computer. They stay on loopback, in the highest DDS
# domains, and with Fast DDS also on ports that lie half way between those of any two domains.
FIRST_DOMAIN, DOMAINS, PORT_BASE = 216, 16, 7400 - 125
PROFILE = f"""<?xml version="1.0"?>
<profiles xmlns="http://www.eprosima.com"><participant profile_name="tests" is_default_profile="true">
<rtps><port><portBase>{PORT_BASE}</portBase></port></rtps>
</participant></profiles>
"""
FOREIGN = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT", "CYCLONEDDS_URI")


def claim_domain():
    """A domain id, and the bound socket that keeps other test runs off it."""
    for offset in range(DOMAINS):
        domain = FIRST_DOMAIN + (os.getpid() + offset) % DOMAINS
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", PORT_BASE + 250 * domain + 120))  # beyond the ports of its nodes
            return domain, claim
        except OSError:
            claim.close()
    raise RuntimeError("every DDS domain is taken")


def isolate(folder):
    (folder / "dds.xml").write_text(PROFILE)
    for name in FOREIGN:
        os.environ.pop(name, None)
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(
        folder / "dds.xml"
    )
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_LOG_DIR"] = str(folder / "ros_log")


class Graph:
    """Use as `with Graph(tmp_path) as graph`. Every process that it started is gone afterwards."""

    def __init__(self, folder):
        self.folder = folder
        self.processes, self.groups = {}, []
        domain, self._claim = claim_domain()
        isolate(folder)
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(domain), "OMP_NUM_THREADS": "1"}
        self._context = rclpy.Context()
        rclpy.init(
            args=[], context=self._context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO
        )
        self.probe = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.probe)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        # The probe goes first: Fast DDS can crash in tearing down what it shares with a killed process.
        self._executor.shutdown()
        self.probe.destroy_node()
        self._context.shutdown()
        for process in self.processes.values():
            process.terminate()
        deadline = time.monotonic() + GRACE_S
        while time.monotonic() < deadline and any(each.poll() is None for each in self.processes.values()):
            time.sleep(0.02)
        for group in self.groups:
            with suppress(ProcessLookupError):
                os.killpg(group, signal.SIGKILL)
        for name, process in self.processes.items():
            process.kill()
            process.wait()
            if failure:
                print(f"--- {name}\n{self.log(name)}")
        self._claim.close()

    def start(self, name, parameters=None, files=(), arguments=()):
        """Run the module `deepc_inspection.ros.<name>`. `parameters` override the parameter `files`."""
        command = [sys.executable, "-m", f"deepc_inspection.ros.{name}", "--ros-args", *arguments]
        if parameters:
            own = self.folder / f"{name}.parameters.yaml"
            own.write_text(yaml.safe_dump({f"/**/{name}": {"ros__parameters": parameters}}))
            files = [*files, own]
        for file in files:
            command += ["--params-file", str(file)]
        with open(self.folder / f"{name}.log", "w") as log:
            process = subprocess.Popen(command, env=self.environment, stdout=log, stderr=subprocess.STDOUT)
        self.processes[name] = process
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def listen(self, topic, raw=False):
        """A list that grows with each message on a topic, while `until` or `spin` runs."""
        heard = []
        self.probe.create_subscription(message_class(topic), topic.name, heard.append, qos(topic), raw=raw)
        return heard

    def publisher(self, topic):
        return self.probe.create_publisher(message_class(topic), topic.name, qos(topic))

    def until(self, condition, what="the condition", patience=PATIENCE_S):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self._executor.spin_once(timeout_sec=0.05)
        return result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, patience=seconds + PATIENCE_S)

    def call(self, service):
        """Call a Trigger service and return its response."""
        client = self.probe.create_client(Trigger, service)
        self.until(client.service_is_ready, f"the service {service}")
        answer = client.call_async(Trigger.Request())
        self.until(answer.done, f"an answer from {service}")
        self.probe.destroy_client(client)
        return answer.result()

    def exit_status(self, name):
        process = self.processes[name]
        self.until(lambda: process.poll() is not None, f"{name} to exit")
        return process.returncode

    def interrupt(self, name):
        """Ctrl-C for one node. Returns its exit status."""
        self.processes[name].send_signal(signal.SIGINT)
        return self.exit_status(name)
