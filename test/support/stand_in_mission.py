"""A mission through `mavlink_bridge`: the real nodes, the stand-in autopilot, a pilot and an operator."""

import time
from dataclasses import replace

import numpy as np
from bridge_bench import PROFILES, Bench

from deepc_inspection.mission.progress import load_progress
from deepc_inspection.mission.run import OUTCOMES, Run
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.journal import is_ending, read_entry
from deepc_inspection.onboard.readings import SECOND, nanoseconds
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant

PARAMETERS = PROFILES.parent / "deploy_nodes.yaml"
ENDINGS = tuple(OUTCOMES)
# The nodes stream by the wall clock, which a simulated one outruns.
SIMULATED = {"use_sim_time": True, "timeout": 1.0}, {"use_sim_time": True, "planner_timeout": 1.0}


def collected(settings, kind, path):
    """Save the data set of this vehicle under this autopilot, flown without the nodes."""
    settings, start = settings.changed("autopilot", firmware=kind), np.array(settings.mission.start)
    airspace = build_scene(settings)[0].airspace(settings.limits)
    collect(make_plant(settings, start), settings, start, airspace).save(path)
    return str(path)


def draining(plant, seconds):
    """A battery that is full now, and reports whole percent."""
    full_at = plant.time
    return lambda: (max(int(100 * (1 - (plant.time - full_at) / seconds)), 0), 0, 1)


class Mission(Bench):
    """On a simulated clock that waits for each tick's command and plan."""

    def __init__(self, graph, autopilot, out):
        super().__init__(graph, autopilot)
        self.out = out
        self._phases = graph.listen(topics.PHASE)
        self._journal, self.timing_errors = graph.listen(topics.JOURNAL), []
        self._aims = graph.listen(topics.GIMBAL_COMMAND)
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

    def swap_battery(self, offset, mission, bridge):
        """Everything is switched off and on again, and the estimator starts at another origin."""
        self.vehicle.select("pilot")
        for process in self.graph.processes.values():
            process.kill()
            process.wait()
        self.vehicle.reboot(offset)
        self.odometry.clear()
        self._accepted.clear()
        self._phases.clear()
        self.launch({**mission, "resume": str(self.out)}, bridge)

    def begin(self):
        """From the launch to the start."""
        self.graph.until(lambda: self.phase == "waiting", "the planner")
        self.connect()
        self.hand_over()
        self.start()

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
            self._wait_for(self._plans)
        elif self._aims and len(self._aims[-1].name) > 2 and "LOCAL_POSITION_NED" not in self.vehicle.muted:
            self._wait_for(self._aims)

    def _wait_for(self, answers):
        give_up = time.monotonic() + 3
        self.graph.until(
            lambda: (
                any(nanoseconds(last.header.stamp) > self.now - self._slack for last in answers[-1:])
                or self.phase not in ("inspecting", "returning")
                or time.monotonic() > give_up
            )
        )

    def true_run(self):
        """What the planner claimed, with the true track and each picture's true time, on the plant's clock.

        The ideal camera's pictures are judged as ticks, so each tick gets the true pose of its picture.
        """
        progress, vehicle = load_progress(self.out), self.vehicle
        lines = [line.data for line in self._journal if not is_ending(line.data)]
        # A later sortie begins with a hover that bears the last step's number again, and is not kept.
        stamps = {each.tick.step: each.stamp for line in lines[::-1] for each in read_entry(line).readings}
        taken = {picture.index: picture for picture in vehicle.pictures}
        exposures = {each.step: each for tick in progress.ticks for each in tick.exposures}
        assert {target.step for target in progress.targets if target.step is not None} <= exposures.keys()
        times, ticks = np.array([time for time, *_ in vehicle.truth]), []
        for tick in progress.ticks:
            time, state, gimbal = vehicle.truth[
                np.abs(times + self.epoch - stamps[tick.step] / SECOND).argmin()
            ]
            true = []
            if each := exposures.get(tick.step):
                picture = taken[each.index]
                self.timing_errors.append(each.pose.time - tick.time - (picture.time - time))
                true = [replace(each, pose=replace(each.pose, time=picture.time))]
                if not progress.settings.camera.real:
                    time, state, gimbal = picture.time, picture.state, picture.gimbal
            ticks.append(replace(tick, time=time, state=state, gimbal=gimbal, exposures=tuple(true)))
        track = np.array(vehicle.track)
        track = track[(track[:, 0] >= ticks[0].time - 1e-6) & (np.diff(track[:, 0], prepend=-1) > 5e-3)]
        scene = build_scene(progress.settings)[0]
        return Run(progress.settings, scene, progress.targets, ticks, self.phase, track=track)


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

    def connect(self):
        self.fly_until(lambda: self.odometry, "odometry")

    def resume(self):
        """Start a new planner in place of a dead one."""
        self.graph.start("planner", {"resume": str(self.out)}, [PARAMETERS])
        self.fly_until(lambda: self.phase == "waiting", "the new planner")
        self.start()
