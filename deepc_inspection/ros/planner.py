"""The planner node: a command on every tick, from a solver that can never hold the stream up."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String, UInt32
from std_srvs.srv import Trigger

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import PROGRESS_FILE
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.answer import Loaded, Prepared, Solved
from deepc_inspection.onboard.folders import claim
from deepc_inspection.onboard.readings import capture_of, xyz
from deepc_inspection.onboard.sortie import Sortie
from deepc_inspection.onboard.worker import Worker
from deepc_inspection.ros import messages
from deepc_inspection.ros.clouds import points_and_rewards
from deepc_inspection.ros.lidar_link import LidarLink
from deepc_inspection.ros.mission_display import MissionDisplay
from deepc_inspection.ros.node import ERROR, OK, WARN, InspectionNode, run
from deepc_inspection.ros.parameters import mission_settings, out_folder, resume_folder
from deepc_inspection.ros.vehicle_link import VehicleLink

REPORT_S = 0.25


class PlannerNode(InspectionNode):
    def __init__(self) -> None:
        super().__init__("planner")
        settings, out, resume = mission_settings(self), out_folder(self), resume_folder(self)
        claim(out, resume, PROGRESS_FILE)
        autostart = self.option("autostart", False, "Move without the operator's start. For simulation only")
        self._link = VehicleLink(self, settings, self._react)
        self._display = MissionDisplay(self, settings, self._link.placement)
        self._status = self.publisher(topics.STATUS)
        self._phase, self._permit = self.publisher(topics.PHASE), self.publisher(topics.COLLECT)
        self._navigator = Worker("solver", wake=self.create_guard_condition(self._take_answers).trigger)
        self._lidar = LidarLink(self, settings, self._link) if settings.lidar.range else None
        lookout = self._lidar.lookout if self._lidar else None
        self._sortie = Sortie(
            settings, self._link.watchdog, self._link, self._navigator.ask, autostart, lookout
        )
        self._navigator.ask("load", settings, out, resume, self._link.watchdog.lockstep)
        self._shown_phase, self._interrupted = "", False
        self._figures: dict[str, Any] = {}

        self.subscribe(topics.DATA_SET, self._on_data_set)
        self.subscribe(topics.CAPTURE, lambda report: self._sortie.follower.camera.hear(capture_of(report)))
        self.subscribe(topics.ADD_TARGETS, self._on_cloud)
        self.subscribe(topics.CLICKED_POINT, self._on_click)
        self._offer(topics.START, self._sortie.start)
        self._offer(topics.PAUSE, self._sortie.pause)
        self._offer(topics.RETURN, self._sortie.go_home)
        self._offer(topics.ABORT, lambda: self._sortie.end("aborted"))
        self.every(1 / topics.STREAM_HZ, self._stream)
        self.every(REPORT_S, self._report)

    def interrupt(self) -> None:
        self._interrupted = True
        self._sortie.end("interrupted")

    def close(self) -> None:
        self._navigator.close()
        if self._lidar:
            self._lidar.close()
        self._sortie.follower.release()
        self._sortie.stream()
        self._display.flush()

    def _offer(self, name: str, action: Callable[[], str]) -> None:
        def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            refusal = action()
            self._link.poll()
            response.success, response.message = not refusal, refusal or self._sortie.phase
            return response

        self.create_service(Trigger, name, serve)

    def _react(self) -> None:
        sortie = self._sortie
        sortie.react()
        self._display.place(self._link.placement)
        if sortie.phase != self._shown_phase:
            self._shown_phase = sortie.phase
            if sortie.phase == "holding":
                sortie.stream()  # a stop does not wait for the timer
            self._phase.publish(String(data=sortie.phase))
            self._report()
            if sortie.outcome:
                self._display.ended(sortie.outcome, sortie.notes)

    def _stream(self) -> None:
        self._link.poll()
        self._take_answers()
        if self._lidar:
            self._lidar.take_answers()
        self._sortie.stream()
        if self._interrupted and (self._sortie.outcome or self._link.simulator_gone):
            self.exit_status = int(self._sortie.outcome == "failed")

    def _take_answers(self) -> None:
        while not self._navigator.answers.empty():
            answer = self._navigator.answers.get()
            if isinstance(answer, Loaded):
                self._display.loaded(answer)
                if self._lidar and answer.grid is not None:
                    self._lidar.loaded(answer.grid)
            elif isinstance(answer, Prepared):
                self._display.prepared(answer)
            elif isinstance(answer, Solved):
                self._show(answer)
            for note in getattr(answer, "notes", ()):
                self.get_logger().warning(note)
            self._sortie.answered(answer)
            self._link.poll()

    def _show(self, solved: Solved) -> None:
        reading, plan = solved.entry.readings[-1], solved.plan
        reading.tick = replace(reading.tick, latency_s=time.monotonic() - reading.taken)
        self._figures = {"solve_s": f"{plan.solve_s:.4f}", "margin_m": f"{plan.margin:.3f}"}
        self._figures["fallback"] = plan.fallback
        if findings := reading.tick.findings:
            self._figures["lidar_unfixed"] = "; ".join(findings.unfixed)
        self._display.solved(solved)

    def _report(self) -> None:
        sortie, follower = self._sortie, self._sortie.follower
        self._permit.publish(UInt32(data=sortie.permit))
        # For good: a driver that dies must not turn its pictures into unconfirmed ones.
        follower.camera.confirms |= self.count_publishers(topics.CAPTURE.name) > 0
        level, message = OK, sortie.phase
        if sortie.fault:
            level, message = ERROR, f"{sortie.phase}: {sortie.fault}"
        elif sortie.phase == "waiting" and sortie.obstacle:
            level, message = WARN, f"waiting: {sortie.obstacle}"
        elif sortie.phase in ("collecting", "waiting") and not self.count_subscribers(topics.COLLECT.name):
            level, message = WARN, f"{sortie.phase}: no data_collector has appeared yet"
        elif sortie.phase == "paused" and sortie.returning:
            level, message = WARN, "paused: it is time to fly home, so call return"
        elif follower.late:
            level, message = WARN, f"{sortie.phase}: the solver is late, so the last safe plan is flown"
        elif sortie.phase == "inspecting":
            counts = self._display.counts
            message = f"inspecting: {counts['inspected']} of {counts['inspected'] + counts['pending']} done"
        if sortie.battery_s == 0 and sortie.phase in ("holding", "paused"):
            level, message = ERROR, f"{message}; the battery is down to its reserve"
        values = {
            "step": follower.step,
            "late_ticks": follower.late_ticks,
            **self._display.counts,
            **self._figures,
        }
        self.diagnose(level, message, values)
        self._status.publish(messages.report(self._link.watchdog.now, level[0], message, {}))

    def _on_data_set(self, message: String) -> None:
        self._sortie.data_set = message.data
        self._link.poll()

    def _on_cloud(self, message: PointCloud2) -> None:
        try:
            self._add(message.header.frame_id, points_and_rewards(message))
        except BadInput as error:
            self.diagnose(WARN, f"no target was added: {error}")

    def _on_click(self, message: PointStamped) -> None:
        self._add(message.header.frame_id, np.r_[xyz(message.point), 1.0][None])

    def _add(self, frame: str, rows: Floats) -> None:
        if frame in ("", topics.MAP, messages.Frames.prefix + topics.MAP):
            rows[:, :3] = self._display.mesh_placement.points_to_mesh(rows[:, :3])
            refusal = self._sortie.add_targets(rows)
        else:
            refusal = f"the points are in the frame {frame}, and must be in {topics.MAP}"
        if refusal:
            self.diagnose(WARN, f"no target was added: {refusal}")


def main() -> int:
    return run(PlannerNode)


if __name__ == "__main__":
    raise SystemExit(main())
