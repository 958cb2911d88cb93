"""The collector node: fly the excitation, check and save the data set, and hand over to the planner."""

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray, String

from deepc_inspection.mission.run_folder import DATA_FILE
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.collection import Collection
from deepc_inspection.onboard.folders import claim
from deepc_inspection.onboard.readings import correction_of
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.ros.clouds import points_and_rewards
from deepc_inspection.ros.node import ERROR, OK, InspectionNode, run
from deepc_inspection.ros.parameters import mission_settings, out_folder, resume_folder
from deepc_inspection.ros.vehicle_link import VehicleLink
from deepc_inspection.scene.build import build_scene


class DataCollectorNode(InspectionNode):
    def __init__(self) -> None:
        super().__init__("data_collector")
        settings, self._out = mission_settings(self), out_folder(self)
        self._link = VehicleLink(self, settings, self._react)
        self._data_set = self.publisher(topics.DATA_SET)
        self._collection: Collection | None = None
        self._handed_over = ""
        self._interrupted = False
        if settings.deepc.data:
            self._hand_over(DataSet.load(settings.deepc.data, settings), f"from {settings.deepc.data}")
        else:
            claim(self._out, resume_folder(self), DATA_FILE)
            self._collection = Collection(settings, build_scene(settings)[0], self._link.watchdog, self._link)
        self.subscribe(topics.COLLECT, lambda message: self._permit(0 if self._interrupted else message.data))
        self.subscribe(topics.CORRECTION, self._on_correction)
        self.subscribe(topics.OBSTACLES, self._on_obstacles)
        self.every(1 / topics.STREAM_HZ, self._stream)
        self.every(1.0, self._report)

    def interrupt(self) -> None:
        self._interrupted = True
        self._permit(0)

    def close(self) -> None:
        if self._collection:
            self._collection.hold("")
            self._collection.stream()

    def _permit(self, number: int) -> None:
        if self._collection:
            self._collection.permit(number)

    def _on_correction(self, message: Float64MultiArray) -> None:
        if self._collection:
            self._collection.correction = correction_of(message)

    def _on_obstacles(self, message: PointCloud2) -> None:
        if self._collection:
            self._collection.sense(points_and_rewards(message)[:, :3])

    def _react(self) -> None:
        if not self._collection:
            return
        self._collection.react()
        if data := self._collection.data:
            if self._out:
                data.save(self._out / DATA_FILE)
            self._hand_over(data, "as collected")

    def _hand_over(self, data: DataSet, source: str) -> None:
        self._collection, self._handed_over = None, f"handed over {len(data.inputs)} samples {source}"
        self._link.stop_listening()
        self._data_set.publish(String(data=data.to_json()))
        self._report()

    def _stream(self) -> None:
        self._link.poll()
        if self._collection:
            self._collection.stream()
        flying = self._collection and self._collection.flying and not self._link.simulator_gone
        if self._interrupted and not flying:
            self.exit_status = 0

    def _report(self) -> None:
        collection = self._collection
        if collection is None:
            self.diagnose(OK, self._handed_over)
        elif collection.fault:
            self.diagnose(ERROR, f"holding: {collection.fault}. The next start collects afresh")
        else:
            self.diagnose(OK, "collecting" if collection.flying else "waiting", {"ticks": collection.ticks})


def main() -> int:
    return run(DataCollectorNode)


if __name__ == "__main__":
    raise SystemExit(main())
