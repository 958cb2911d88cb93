"""What passes between vehicle and planner each tick. Metres, seconds, radians; mesh frame, z up."""

from dataclasses import dataclass
from typing import Literal

from deepc_inspection.arrays import Floats

CommandKind = Literal["wrench", "velocity"]

GRAVITY = 9.81  # m/s²
# About how long an autopilot takes to close a step in its velocity setpoint. docs/paper.md has its worth.
AUTOPILOT_RESPONSE_S = 0.55

STATE_NAMES = (
    "x", "vx", "y", "vy", "z", "vz", "roll", "roll_rate", "pitch", "pitch_rate", "yaw", "yaw_rate",
)  # fmt: skip
POSITION = [0, 2, 4]
VELOCITY = [1, 3, 5]
TILT = [6, 8]
ANGULAR_RATE = [7, 9, 11]

INPUT_NAMES: dict[CommandKind, tuple[str, ...]] = {
    "wrench": ("thrust", "roll_torque", "pitch_torque", "yaw_torque"),
    "velocity": ("vx_setpoint", "vy_setpoint", "vz_setpoint"),
}
# The outputs y are the first entries of the state. An autopilot keeps attitude to itself.
OUTPUT_COUNT: dict[CommandKind, int] = {"wrench": 12, "velocity": 6}


@dataclass(frozen=True)
class Command:
    """Sent at a tick and held until the next.

    Attributes:
        input: u, (m,), as in `INPUT_NAMES`. Zero holds a hover for both kinds.
        gimbal: (θz, θy), the world angles the camera should have by the next tick. θy = 0 looks up.
    """

    input: Floats
    gimbal: Floats


@dataclass(frozen=True)
class Sample:
    """The vehicle at one tick.

    Attributes:
        step: the tick's number. A mission starts at 0, and is planned from a hover at -1.
        state: (12,), measured, as in `STATE_NAMES`.
        gimbal: (θz, θy), the camera's measured world angles.
        command: what is applied from this tick on.
        has_picture: False if no picture is known to have been taken with just this pose.
    """

    step: int
    state: Floats
    gimbal: Floats
    command: Command
    has_picture: bool = True

    @property
    def position(self) -> Floats:
        return self.state[POSITION]
