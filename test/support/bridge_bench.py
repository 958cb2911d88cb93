"""A bridge node on a simulated clock that waits for it, so that a busy machine changes nothing."""

import time
from pathlib import Path

import numpy as np
from rosgraph_msgs.msg import Clock

from deepc_inspection.onboard import topics
from deepc_inspection.onboard.readings import SECOND, nanoseconds
from deepc_inspection.ros import messages

PROFILES = Path(__file__).parents[2] / "config" / "autopilots"
STEP = 0.05


class Bench:
    """`vehicle.advance(seconds)` must send the bridge its odometry. `vehicle.plant.time` is the clock.

    `lag` is how far the bridge's stamps may trail the clock, in seconds.
    """

    epoch = 1000  # ROS time at the plant's time 0

    def __init__(self, graph, vehicle, lag=0.0):
        self._slack = (lag + 0.001) * SECOND
        self.graph, self.vehicle = graph, vehicle
        self._crept, self._creeping = 0, graph.probe.create_timer(0.1, self._tell_time)
        self.odometry, self.gimbal = graph.listen(topics.ODOMETRY), graph.listen(topics.GIMBAL_STATE)
        self._accepted, self._diagnostics = (
            graph.listen(topics.COMMANDS_ACCEPTED),
            graph.listen(topics.DIAGNOSTICS),
        )
        self._clock, self._commands = graph.publisher(topics.CLOCK), graph.publisher(topics.VELOCITY_COMMAND)

    @property
    def now(self):
        return round((self.epoch + self.vehicle.plant.time) * 1000) * SECOND // 1000

    @property
    def accepted(self):
        return bool(self._accepted) and self._accepted[-1].data

    def statuses(self, node):
        return [status for array in self._diagnostics for status in array.status if status.name == node]

    def says(self, node, words):
        """Fly on until the node's newest diagnostic has these words, and return it."""
        self.fly_until(lambda: any(words in status.message for status in self.statuses(node)[-1:]), words)
        return self.statuses(node)[-1]

    def connect(self):
        """Wait for discovery, and for the bridge's stamps to have settled on the clock."""
        self.graph.until(
            lambda: self._clock.get_subscription_count() and self._commands.get_subscription_count()
        )
        self.fly_until(lambda: self.odometry and self._newest_stamp() > self.now - self._slack, "odometry")

    def step(self, command=None):
        if command is not None:
            self._commands.publish(messages.velocity_command(self.now, np.array(command)))
        before = self._newest_stamp()
        self.vehicle.advance(STEP)
        self._crept = 0
        self._tell_time()
        began = time.monotonic()

        def is_answered():
            # A best-effort message may be lost, and the first stamps may lag.
            stamp, waited = self._newest_stamp(), time.monotonic() - began
            return stamp > max(before, self.now - self._slack) or waited > (
                2 if 0 < before == stamp else 0.03
            )

        self.graph.until(is_answered)

    def fly(self, seconds, command=None):
        for _ in range(round(seconds / STEP)):
            self.step(command)

    def fly_until(self, condition, what="the condition", command=None, seconds=60):
        for _ in range(round(seconds / STEP)):
            if condition():
                return
            self.step(command)
        raise AssertionError(f"gave up waiting for {what}")

    def _tell_time(self):
        """While it waits the clock creeps, by nanoseconds, or the planner would hold for a paused clock."""
        self._clock.publish(Clock(clock=messages.time(self.now + self._crept)))
        self._crept += 1

    def _newest_stamp(self):
        return max(
            (nanoseconds(last.header.stamp) for last in self.odometry[-1:] + self.gimbal[-1:]), default=0
        )
