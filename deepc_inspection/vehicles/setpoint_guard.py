"""The last word on what an autopilot is sent, whichever way it is connected."""

import math

import numpy as np

from deepc_inspection.arrays import Floats

CALM_TIME = 1.0  # seconds without a request to move, before an interruption is over


class SetpointGuard:
    """Passes on the planner's velocity while it is fresh and the autopilot obeys; else a stop.

    After an interruption (a takeover, a failed planner, a lost link) motion stays blocked
    until nobody has asked for any for `CALM_TIME`, so the rest of an old plan is never flown.

    Args:
        timeout: seconds of silence after which the planner counts as dead.
        max_speed: m/s on any axis. A planner that asks for more has failed, and is stopped.

    Attributes:
        fault: why the last motion was cut short. Cleared when motion is passed on again.
    """

    def __init__(self, timeout: float, max_speed: float) -> None:
        self._timeout, self._max_speed = timeout, max_speed
        self._velocity = np.zeros(3)
        self._offered_at = -math.inf
        self._blocked_at: float | None = None
        self._obeyed = False
        self._has_moved = False
        self.fault: str | None = None

    @property
    def in_control(self) -> bool:
        """Whether a request to move would reach the vehicle."""
        return self._obeyed and self._blocked_at is None

    def offer(self, velocity: Floats, now: float) -> None:
        """Take a velocity (3,), m/s, from the planner."""
        self._expire(now)
        self._offered_at = now
        if not np.isfinite(velocity).all():
            self.interrupt("the planner sent a setpoint that is not finite", now)
        elif (speed := np.abs(velocity).max()) > self._max_speed:
            self.interrupt(
                f"the planner asked for {speed:.1f} m/s, and max_speed is {self._max_speed:g}", now
            )
        elif not velocity.any():
            self._velocity = np.zeros(3)
        elif self.in_control:
            self._velocity, self._has_moved, self.fault = velocity, True, None
        else:
            self._blocked_at = now

    def interrupt(self, fault: str, now: float) -> None:
        """Stop the vehicle, for this reason."""
        self._velocity, self._blocked_at, self.fault = np.zeros(3), now, fault

    def setpoint(self, now: float, *, obeyed: bool, keep_alive: bool) -> Floats | None:
        """What to send now: a velocity (3,), or None for nothing.

        Args:
            obeyed: the vehicle is armed, and in the mode that follows our setpoints.
            keep_alive: send zeros while idle. PX4 enters offboard only on a running stream, and
                ignores it until then. ArduPilot would let them cancel the pilot's guided take-off.
        """
        if self._obeyed and not obeyed:
            self.interrupt("the pilot or a fail-safe took over", now)
            self._has_moved = False
        self._obeyed = obeyed
        self._expire(now)
        return self._velocity if keep_alive or self._has_moved else None

    def stop(self) -> Floats | None:
        """What to send on exit: zero, or None if the vehicle is not flying on our setpoints."""
        self._velocity = np.zeros(3)
        return self._velocity if self._has_moved else None

    def is_silent(self, now: float) -> bool:
        """Whether the planner's stream is missing. A clock that went back proves nothing fresh."""
        return not 0 <= now - self._offered_at <= self._timeout

    def _expire(self, now: float) -> None:
        if self._velocity.any() and self.is_silent(now):
            self.interrupt(f"the planner sent no setpoint for {self._timeout:g} s", now)
        if self._blocked_at is not None:
            self._blocked_at = min(self._blocked_at, now)
            if now - self._blocked_at >= CALM_TIME:
                self._blocked_at = None
