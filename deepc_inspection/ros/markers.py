"""The markers node: what RViz draws, and TF. A process of its own, so that drawing never delays a command."""

from functools import partial

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Float64MultiArray, UInt8MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.correction import Correction
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.frames import Placement, camera_in_body
from deepc_inspection.onboard.journal import unpack_scene
from deepc_inspection.onboard.readings import correction_of, joints_of, motion_of, nanoseconds, xyz
from deepc_inspection.ros import drawing, messages
from deepc_inspection.ros.node import InspectionNode, run
from deepc_inspection.ros.stand_ins import quaternion_from_euler, read_points, tf2_ros
from deepc_inspection.scene.scene import Scene

REDRAW_M = 0.2  # a correction that moves the structure by less is not worth sending it again
TRAIL_LINES = 2000


class MarkersNode(InspectionNode):
    def __init__(self) -> None:
        super().__init__("markers")
        self._structure = self.publisher(topics.STRUCTURE_MARKERS)
        self._targets = self.publisher(topics.TARGET_MARKERS)
        self._plan = self.publisher(topics.PLAN_MARKERS)
        self._vehicle = self.publisher(topics.VEHICLE_MARKERS)
        self._lidar, self._trail = self.publisher(topics.LIDAR_MARKERS), drawing.correction_trail()
        self._correction = Correction()  # as the structure is drawn
        broadcast = self.option("publish_tf", True, "Broadcast map → base_link → camera, if tf2_ros is there")
        self._tf = tf2_ros.TransformBroadcaster(self) if broadcast and tf2_ros else None
        self._camera: Camera | None = None
        self._scene: Scene | None = None
        self._placement: Placement | None = None
        self._pictures = {False: Path(), True: Path()}  # by whether they are taken
        self._odometry: Odometry | None = None
        self._joints = np.zeros(2)
        self._predicted, self._executed = Path(), drawing.executed_path()
        self._flown_stamps: set[int] = set()
        self._plan_changed = False
        self.subscribe(topics.SCENE, self._on_scene)
        self.subscribe(topics.PLACEMENT, self._on_placement)
        self.subscribe(topics.PLANNED_PICTURES, partial(self._on_pictures, False))
        self.subscribe(topics.TAKEN_PICTURES, partial(self._on_pictures, True))
        self.subscribe(topics.CORRECTION, self._on_correction)
        self.subscribe(topics.TARGETS, self._on_targets)
        self.subscribe(topics.PREDICTED_PATH, self._on_predicted)
        self.subscribe(topics.EXECUTED_PATH, self._on_executed)
        self.subscribe(topics.ODOMETRY, self._on_odometry)
        self.subscribe(topics.GIMBAL_STATE, self._on_gimbal)
        self.every(1 / topics.STREAM_HZ, self._draw_vehicle)
        self.every(0.2, self._draw_plan)

    def _on_scene(self, message: UInt8MultiArray) -> None:
        scene, settings = unpack_scene(message.data.tobytes())
        self._camera, self._plan_changed = Camera(settings), True
        self._scene, self._placement = scene, self._placement or Placement(settings.frame)
        self._draw_structure()

    def _on_placement(self, message: Float64MultiArray) -> None:
        self._placement = Placement.of_matrix(np.reshape(message.data, (3, 4)))
        self._executed = drawing.executed_path()
        self._draw_structure()

    def _on_correction(self, message: Float64MultiArray) -> None:
        if not self._placement:
            return
        correction = correction_of(message)
        ends = self._placement.points_to_local(
            np.array([correction.pivot, correction.pivot + correction.shift])
        )
        self._trail.points = [*self._trail.points[-2 * TRAIL_LINES :], *drawing.points(ends)]
        self._lidar.publish(MarkerArray(markers=[self._trail, drawing.correction_text(correction, ends[0])]))
        corners = self._scene.structure.bounds if self._scene else ends
        if np.abs(correction.points(corners) - self._correction.points(corners)).max() > REDRAW_M:
            self._correction = correction
            self._draw_structure()

    def _draw_structure(self) -> None:
        if self._scene and self._placement:
            placement = self._placement.corrected(self._correction)
            self._structure.publish(MarkerArray(markers=drawing.meshes(self._scene, placement)))

    def _on_pictures(self, taken: bool, message: Path) -> None:
        self._pictures[taken], self._plan_changed = message, True

    def _on_targets(self, message: PointCloud2) -> None:
        if message.width:
            self._targets.publish(MarkerArray(markers=drawing.targets(read_points(message))))

    def _on_predicted(self, message: Path) -> None:
        self._predicted, self._plan_changed = message, True

    def _on_executed(self, message: Path) -> None:
        for pose in message.poses:
            if (stamp := nanoseconds(pose.header.stamp)) not in self._flown_stamps:
                self._flown_stamps.add(stamp)
                self._executed.points.append(pose.pose.position)
        self._plan_changed = True

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = message

    def _on_gimbal(self, message: JointState) -> None:
        if np.isfinite(joints := joints_of(message)).all():
            self._joints = joints

    def _draw_plan(self) -> None:
        if self._plan_changed and self._camera and self._predicted.poses:
            self._plan_changed = False
            poses = [stamped.pose for stamped in self._predicted.poses]
            line = drawing.predicted_path(np.array([xyz(pose.position) for pose in poses]))
            flown: list[Marker] = [self._executed] if len(self._executed.points) > 1 else []
            pictures = [
                drawing.pictures(self._camera, [stamped.pose for stamped in path.poses], taken)
                for taken, path in self._pictures.items()
            ]
            views = drawing.views_ahead(self._camera, poses)
            self._plan.publish(MarkerArray(markers=[line, *flown, *views, *pictures]))

    def _draw_vehicle(self) -> None:
        odometry, self._odometry = self._odometry, None
        if odometry is None or not np.isfinite(Placement().state(motion := motion_of(odometry))).all():
            return
        looking = quaternion_from_euler(0.0, -self._joints[1], self._joints[0])
        markers = [drawing.vehicle(odometry.pose.pose)]
        if self._camera:
            markers.append(drawing.view_now(self._camera, messages.pose(motion.position, looking)))
        self._vehicle.publish(MarkerArray(markers=markers))
        if self._tf:
            stamp = nanoseconds(odometry.header.stamp)
            body = transform(stamp, topics.MAP, topics.BASE_LINK, motion.position, motion.orientation)
            turn = camera_in_body(motion.orientation, looking)
            self._tf.sendTransform(
                [body, transform(stamp, topics.BASE_LINK, topics.CAMERA, np.zeros(3), turn)]
            )


def transform(stamp: int, parent: str, child: str, position: Floats, orientation: Floats) -> TransformStamped:
    message = TransformStamped(
        header=messages.header(stamp, parent), child_frame_id=messages.Frames.prefix + child
    )
    message.transform.translation = messages.vector(position)
    message.transform.rotation = messages.quaternion(orientation)
    return message


def main() -> int:
    return run(MarkersNode)


if __name__ == "__main__":
    raise SystemExit(main())
