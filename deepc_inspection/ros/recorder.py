"""The recorder node: a rosbag2 while the mission flies, and the run folder from it afterwards."""

import time
from collections import deque
from functools import partial
from pathlib import Path

from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from deepc_inspection.bags.recording import NothingFlown
from deepc_inspection.bags.writer import BagWriter
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.folders import claim, new_bag
from deepc_inspection.onboard.journal import is_ending
from deepc_inspection.onboard.topics import Topic
from deepc_inspection.ros.linger import Linger
from deepc_inspection.ros.node import InspectionNode, run
from deepc_inspection.ros.parameters import out_folder, resume_folder

# The markers are left out: the markers node draws them again from a bag that is played. So are the scans,
# which are large: the journal holds what was found in them.
RECORDED = [
    topic
    for topic in vars(topics).values()
    if isinstance(topic, Topic) and "Marker" not in topic.type and topic != topics.SCAN
]
SYNC_S = 1.0  # what a power loss can cost
SETTLE_S = 0.3  # for messages of other topics that were sent before the journal's last line


class RecorderNode(InspectionNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        out = out_folder(self)
        if out is None:
            raise BadInput("the recorder needs the parameter out: the run folder to write")
        claim(out, resume_folder(self), "bag")
        self._out = out
        self._exit_when_done = self.option("exit_when_done", False, "Exit once the run folder is written")
        self._bag: BagWriter | None = None
        self._early: deque[tuple[Topic, int, bytes]] = deque(maxlen=5000)
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._unheard = {topics.SCENE, topics.BRIEFING, topics.TRUE_ODOMETRY, topics.TRUE_GIMBAL}
        self._synced = self._last_essential = time.monotonic()
        self._journal_lines, self._ended, self._status = 0, False, 0
        self._linger = Linger()
        self._inputs = {
            topic: self.subscribe(topic, partial(self._record, topic), raw=True) for topic in RECORDED
        }
        self._timer = self.every(0.1, self._tend)

    def interrupt(self) -> None:
        self._linger.interrupt()
        self._exit_when_done = True
        if not self._inputs:
            self.exit_status = self._status

    def close(self) -> None:
        self._finish()

    def _record(self, topic: Topic, data: bytes) -> None:
        if topic in (topics.VELOCITY_COMMAND, topics.WRENCH_COMMAND):
            self._linger.heard_command()
        elif topic == topics.JOURNAL:
            self._journal_lines += 1
            self._last_essential = time.monotonic()
            self._ended |= is_ending(deserialize_message(data, String).data)
        self._unheard.discard(topic)
        self._early.append((topic, self._epoch + time.monotonic_ns(), data))
        # The scene comes once the planner has accepted its input. A refused launch leaves no folder.
        if topic == topics.SCENE and self._bag is None:
            names = {topic: subscription.topic_name for topic, subscription in self._inputs.items()}
            self._bag = BagWriter(new_bag(self._out), names)
        while self._bag and self._early:
            self._bag.write(*self._early.popleft())

    def _tend(self) -> None:
        now = time.monotonic()
        if self._bag and now - self._synced >= SYNC_S:
            self._synced = now
            self._bag.sync()
        expected = self._journal_lines > 1 and any(self.count_publishers(t.name) for t in self._unheard)
        settled = now - self._last_essential > (30.0 if expected else SETTLE_S)
        if (self._ended and settled) or self._linger.over:
            self._finish()
            if self._exit_when_done:
                self.exit_status = self._status

    def _finish(self) -> None:
        self._timer.cancel()
        while self._inputs:
            self.destroy_subscription(self._inputs.popitem()[1])
        bag, self._bag = self._bag, None
        if bag:
            bag.close()
            self._write_run_folder(bag.path)

    def _write_run_folder(self, bag: Path) -> None:
        from deepc_inspection.bags.analysis import write_analysis  # slow to import, and needed last

        try:
            flown = write_analysis(bag, self._out)
        except NothingFlown:
            self.get_logger().info(f"no mission step was flown, so {self._out} holds only the bag")
            return
        self.get_logger().info(
            f"{flown.outcome}: {len(flown.inspected)} of {len(flown.targets)} targets inspected in "
            f"{flown.steps} steps. Report: {self._out / 'report.html'}"
        )
        self._status = int(flown.outcome not in ("complete", "interrupted", "aborted", "returned"))


def main() -> int:
    return run(RecorderNode)


if __name__ == "__main__":
    raise SystemExit(main())
