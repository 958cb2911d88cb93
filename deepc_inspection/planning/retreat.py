"""The way out when the weather is beyond planning: velocity setpoints towards open air, with no DeePC."""

import itertools

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.planning.plan import Plan
from deepc_inspection.prediction.margins import Margins
from deepc_inspection.settings import Settings
from deepc_inspection.signals import TILT, VELOCITY, Sample

# The weight of a new sample in the lasting tilt and drift.
SMOOTHING = 0.2
# Room to spare that ends a retreat: from obstacles, and from the floor and the geofence. Metres.
REFUGE_M, INSIDE_BOX_M = 8.0, 1.5
# A retreat is short and slow, since it is flown on a guess of the motion.
RETREAT_TICKS, SPEED_SHARE = 3, 0.6
UNTRUSTED = "the prediction errors are too large to fly on"
TOO_WINDY = "the wind tilts the vehicle beyond limits.wind_tilt"


class Retreat:
    """Watches the wind, and plans the retreat.

    Attributes:
        too_windy: set for good once the lasting tilt has passed `limits.wind_tilt`. The autopilot is then
            near its own limit, where it can no longer push back against a gust.
    """

    def __init__(self, airspace: Airspace, settings: Settings) -> None:
        self._airspace, self._deepc, self._most_tilt = airspace, settings.deepc, settings.limits.wind_tilt
        self._tilt, self._drift, self._setpoint = np.zeros(2), np.zeros(3), np.zeros(3)
        self.too_windy, self._ticks, self._possible = False, 0, kind_of(settings).sets_velocity
        limits = settings.limits
        ways = np.array(sorted(itertools.product((0, -1, 1), repeat=3), key=np.count_nonzero))
        self._options = (
            SPEED_SHARE * limits.speed * ways / np.maximum(np.linalg.norm(ways, axis=1), 1)[:, None]
        )
        self._options[:, 2] = self._options[:, 2].clip(-(limits.descent or np.inf), limits.climb or np.inf)

    def observe(self, sample: Sample, margins: Margins) -> str:
        """Why P1 cannot be relied on, if it cannot. Without an autopilot there is nothing else to fly."""
        if not self._possible:
            return ""
        self._tilt += SMOOTHING * (sample.state[TILT] - self._tilt)
        self._drift += SMOOTHING * (sample.state[VELOCITY] - self._setpoint - self._drift)
        self._setpoint = sample.command.input
        self.too_windy |= bool(np.linalg.norm(self._tilt) > self._most_tilt)
        trouble = TOO_WINDY if self.too_windy else "" if margins.trusted else UNTRUSTED
        self._ticks = self._ticks + 1 if trouble else 0
        return trouble

    @property
    def overdue(self) -> bool:
        """Learning goes on in a retreat, so predictions get five horizons to become good enough."""
        return self._ticks > 5 * self._deepc.horizon

    def plan(self, sample: Sample, why: str, margin: float) -> Plan:
        """A few ticks in the direction with the most room, then a hover. With room enough, only the hover."""
        period, horizon = self._deepc.period, self._deepc.horizon
        ticks = min(RETREAT_TICKS, horizon - 1)
        first = sample.position + period * sample.state[VELOCITY]
        times = period * np.linspace(0, ticks, 4 * ticks + 1)[1:, None]
        paths = first + times * (self._options + self._drift)[:, None]
        room = self._room(paths.reshape(-1, 3)).reshape(paths.shape[:2])
        # The worst moment counts for more than the last. Of equals the first is chosen, which is the hover.
        choice = (3 * room.min(axis=1) + room[:, -1]).argmax()
        inputs = np.outer(np.arange(horizon) < ticks, self._options[choice])
        positions = first + period * (np.cumsum(inputs, axis=0) - inputs)
        gimbal = np.tile(sample.command.after(period).gimbal, (horizon, 1))
        return Plan(sample.step + 1, inputs, positions, gimbal, fallback=why, margin=margin)

    def _room(self, points: Floats) -> Floats:
        """Up to `REFUGE_M`. Coming near the floor or the geofence takes from it."""
        airspace = self._airspace
        clear = np.minimum(airspace.nearest(points)[0] - airspace.clearance, REFUGE_M)
        return clear + REFUGE_M * np.minimum(airspace.room_in_box(points) / INSIDE_BOX_M - 1, 0)
