"""The planner node's lidar: scans in, and the correction and the obstacles out."""

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from deepc_inspection.errors import BadInput
from deepc_inspection.findings import Findings
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.lookout import Lookout
from deepc_inspection.onboard.readings import nanoseconds
from deepc_inspection.onboard.worker import Worker
from deepc_inspection.ros.clouds import cloud_of_points, points_and_rewards
from deepc_inspection.ros.node import WARN, InspectionNode
from deepc_inspection.ros.vehicle_link import VehicleLink
from deepc_inspection.settings import Settings

SHOW_S = 1.0


class LidarLink:
    def __init__(self, node: InspectionNode, settings: Settings, link: VehicleLink) -> None:
        self._node, self._link = node, link
        self._worker = Worker("lidar", wake=node.create_guard_condition(self.take_answers).trigger)
        self.lookout = Lookout(settings.lidar, link.watchdog, self._worker.ask)
        self._correction, self._obstacles = (
            node.publisher(topics.CORRECTION),
            node.publisher(topics.OBSTACLES),
        )
        self._sensed, self._unshown = Sensed(np.zeros(3)), Findings()
        node.subscribe(topics.SCAN, self._on_scan)
        node.every(SHOW_S, self._show)

    def loaded(self, grid: Sensed) -> None:
        self._sensed = grid

    def take_answers(self) -> None:
        while not self._worker.answers.empty():
            self.lookout.answered(answer := self._worker.answers.get())
            if isinstance(answer, Findings):
                first, self._unshown = answer.settled > self._unshown.settled, self._unshown.then(answer)
                if first:  # the collector must have it before it may fly
                    self._show()
            self._link.poll()

    def close(self) -> None:
        self._worker.close()

    def _on_scan(self, message: PointCloud2) -> None:
        try:
            self.lookout.hear(nanoseconds(message.header.stamp), points_and_rewards(message)[:, :3])
        except BadInput as error:
            self._node.diagnose(WARN, f"a scan was left out: {error}")
        self._link.poll()

    def _show(self) -> None:
        findings, self._unshown = self._unshown, self._unshown.told
        if findings.settled:
            correction = findings.correction
            self._sensed.change(findings.found, findings.gone)
            self._correction.publish(
                Float64MultiArray(data=np.r_[correction.pivot, correction.shift, correction.yaw].tolist())
            )
            points = self._link.placement.corrected(correction).points_to_local(self._sensed.centres)
            self._obstacles.publish(cloud_of_points(0, points))
