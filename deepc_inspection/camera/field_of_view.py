"""The camera's pyramid, and the grid of orientations that the gimbal can give it."""

import math

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.gimbal import Gimbal
from deepc_inspection.pose import camera_rotation
from deepc_inspection.settings import Settings


class Camera:
    """Point x is in view from position p with orientation φ when Γφ (x − p) ≤ Δ.

    Attributes:
        angles: (Φ, 2), the (θz, θy) of each orientation.
        normals: Γ, (Φ, 5, 3), outward unit normals of the four sides and the base.
        offsets: Δ, (5,), metres.
        axes: c, (Φ, 3).
        reach: the distance from the apex to a corner of the base, metres.
        real, lead: as in the settings.
        interval: the least ticks between two pictures.
        slew: (Φ, Φ), the ticks that the gimbal needs between two orientations.
    """

    def __init__(self, settings: Settings) -> None:
        camera, gimbal, self.gimbal = settings.camera, settings.gimbal, Gimbal(settings)
        self.width, self.height = camera.footprint
        self.range = camera.range
        self.reach = float(np.linalg.norm([self.width / 2, self.height / 2, self.range]))
        self.real, self.lead = camera.real, camera.lead
        # A trigger's timing is good to about 50 ms, and one that comes too soon is lost.
        self.interval = math.ceil((camera.interval + 0.05) / settings.deepc.period) if camera.interval else 1
        up, side = self.height / 2 / self.range, self.width / 2 / self.range
        faces = np.array([[1, 0, -up], [-1, 0, -up], [0, 1, -side], [0, -1, -side], [0, 0, 1]])
        self._faces = faces / np.linalg.norm(faces, axis=1, keepdims=True)
        self.offsets = np.array([0, 0, 0, 0, self.range])

        headings = np.arange(gimbal.yaw_steps) * 2 * np.pi / gimbal.yaw_steps
        pitches = np.linspace(gimbal.pitch_max, gimbal.pitch_min, gimbal.pitch_steps)
        if gimbal.pitch_steps == 1:
            pitches = np.array([(gimbal.pitch_max + gimbal.pitch_min) / 2])
        self.angles = np.stack(np.meshgrid(headings, np.radians(90 - pitches)), axis=-1).reshape(-1, 2)
        self.normals = self.normals_at(self.angles)
        self.axes = self.normals[:, 4]
        self.slew = self.slew_ticks(self.angles)

    def normals_at(self, angles: Floats) -> Floats:
        """Γ, (..., 5, 3), for any angles (..., 2), on the grid or not."""
        return self._faces @ np.swapaxes(camera_rotation(angles), -1, -2)

    def corners(self, position: Floats, angles: Floats) -> Floats:
        """The four corners of the base, (4, 3), in order round it."""
        signs = np.array([[1, 1, 1], [1, -1, 1], [-1, -1, 1], [-1, 1, 1]])
        return position + (signs * [self.height / 2, self.width / 2, self.range]) @ camera_rotation(angles).T

    def slew_ticks(self, start: Floats) -> Ints:
        """Ticks that the gimbal needs from angles (..., 2) to each orientation, (..., Φ)."""
        return self.gimbal.ticks(start, self.angles)
