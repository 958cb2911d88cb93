"""Whether what the vehicle reports can be flown on, and if not, why."""

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.history import History
from deepc_inspection.onboard.alignment import Alignment
from deepc_inspection.onboard.readings import SECOND
from deepc_inspection.onboard.topics import GIMBAL_STATE, ODOMETRY
from deepc_inspection.pose import turn_between
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, VELOCITY
from deepc_inspection.vehicles.reports import PositionQuality

JUMP_SIGMAS = 8  # simulated noise is never taken for a jump
SAME_ANGLE = np.radians(1.0)
SAME_PLACE_M = 0.3
SAME_INSTANT_S = 0.005
STILL_FOR_S = 0.2
QUALITY_TIMEOUT = round(1.5 * SECOND)  # a receiver may report only once a second


class Watchdog:
    """The newest readings and their health. Stamps and `now` are ROS time, `wall` is steady; nanoseconds.

    In `lockstep` a simulator waits for each tick's command. Time is then the odometry's stamp, and
    a clock that stands still is no fault.

    Attributes:
        stamp: of the newest odometry, usable or not.
        state: (12,), from the newest usable odometry, in the mesh's frame.
        gimbal: (θz, θy), the newest usable angles.
        history: of the usable readings, in seconds of ROS time.
        quality: the newest report of the position's.
        accepted: whether the autopilot obeys our commands.
        elapsed: time that never jumps: ROS time while that is sound, else steady time.
    """

    def __init__(self, settings: Settings, timeout: float, jump: float, lockstep: bool = False) -> None:
        self.lockstep = lockstep
        self.timeout = round(max(timeout, 1.5 * settings.deepc.period * lockstep) * SECOND)
        self._jump = jump + JUMP_SIGMAS * settings.vehicle.noise
        self.topic_names = ODOMETRY.name, GIMBAL_STATE.name
        self.stamp: int | None = None
        self.gimbal_stamp: int | None = None
        self.state: Floats = np.zeros(12)
        self.gimbal: Floats = np.zeros(2)
        self.history, self.quality, self._unplaced = History(settings.camera.offset), PositionQuality(), ""
        self._worst_accuracy = settings.autopilot.accuracy
        self._quality_at: int | None = None
        self.accepted = False
        self.elapsed = 0
        self._usable = self._gimbal_still = False
        self._event = ""
        self._clock: tuple[int, int] | None = None
        self._clock_moved = 0
        self._paused = False

    @property
    def now(self) -> int:
        """ROS time. A simulator's odometry may overtake its clock."""
        return max(self._clock[0] if self._clock else 0, self.stamp or 0)

    @property
    def accuracy(self) -> float:
        """Of the position, one sigma in metres, on its worse axis."""
        return max(self.quality.horizontal, self.quality.vertical)

    def position_quality(self, quality: PositionQuality) -> None:
        self.quality, self._quality_at = quality, self.elapsed

    def odometry(self, stamp: int, state: Floats) -> None:
        usable = bool(np.isfinite(state).all())
        if not usable:
            self._event = self._not_a_number
        elif self.stamp is not None and self._usable:
            self._event = self._event or self._break_in_motion(stamp - self.stamp, state)
        if self.lockstep and self.stamp is not None:
            self.elapsed += max(stamp - self.stamp, 0)
        self.stamp, self._usable = stamp, usable
        if usable:
            self.state = state
            self.history.add_state(stamp / SECOND, state)

    def gimbal_state(self, stamp: int, angles: Floats, rates: Floats | None = None) -> None:
        if np.isfinite(angles).all():
            self.history.add_gimbal(stamp / SECOND, angles, rates)
            if self.gimbal_stamp is not None and stamp > self.gimbal_stamp:
                turn = np.abs(turn_between(self.gimbal, angles)).max()
                self._gimbal_still = bool(turn < SAME_ANGLE)
            self.gimbal_stamp, self.gimbal = stamp, angles

    def knows_pose(self, commanded_gimbal: Floats) -> bool:
        """Whether a picture taken now has the pose of the newest readings. In mid-slew, 0.1 s can be 15°."""
        stamp = self.stamp or 0
        age = (self._clock[0] - stamp) / SECOND if self._clock else 0.0
        if age * np.linalg.norm(self.state[VELOCITY]) > SAME_PLACE_M:
            return False
        apart = abs(stamp - (self.gimbal_stamp or 0)) / SECOND
        arrived = np.abs(turn_between(self.gimbal, commanded_gimbal)).max() < SAME_ANGLE
        return bool(apart <= SAME_INSTANT_S or arrived or (self._gimbal_still and apart <= STILL_FOR_S))

    def estimator_reset(self) -> None:
        self._event = "the autopilot reset its estimator"

    def follow(self, alignment: Alignment) -> None:
        """The readings are in the mesh's frame, so they are void once the mesh has moved."""
        if np.isnan(alignment.geoid):
            alignment.geoid = self.quality.geoid
        if alignment.update():
            self._event = "the autopilot's origin has moved, and the mesh was placed again"
            self.stamp, self._usable = None, False
        self._unplaced = alignment.missing

    def clock(self, now: int, wall: int) -> None:
        if self.lockstep:
            return
        before, self._clock = self._clock, (now, wall)
        if before is None or now != before[0]:
            self._clock_moved = wall
        if before is None:
            return
        passed = now - before[0]
        self._paused = wall - self._clock_moved > self.timeout
        if passed < 0:
            self._event = f"the clock was set back by {-passed / SECOND:.2f} s"
        elif passed > self.timeout:
            self._event = f"the clock jumped ahead, or this node stalled, by {passed / SECOND:.2f} s"
        self.elapsed += passed if 0 <= passed <= self.timeout and not self._paused else wall - before[1]

    def fault(self) -> str:
        """What is wrong; empty if nothing is. A jump is told once, any other fault while it lasts."""
        event, self._event = self._event, ""
        return event or self._unplaced or self._lasting_fault() or self._poor_position()

    def _lasting_fault(self) -> str:
        for name, stamp in zip(self.topic_names, (self.stamp, self.gimbal_stamp), strict=True):
            if stamp is None:
                return f"nothing usable has come on {name}"
            if self._clock is None:
                continue
            age = self._clock[0] - stamp
            if age > self.timeout:
                return f"{name} is silent or late: its newest usable message is over {self._limit} old"
            if age < -self.timeout:
                return f"{name} is stamped over {self._limit} in the future: check use_sim_time"
        if self._paused:
            return f"the clock has stood still for over {self._limit}"
        return "" if self._usable else self._not_a_number

    def _poor_position(self) -> str:
        if self._quality_at is not None and self.elapsed - self._quality_at > max(
            QUALITY_TIMEOUT, self.timeout
        ):
            return "the reports of the position's quality have stopped"
        if self.accuracy > self._worst_accuracy and not self.quality.fault:
            return (
                f"the position is good only to {self.accuracy:.2f} m ({self.quality.source or 'reported'}), "
                f"and autopilot.accuracy asks for {self._worst_accuracy:g} m"
            )
        return self.quality.fault

    def _break_in_motion(self, passed: int, state: Floats) -> str:
        if not 0 <= passed <= self.timeout:
            return f"the stamps on {self.topic_names[0]} jumped by {passed / SECOND:+.2f} s"
        seconds, before, after = passed / SECOND, self.state[VELOCITY], state[VELOCITY]
        surprise = np.linalg.norm(state[POSITION] - self.state[POSITION] - seconds * (before + after) / 2)
        if surprise > self._jump + seconds * np.linalg.norm(after - before) / 2:
            return f"the estimated position jumped by {surprise:.2f} m"
        return ""

    @property
    def _limit(self) -> str:
        return f"{self.timeout / SECOND:g} s"

    @property
    def _not_a_number(self) -> str:
        return f"{self.topic_names[0]} holds NaN or no orientation"
