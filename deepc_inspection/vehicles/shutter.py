"""A simulated camera's shutter: late, and deaf while it is busy."""

import numpy as np

from deepc_inspection.settings.camera import CameraSettings


class Shutter:
    def __init__(self, settings: CameraSettings) -> None:
        self._settings, self._ready_at = settings, -np.inf

    def trigger(self, time: float) -> float | None:
        """The time of the middle of the exposure, or None if no picture is taken."""
        if time < self._ready_at - 1e-9:
            return None
        self._ready_at = time + self._settings.interval
        return time + self._settings.latency
