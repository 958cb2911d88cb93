"""The velocity loop of a simulated autopilot, after PX4's and with its default gains."""

import math

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.signals import GRAVITY

PROPORTIONAL = np.array([1.8, 1.8, 4.0])  # MPC_XY_VEL_P_ACC, MPC_Z_VEL_P_ACC
INTEGRAL = np.array([0.4, 0.4, 2.0])  # MPC_XY_VEL_I_ACC, MPC_Z_VEL_I_ACC
MAX_TILT = 0.6  # rad, between ArduCopter's default of 30° and PX4's of 45°
LEAST_LIFT = 0.25 * GRAVITY  # rotors that stop cannot steer


class VelocityLoop:
    """PI from velocity error to thrust. Thrust is in m/s²: newtons over the mass that the autopilot assumes.

    Attributes:
        trim: (3,), the integrator.
    """

    def __init__(self, max_thrust: float) -> None:
        self._max_thrust = max_thrust
        self.trim = np.array([0.0, 0.0, GRAVITY])

    def thrust(self, error: Floats, duration: float, forward: Floats | float = 0.0) -> Floats:
        """The thrust vector, (3,) in the world, within the tilt and thrust limits. Height comes first."""
        wanted = PROPORTIONAL * error + self.trim + forward
        east, north, up = wanted.tolist()
        up = min(max(up, LEAST_LIFT), 0.95 * self._max_thrust)
        sideways = min(up * math.tan(MAX_TILT), math.sqrt(self._max_thrust**2 - up**2))
        share = sideways / max(math.hypot(east, north), sideways)
        allowed = np.array([share * east, share * north, up])
        # Tracking anti-windup: what the limits cut off is taken out of the integrator.
        self.trim = self.trim + duration * INTEGRAL * (error - 2 * (wanted - allowed) / PROPORTIONAL)
        return allowed
