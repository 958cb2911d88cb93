"""The heading loop of a simulated autopilot."""

from deepc_inspection.pose import wrapped

GAIN = 5.0  # 1/s, from the heading's error to its rate
MAX_ACCELERATION = 5.0  # rad/s²: the rotors' drag is all that a multicopter turns with


class HeadingLoop:
    def __init__(self, max_rate: float) -> None:
        self._max_rate, self._rate = max_rate, 0.0
        self._held: float | None = None

    def rate(self, setpoint: float | None, forward: float, heading: float, duration: float) -> float:
        """The rate of turn for one short step. With no setpoint, the heading that it had then is held."""
        self._held = None if setpoint is not None else heading if self._held is None else self._held
        goal = setpoint if setpoint is not None else self._held or 0.0
        wanted = min(max(forward + GAIN * wrapped(goal - heading), -self._max_rate), self._max_rate)
        most = MAX_ACCELERATION * duration
        self._rate += min(max(wanted - self._rate, -most), most)
        return self._rate
