"""What the planner node tells the world: paths, targets, captures and the journal."""

import array
from collections import deque
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.duration import Duration
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray, String, UInt8MultiArray

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.answer import STATES, TARGET_POINT, TARGET_ROW, Loaded, Prepared, Solved
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.journal import Reading, ending
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.planning.ledger import Target
from deepc_inspection.ros import messages
from deepc_inspection.ros.clouds import cloud_of
from deepc_inspection.ros.node import InspectionNode
from deepc_inspection.ros.stand_ins import quaternion_from_euler
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Exposure

# The whole path is sent each tick, so it is bounded. The markers node keeps all of it.
EXECUTED_TICKS = 300


class MissionDisplay:
    def __init__(self, node: InspectionNode, settings: Settings, placement: Placement) -> None:
        self._placement, self._period = placement, round(settings.deepc.period * SECOND)
        self._real, self._correction = settings.camera.real, Correction()
        self._scene = node.publisher(topics.SCENE)
        self._placed = node.publisher(topics.PLACEMENT)
        self._briefing = node.publisher(topics.BRIEFING)
        self._journal = node.publisher(topics.JOURNAL)
        self._predicted = node.publisher(topics.PREDICTED_PATH)
        self._executed = node.publisher(topics.EXECUTED_PATH)
        self._targets = node.publisher(topics.TARGETS)
        self._captures = node.publisher(topics.CAPTURES)
        self._planned, self._taken = (
            node.publisher(topics.PLANNED_PICTURES),
            node.publisher(topics.TAKEN_PICTURES),
        )
        self._pictures: deque[PoseStamped] = deque(maxlen=EXECUTED_TICKS)
        self._flown: deque[PoseStamped] = deque(maxlen=EXECUTED_TICKS)
        self._ledger: Floats = np.zeros(0, TARGET_ROW)

    @property
    def counts(self) -> dict[str, int]:
        """How many targets are in each state."""
        return dict(zip(STATES, np.bincount(self._ledger["state"], minlength=3).tolist(), strict=True))

    @property
    def mesh_placement(self) -> Placement:
        """As the lidar has found it, if there is one."""
        return self._placement.corrected(self._correction)

    def place(self, placement: Placement) -> None:
        if placement is not self._placement:
            self._placement = placement
            self._flown.clear()
            self._pictures.clear()
            self._placed.publish(Float64MultiArray(data=placement.matrix.ravel().tolist()))
            self._show_targets(0, self._ledger)

    def loaded(self, loaded: Loaded) -> None:
        scene = UInt8MultiArray()
        scene.data = array.array("B", loaded.scene)
        self._scene.publish(scene)
        self._show_targets(0, loaded.targets)

    def prepared(self, prepared: Prepared) -> None:
        self._briefing.publish(String(data=prepared.briefing))
        self._show_targets(0, prepared.targets)

    def solved(self, solved: Solved) -> None:
        readings, plan = solved.entry.readings, solved.plan
        stamp = readings[-1].stamp
        if findings := readings[-1].tick.findings:
            self._correction = findings.correction
        self._journal.publish(String(data=solved.entry.to_json()))
        if solved.targets is not None:
            self._show_targets(stamp, solved.targets)
        for reading in readings:
            tick = reading.tick
            self._flown.append(self._camera_pose(reading.stamp, tick.state[POSITION], tick.gimbal))
            for exposure in reading.exposures:
                self._show_picture(exposure, reading, solved.entry.changed)
        ahead = [
            self._camera_pose(stamp + (row + 1) * self._period, position, angles)
            for row, (position, angles) in enumerate(
                zip(self._correction.inverse.points(plan.positions), plan.gimbal, strict=True)
            )
        ]
        self._predicted.publish(Path(header=messages.header(stamp), poses=ahead))
        self._planned.publish(
            Path(header=messages.header(stamp), poses=[ahead[row] for row in plan.pictures])
        )
        self._executed.publish(Path(header=messages.header(stamp), poses=list(self._flown)))

    def ended(self, outcome: str, notes: Sequence[str]) -> None:
        self._journal.publish(String(data=ending(outcome, notes)))

    def flush(self) -> None:
        self._journal.wait_for_all_acked(Duration(seconds=2))

    def _show_targets(self, stamp: int, ledger: Floats) -> None:
        self._ledger = ledger
        self._targets.publish(self._cloud(stamp, ledger))

    def _show_picture(self, exposure: Exposure, reading: Reading, changed: Sequence[Target]) -> None:
        pose = exposure.pose
        stamp = reading.stamp + round((pose.time - reading.tick.time) * 1e6) * (SECOND // 1_000_000)
        if seen := [t.facet for t in changed if t.status == "inspected" and t.step == exposure.step]:
            self._captures.publish(self._cloud(stamp, self._ledger[np.isin(self._ledger["facet"], seen)]))
        if seen or self._real:
            self._pictures.append(self._camera_pose(stamp, pose.position, pose.angles))
            self._taken.publish(Path(header=messages.header(stamp), poses=list(self._pictures)))

    def _cloud(self, stamp: int, rows: Floats) -> PointCloud2:
        points = rows.astype(TARGET_POINT)
        local = self.mesh_placement.points_to_local(np.column_stack([rows[axis] for axis in "xyz"]))
        points["x"], points["y"], points["z"] = local.T
        return cloud_of(stamp, points)

    def _camera_pose(self, stamp: int, position: Floats, angles: Floats) -> PoseStamped:
        """Its x axis is the camera's."""
        azimuth, elevation = self._placement.gimbal_to_local(angles)
        orientation = quaternion_from_euler(0.0, -elevation, azimuth)
        pose = messages.pose(self._placement.points_to_local(position), orientation)
        return PoseStamped(header=messages.header(stamp), pose=pose)
