"""The nodes' logic and a simulated vehicle in one process, in made-up time, with faults to switch on."""

import pickle
from functools import cache

import numpy as np

from deepc_inspection.errors import BadInput
from deepc_inspection.mission_file import load_settings
from deepc_inspection.onboard.alignment import Alignment
from deepc_inspection.onboard.answer import Failed, Loaded, Prepared, Solved
from deepc_inspection.onboard.collection import Collection
from deepc_inspection.onboard.navigator import Navigator
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.reports import Reports
from deepc_inspection.onboard.simulation import Simulation
from deepc_inspection.onboard.sortie import Sortie
from deepc_inspection.onboard.watchdog import Watchdog
from deepc_inspection.scene.build import build_scene
from deepc_inspection.signals import POSITION, VELOCITY
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant

SMALL = {"targets.select": "random:3", "solver.tour_effort": 0.05, "solver.max_qps": 10}
REAL_CAMERA = {
    "camera.pixels": [4000, 3000], "camera.horizontal_fov": 70, "camera.exposure": 0.002,
    "camera.interval": 1.0, "camera.latency": 0.15, "quality.gsd": 0.003, "quality.blur": 1.0,
    "gimbal.yaw_min": -120, "gimbal.yaw_max": 120, "gimbal.pitch_max": 30, "gimbal.max_rate": 90,
    "visibility.max_incidence": 60, "limits.clearance": 1.5, "limits.yaw_rate": 60,
}  # fmt: skip


def small_mission(kind="velocity", **overrides):
    """The solver's own clock is set aside, so that a loaded machine changes nothing."""
    return load_settings(None, {**SMALL, "solver.time_limit": 600, "vehicle.command": kind, **overrides})


@cache
def dome_airspace():
    settings = small_mission()
    return build_scene(settings)[0].airspace(settings.limits)


@cache
def data_set(kind, firmware=None):
    settings = small_mission(kind, **{"autopilot.firmware": firmware})
    start = np.array(settings.mission.start)
    return collect(make_plant(settings, start), settings, start, dome_airspace())


class Link:
    """One node's view of the vehicle. `sent` lists the wall time and input of each of its commands."""

    def __init__(self, rig):
        self.rig, self.sent, self.pictures = rig, [], []
        self.reports = Reports(simulated=True)
        self.alignment = Alignment(rig.settings, self.reports)
        self.watchdog = Watchdog(rig.settings, timeout=0.5, jump=0.5, lockstep=rig.lockstep)

    def send(self, stamp, command):
        self.sent.append((self.rig.wall, command.input))
        self.rig.answered = stamp
        if self.rig.accepted:
            self.rig.vehicle.input = command.input
            self.rig.vehicle.aim(command)

    def take_picture(self, stamp):
        self.pictures.append(stamp)
        self.rig.vehicle.trigger()


class Rig:
    """Each `slice` is 50 ms of wall time. Between slices, tests change the attributes."""

    def __init__(self, kind="velocity", collecting=False, lockstep=False, out=None, resume=None, **overrides):
        self.settings, self.lockstep = small_mission(kind, **overrides), lockstep
        self.vehicle = Simulation(self.settings, np.array(self.settings.mission.start))
        self.wall = self.solver_delay = 0.0
        self.accepted = self.odometry_on = self.gimbal_on = True
        self.clock_rate, self.clock_offset, self.estimate_offset = 1.0, 0, np.zeros(12)
        self.latency, self.answered, self.path, self.answers = 0, -1, [], []
        self.camera = self.quality = None
        self.truth = []
        self._owed, self._question = 0.0, None

        self.link, self.navigator = Link(self), Navigator()
        self.sortie = Sortie(self.settings, self.link.watchdog, self.link, self._ask, autostart=False)
        self.nodes = [(self.link, self.sortie)]
        self.collection = None
        if collecting:
            self.collector_link = link = Link(self)
            self.collection = Collection(
                self.settings,
                build_scene(self.settings)[0],
                link.watchdog,
                link,
            )
            self.nodes.append((link, self.collection))
        else:
            self.sortie.data_set = data_set(kind, self.settings.autopilot.firmware).to_json()
        self._ask("load", self.settings, out, resume, lockstep)
        self.run(0.2)

    def _ask(self, method, *arguments):
        self._question = self.wall, method, pickle.loads(pickle.dumps(arguments))

    def _answer(self):
        if self._question and self.wall >= self._question[0] + self.solver_delay:
            (_, method, arguments), self._question = self._question, None
            try:
                self.answers.append(getattr(self.navigator, method)(*arguments))
            except BadInput as error:
                self.answers.append(Failed(str(error), bad_input=True))
            self.sortie.answered(self.answers[-1])

    def slice(self):
        vehicle = self.vehicle
        self.wall, vehicle.handed_over = self.wall + 0.05, bool(self.sortie.data_set)
        self._owed += self.clock_rate
        moved = self._owed >= 1 and not (
            self.lockstep and vehicle.needs_answer and self.answered < vehicle.stamp
        )
        if moved:
            self._owed = 0.0
            vehicle.advance()
            self.truth.append((vehicle.stamp / SECOND, *vehicle.truth) if vehicle.truth else None)
            self.path.append(vehicle.measured[0][POSITION])
        now, reporting = vehicle.stamp + self.clock_offset, moved or self.lockstep
        for link, node in self.nodes:
            link.watchdog.accepted = self.accepted
            if self.quality:
                link.watchdog.position_quality(self.quality)
            if self.gimbal_on and reporting:
                link.watchdog.gimbal_state(now, *vehicle.measured[1:])
            if self.odometry_on and reporting:
                link.watchdog.odometry(now, vehicle.measured[0] + self.estimate_offset)
            link.watchdog.clock(now + self.latency, round(self.wall * SECOND))
            node.react()
            node.stream()
        for capture in vehicle.take_captures():
            if self.camera and (heard := self.camera(capture)):
                self.sortie.follower.camera.hear(heard)
        if self.collection:
            self.collection.permit(self.sortie.permit)
            if self.collection.data and not self.sortie.data_set:
                self.sortie.data_set = self.collection.data.to_json()
        self._answer()

    def run(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.slice()

    def until(self, condition, seconds=300):
        end = self.wall + seconds
        while not condition():
            assert self.wall < end, f"still {self.sortie.phase}: {self.sortie.fault}"
            self.slice()

    def confirm(self, camera=lambda capture: capture):
        """The camera reports. `camera` makes of each true capture the one that is heard, or None."""
        self.camera, self.sortie.follower.camera.confirms, self.link.reports.simulated = camera, True, False
        return self

    def cruise(self):
        """Start, and fly until the vehicle is fast."""
        assert self.sortie.start() == ""
        self.until(lambda: self.speed > 2.5)
        return self

    def finish(self):
        self.until(lambda: self.sortie.outcome)
        return self.sortie.outcome

    def last(self, kind):
        return next(answer for answer in reversed(self.answers) if isinstance(answer, kind))

    @property
    def speed(self):
        return np.linalg.norm(self.vehicle.measured[0][VELOCITY])

    @property
    def least_room(self):
        """How near the whole flight came to breaking the clearance or the floor, in metres."""
        return dome_airspace().room(np.array(self.path)).min()

    @property
    def entries(self):
        return [answer.entry for answer in self.answers if isinstance(answer, Solved)]

    @property
    def readings(self):
        return [reading for entry in self.entries for reading in entry.readings]

    @property
    def ledger(self):
        shown = (a for a in reversed(self.answers) if isinstance(a, Loaded | Prepared | Solved))
        return next(answer.targets for answer in shown if answer.targets is not None)
