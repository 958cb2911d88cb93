"""The simulator node: it stands where a vehicle and its autopilot would, and keeps /clock."""

import time

import numpy as np
from geometry_msgs.msg import TwistStamped, WrenchStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Header

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.mission.progress import load_progress
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.folders import claim
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.readings import SECOND, joint_rates_of, joints_of, nanoseconds, xyz
from deepc_inspection.onboard.simulation import Simulation
from deepc_inspection.pictures.card import FOLDER, carry_over
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.ros import messages
from deepc_inspection.ros.clouds import cloud_of_points
from deepc_inspection.ros.linger import Linger
from deepc_inspection.ros.node import ERROR, WARN, InspectionNode, run
from deepc_inspection.ros.parameters import lockstep_option, mission_settings, out_folder, resume_folder
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import CONTACT, POSITION

LOCKSTEP_TIMER_S = 0.025
REPEAT_S = 0.1  # odometry is best effort, so a waiting simulator says it again


class PlantSimNode(InspectionNode):
    def __init__(self) -> None:
        super().__init__("plant_sim")
        settings = mission_settings(self)
        speed = self.option("speed", 1.0, "Simulated seconds in each real one, at most", above=0)
        self._lockstep = lockstep_option(self)
        self._placement = Placement(settings.frame)
        self._simulation = Simulation(settings, self._start(settings))
        if (out := out_folder(self)) and (card := self._simulation.vehicle.card):
            claim(out, resume := resume_folder(self), FOLDER)
            carry_over(resume or out, out)
            card.folder = out
        self._slice_wall_s = self._simulation.slice_s / speed
        self._input_stamp = self._gimbal_stamp = -1
        self._due = self._published = time.monotonic()
        self._linger, self._notes_told = Linger(), 0

        self._clock_topic = self.publisher(topics.CLOCK)
        self._measured = self.publisher(topics.ODOMETRY), self.publisher(topics.GIMBAL_STATE)
        self._true = self.publisher(topics.TRUE_ODOMETRY), self.publisher(topics.TRUE_GIMBAL)
        self._scans = self.publisher(topics.SCAN)
        self.publisher(topics.COMMANDS_ACCEPTED).publish(Bool(data=True))
        if settings.camera.real:  # first, so that a trigger is heard before the command that follows it
            self._captures = self.publisher(topics.CAPTURE)
            self.subscribe(topics.PICTURE_TRIGGER, lambda _: self._simulation.trigger())
        if kind_of(settings).sets_velocity:
            self.subscribe(topics.VELOCITY_COMMAND, self._on_velocity)
        else:
            self.subscribe(topics.WRENCH_COMMAND, self._on_wrench)
        self.subscribe(topics.GIMBAL_COMMAND, self._on_gimbal)
        self.subscribe(topics.DATA_SET, self._on_handover, raw=True)
        self._publish_truth()
        self.every(LOCKSTEP_TIMER_S if self._lockstep else max(self._slice_wall_s, 0.001), self._run)

    def interrupt(self) -> None:
        self._linger.interrupt()

    def _start(self, settings: Settings) -> Floats:
        if (resume := resume_folder(self)) and (ticks := load_progress(resume).ticks):
            return ticks[-1].state[POSITION]
        if settings.mission.start:  # the planner checks it
            return np.array(settings.mission.start)
        return resolve_start(build_scene(settings)[0], settings)

    @property
    def _waiting(self) -> bool:
        answered = min(self._input_stamp, self._gimbal_stamp) >= self._simulation.stamp
        return self._lockstep and self._simulation.needs_answer and not answered

    def _run(self) -> None:
        simulation, stamp = self._simulation, self._simulation.stamp
        if self._lockstep:
            while not self._waiting and self._due <= time.monotonic():
                self._advance()
        else:  # one slice a call: a stall slows the clock, and skips nothing
            if self._linger.quiet:  # as an autopilot does when its setpoints cease
                simulation.input = np.zeros_like(simulation.input)
            self._advance()
        if simulation.stamp != stamp or (self._waiting and time.monotonic() - self._published >= REPEAT_S):
            self._published = time.monotonic()
            self._publish(self._measured, *simulation.measured)
            self._clock_topic.publish(Clock(clock=messages.time(simulation.stamp)))
            # The planner starts only once the mesh is found, and the clock only once the planner has started.
            self._publish_scans(again=self._input_stamp < 0 and self._lockstep)
        for note in simulation.vehicle.notes[self._notes_told :]:
            self._notes_told += 1
            self.diagnose(ERROR if note.startswith(CONTACT) else WARN, note)
        if self._linger.over:
            self.exit_status = 0

    def _advance(self) -> None:
        self._simulation.advance()
        self._due += self._slice_wall_s
        self._publish_truth()
        self._publish_scans()
        for capture in self._simulation.take_captures():
            self._captures.publish(messages.capture(capture))

    def _publish_scans(self, again: bool = False) -> None:
        for when, points in self._simulation.vehicle.take_scans(again):
            stamp = min(round(when * SECOND), self._simulation.stamp)
            self._scans.publish(cloud_of_points(stamp, points, topics.LIDAR))

    def _publish_truth(self) -> None:
        if truth := self._simulation.truth:
            self._publish(self._true, *truth)

    def _publish(self, publishers: tuple, state: Floats, gimbal: Floats, rates: Floats | None = None) -> None:
        stamp, rates = self._simulation.stamp, None if rates is None else rates * [1, -1]
        publishers[1].publish(messages.gimbal(stamp, self._placement.gimbal_to_local(gimbal), rates))
        publishers[0].publish(messages.odometry(stamp, self._placement.motion(state)))

    def _on_handover(self, _: bytes) -> None:
        self._simulation.handed_over = True

    def _on_velocity(self, message: TwistStamped) -> None:
        self._on_input(message.header, self._placement.vector_to_mesh(xyz(message.twist.linear)))

    def _on_wrench(self, message: WrenchStamped) -> None:
        self._on_input(message.header, np.r_[message.wrench.force.z, xyz(message.wrench.torque)])

    def _on_input(self, header: Header, values: Floats) -> None:
        self._linger.heard_command()
        if np.isfinite(values).all():
            waited = self._waiting
            self._simulation.input, self._input_stamp = values, nanoseconds(header.stamp)
            self._go_on(waited)

    def _on_gimbal(self, message: JointState) -> None:
        aim = self._placement.aim(
            joints_of(message, topics.AIM_JOINTS), joint_rates_of(message, topics.AIM_JOINTS)
        )
        if np.isfinite(aim.gimbal).all():
            waited, self._gimbal_stamp = self._waiting, nanoseconds(message.header.stamp)
            self._simulation.aim(aim)
            self._go_on(waited)

    def _go_on(self, waited: bool) -> None:
        if waited and not self._waiting:  # a long wait is not made up for
            self._due = max(self._due, time.monotonic() - LOCKSTEP_TIMER_S)
            self._run()


def main() -> int:
    return run(PlantSimNode)


if __name__ == "__main__":
    raise SystemExit(main())
