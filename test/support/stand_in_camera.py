"""The cameras of the stand-in autopilot: one that speaks MAVLink, and one on the autopilot's outputs."""

import math
from dataclasses import dataclass

import numpy as np

ACCEPTED, BUSY, DENIED, UNSUPPORTED, FAILED = range(5)
NOWHERE = (0, 0, 0, 0)


@dataclass
class Exposure:
    """A picture that really exists, with the true state and gimbal angles at its time."""

    time: float
    state: np.ndarray
    gimbal: np.ndarray
    index: int


class Shutter:
    """Late by `latency`, and deaf for `interval` after a trigger.

    Attributes:
        fates: what becomes of the next triggers: "taken", "refused", "ignored" (acknowledged, and no
            more), "spoiled" (reported as failed) or "unreported" (taken, and its report is lost).
        fate: the same, for all after them.
    """

    def __init__(self, autopilot, latency, interval):
        self.autopilot, self.latency, self.interval = autopilot, latency, interval
        self.fates, self.fate, self.pictures = [], "taken", []
        self._triggered_at = -math.inf

    @property
    def now(self):
        return self.autopilot.plant.time

    @property
    def busy(self):
        return self.now - self._triggered_at < self.interval - 1e-6

    def next_fate(self):
        return self.fates.pop(0) if self.fates else self.fate

    def release(self, index, then):
        """`then` is called with the Exposure."""

        def expose():
            plant = self.autopilot.plant
            self.pictures.append(Exposure(self.now, plant.state, plant.gimbal, index))
            then(self.pictures[-1])

        self._triggered_at = self.now
        self.autopilot.after(self.latency, expose)


class MavlinkCamera(Shutter):
    """A component with its own clock and count. It reports a picture once it has saved it."""

    def __init__(self, autopilot, component=100, latency=0.0, interval=0.0, saving=0.3, count=40):
        super().__init__(autopilot, latency, interval)
        self.component, self.saving, self.count = component, saving, count
        self.out = autopilot.add_component(component)
        self.answers = {259, 262, 263}
        self.restamps = False  # a report that is asked for again bears the time of the answer
        self._booted, self._last_number, self._next_index = self.now - 31.7 - component, None, count

    def heartbeat(self):
        self.out.heartbeat_send(30, 8, 0, 0, 4)

    def obey(self, command):
        if command.command == 512 and command.param1 in self.answers:
            self.autopilot.soon(lambda: self._answer(int(command.param1), int(command.param2)))
            return ACCEPTED
        if command.command != 2000:
            return UNSUPPORTED
        if command.param3 != 1 or command.param4 < 1:
            return "not one numbered picture"
        if command.param4 == self._last_number:
            return ACCEPTED
        self._last_number, fate = command.param4, self.next_fate()
        if self.busy or fate == "refused":
            return BUSY if self.busy else DENIED
        if fate == "spoiled":
            self.out.camera_image_captured_send(self._ms(self.now), 0, 0, *NOWHERE, [1, 0, 0, 0], -1, 0, b"")
        elif fate != "ignored":
            self.release(self._next_index, lambda taken: self._save(taken, fate == "taken"))
            self._next_index += 1
        return ACCEPTED

    def _save(self, picture, reported):
        def saved():
            self.count = picture.index + 1
            if reported:
                self._report(picture, picture.time)

        self.autopilot.after(self.saving, saved)

    def _ms(self, time):
        return round(1000 * (time - self._booted))

    def _report(self, picture, time):
        name = f"DCIM/IMG_{picture.index:04}.JPG".encode()
        self.out.camera_image_captured_send(
            self._ms(time), 0, 0, *NOWHERE, [1, 0, 0, 0], picture.index, 1, name
        )

    def _answer(self, message, index):
        if message == 259:
            self.out.camera_information_send(self._ms(self.now), [0] * 32, [0] * 32, *[0] * 9, b"")
        elif message == 262:
            self.out.camera_capture_status_send(self._ms(self.now), 0, 0, 0, 0, 0, self.count)
        for picture in self.pictures:
            if message == 263 and picture.index == index < self.count:
                self._report(picture, self.now if self.restamps else picture.time)


class WiredCamera(Shutter):
    """On the autopilot's outputs. Without a `hot_shoe` the autopilot reports the pulse, picture or none."""

    component = 1

    def __init__(self, autopilot, hot_shoe=False, latency=0.0, interval=0.0):
        super().__init__(autopilot, latency, interval)
        self.hot_shoe, self._pulses, self._waiting = hot_shoe, 0, False
        if autopilot.kind == "px4":
            autopilot.parameters["CAM_CAP_FBACK"] = int(hot_shoe)

    def obey(self, command):
        px4 = self.autopilot.kind == "px4"
        if command.command == 2000 and px4:
            return "PX4 is not a camera"
        if (command.param3 if command.command == 2000 else command.param5) != 1:
            return "not one picture"
        if self.busy and not px4:  # ArduPilot says no, and takes it as soon as it may
            if not self._waiting:
                self._waiting = True
                self.autopilot.after(self._triggered_at + self.interval - self.now, self._pulse)
            return FAILED
        self._pulse()
        return ACCEPTED

    def _pulse(self):
        self._pulses, self._waiting = self._pulses + 1, False
        if self.next_fate() == "taken" and not self.busy:
            self.release(self._pulses, lambda _: self.hot_shoe and self._report())
        if not self.hot_shoe:
            self._report()

    def _report(self):
        out, uptime = self.autopilot.out, self.autopilot.uptime
        if self.autopilot.kind == "px4":
            out.camera_image_captured_send(
                round(1e3 * uptime), 0, 0, *NOWHERE, [1, 0, 0, 0], self._pulses, 1, b""
            )
        else:
            time = round(1e6 * uptime) % 2**32 if self.hot_shoe else round(1e6 * (1.8e9 + self.now))
            completed = len(self.pictures) * self.hot_shoe
            out.camera_feedback_send(time, 0, 0, self._pulses, *NOWHERE, 0, 0, 0, 0, 0, completed)
