"""A camera made of MAVSDK's CameraServer, behind the stand-in autopilot's router. It keeps wall time."""

import itertools
import queue

from mavsdk import Configuration, Mavsdk
from mavsdk.plugins.camera_server.camera_server import CameraFeedback, CameraServer, CaptureInfo, Information
from stand_in_camera import Exposure


class MavsdkCamera:
    """Of each six triggers one is refused, and one acknowledged with no picture taken.

    Attributes:
        pictures: those really taken.
        triggers: how many came.
    """

    component = 100

    def __init__(self, autopilot, latency=0.0):
        self._autopilot, self._latency = autopilot, latency
        self._fates = itertools.cycle(["taken", "refused", "taken", "taken", "lost", "taken"])
        self._triggers = queue.SimpleQueue()
        self.pictures, self.triggers = [], 0
        self._sdk = Mavsdk(Configuration.create_manual(autopilot.system, self.component, True))
        self._sdk.add_any_connection("raw://")
        self._sdk.subscribe_raw_bytes_to_be_sent(self._send)
        self._server = CameraServer(self._sdk.server_component())
        self._server.set_information(Information("Stand-in", "Camera", "1.0.0"))
        self._server.subscribe_take_photo(lambda *_: self._triggers.put(None))
        self._losing = 0
        autopilot.cameras, autopilot.forward = [self], self._sdk.pass_received_raw_bytes
        self._watch()

    def heartbeat(self):
        """MAVSDK sends its own."""

    def close(self):
        self._autopilot.forward = None
        self._sdk.destroy()

    def _send(self, packet):
        is_report = int.from_bytes(packet[7:10], "little") == 263
        if is_report and self._losing:
            self._losing -= 1
        else:
            self._autopilot.write(packet)

    def _watch(self):
        while not self._triggers.empty():
            self._triggers.get()
            self.triggers += 1
            self._autopilot.after(self._latency, self._expose)
        self._autopilot.after(0.0125, self._watch)

    def _expose(self):
        fate, plant, index = next(self._fates), self._autopilot.plant, len(self.pictures) + 1
        if fate == "taken":
            self.pictures.append(Exposure(plant.time, plant.state, plant.gimbal, index))
        self._losing += fate == "lost"
        info = CaptureInfo(
            is_success=fate == "taken", index=len(self.pictures), file_url=f"IMG_{len(self.pictures):04}.JPG"
        )
        self._server.respond_take_photo(CameraFeedback.BUSY if fate == "refused" else CameraFeedback.OK, info)
