"""A mission through `mavlink_bridge`: the real nodes, the stand-in autopilot, a pilot and an operator."""

import time
from dataclasses import replace

import numpy as np
from bridge_bench import PROFILES, Bench

from deepc_inspection.mission.progress import load_progress
from deepc_inspection.mission.run import Run
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.readings import SECOND, nanoseconds, xyz
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings

PARAMETERS = PROFILES.parent / "deploy_nodes.yaml"
ENDINGS = ("complete", "out_of_steps", "gave_up", "aborted", "interrupted", "failed")
MAX_PICTURE_DELAY = 0.35  # seconds: any later, and it is the next tick's


class Mission(Bench):
    """On a simulated clock that waits for each tick's command and plan."""

    def __init__(self, graph, autopilot, out):
        super().__init__(graph, autopilot)
        self.out = out
        self._phases = graph.listen(topics.PHASE)
        self._plans = graph.listen(topics.PREDICTED_PATH)

    @property
    def phase(self):
        return self._phases[-1].data if self._phases else ""

    def launch(self, mission, bridge):
        """Start the nodes as deploy.launch.py does, with these parameters on top."""
        self.graph.start(
            "mavlink_bridge", {"url": self.vehicle.url, **bridge}, [PARAMETERS, PROFILES / "mavlink.yaml"]
        )
        for node in ("data_collector", "planner"):
            self.graph.start(node, {"out": str(self.out), **mission}, [PARAMETERS])

    def hand_over(self):
        """The pilot selects offboard or guided."""
        self.fly_until(lambda: self.vehicle.select("computer"), "the autopilot to accept the mode")
        self.fly_until(lambda: self.accepted, "the bridge to notice")

    def start(self):
        """The operator asks for a start until it is granted."""
        for _ in range(100):
            if (answer := self.graph.call(topics.START)).success:
                self.fly_until(lambda: self.phase not in ("waiting", "holding"), "the start")
                return
            self.fly(0.25)
        raise AssertionError(answer.message)

    def fly_on(self, condition=lambda: False):
        """To the condition or the mission's end. Returns the holds that the operator had to end."""
        holds = []
        while not condition() and self.phase not in ENDINGS:
            self.fly_until(
                lambda: condition() or self.phase in (*ENDINGS, "holding"), "the mission's end", seconds=600
            )
            if self.phase == "holding":
                holds.append(self.says("planner", "holding").message)
                assert len(holds) < 10, holds
                self.start()
        return holds

    def step(self, command=None):
        super().step(command)
        if self.phase == "preparing":
            self.graph.spin(0.03)
        is_tick = self.now % round(Settings().deepc.period * SECOND) == 0
        if is_tick and "LOCAL_POSITION_NED" not in self.vehicle.muted:
            self._wait_for_the_plan()

    def _wait_for_the_plan(self):
        give_up = time.monotonic() + 3
        self.graph.until(
            lambda: (
                any(nanoseconds(plan.header.stamp) > self.now - self._slack for plan in self._plans[-1:])
                or self.phase != "inspecting"
                or time.monotonic() > give_up
            )
        )

    def true_run(self):
        """What the planner claimed, with the true track and each picture's true pose in place of its own."""
        progress, track = load_progress(self.out), np.array(self.vehicle.track)
        placement = Placement(progress.settings.frame)
        heard = placement.points_to_mesh(
            np.array([xyz(message.pose.pose.position) for message in self.odometry])
        )
        claimed, ticks = {target.step for target in progress.targets}, []
        for tick in progress.ticks:
            sample = self.odometry[np.nanargmin(np.linalg.norm(heard - tick.state[:6:2], axis=1))]
            sampled = nanoseconds(sample.header.stamp) / SECOND - self.epoch
            picture = min(self.vehicle.pictures, key=lambda picture: abs(picture.time - sampled))
            taken, state, gimbal = picture.time, picture.state, picture.gimbal
            if abs(taken - sampled) < MAX_PICTURE_DELAY:
                ticks.append(replace(tick, time=taken, state=state, gimbal=gimbal, latency_s=taken - sampled))
            else:
                assert tick.step not in claimed, f"step {tick.step} claims a view, but took no picture"
        return Run(
            progress.settings,
            build_scene(progress.settings)[0],
            progress.targets,
            ticks,
            self.phase,
            track=track,
        )


class RealTimeMission(Mission):
    """On the wall clock, where nothing waits for anything."""

    def __init__(self, graph, autopilot, out):
        super().__init__(graph, autopilot, out)
        self._creeping.cancel()
        self.epoch = time.time() - autopilot.plant.time
        graph.probe.create_timer(
            0.0125, lambda: autopilot.advance(time.time() - self.epoch - autopilot.plant.time)
        )

    def step(self, command=None):
        self.graph.spin(0.05)

    def resume(self):
        """Start a new planner in place of a dead one."""
        self.graph.start("planner", {"resume": str(self.out)}, [PARAMETERS])
        self.fly_until(lambda: self.phase == "waiting", "the new planner")
        self.start()
