"""What passes between vehicle and planner each tick. Metres, seconds, radians; mesh frame, z up."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.pose import Pose

CommandKind = Literal["wrench", "velocity"]

STREAM_HZ = 20.0  # of setpoints and of the track: PX4 needs 2, and a gimbal that tracks needs more
CONTACT = "The vehicle touched"  # how a simulator's note of a collision begins
GRAVITY = 9.81  # m/s²
# About how long an autopilot takes to close a step in its velocity setpoint.
AUTOPILOT_RESPONSE_S = 0.55

STATE_NAMES = (
    "x", "vx", "y", "vy", "z", "vz", "roll", "roll_rate", "pitch", "pitch_rate", "yaw", "yaw_rate",
)  # fmt: skip
TRACK_NAMES = ("t", "x", "y", "z", "theta_z", "theta_y", "yaw")
POSITION = [0, 2, 4]
VELOCITY = [1, 3, 5]
TILT = [6, 8]
ATTITUDE = [6, 8, 10]
YAW, YAW_RATE = 10, 11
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
        gimbal, rates: the setpoint of the camera's world angles (θz, θy) now, and how fast it moves on.
        heading, heading_rate: the same for the vehicle's nose. None keeps the heading that it has.
        picture: a real camera is to expose just before the next tick.
    """

    input: Floats
    gimbal: Floats
    rates: Floats = field(default_factory=lambda: np.zeros(2))
    heading: float | None = None
    heading_rate: float = 0.0
    picture: bool = False

    def after(self, seconds: float) -> "Command":
        """With its setpoints as they are so much later."""
        heading = None if self.heading is None else self.heading + seconds * self.heading_rate
        return Command(
            self.input,
            self.gimbal + seconds * self.rates,
            self.rates,
            heading,
            self.heading_rate,
            self.picture,
        )

    def hover(self) -> "Command":
        """No input, and nothing moves on."""
        return Command(np.zeros_like(self.input), self.gimbal, heading=self.heading)


@dataclass(frozen=True)
class Exposure:
    """A picture that was taken.

    Attributes:
        step: the tick that it was planned for.
        pose: as measured in the middle of the exposure, on the ticks' clock.
        proof: what vouches for it. The camera reported the picture, or only the trigger, or nothing did.
        index, file: the camera's own number and name for it, where it gives them.
    """

    step: int
    pose: Pose
    proof: Literal["picture", "trigger", "none"] = "picture"
    index: int | None = None
    file: str = ""


@dataclass(frozen=True)
class Sample:
    """The vehicle at one tick.

    Attributes:
        step: the tick's number. A mission starts at 0, and is planned from a hover at -1.
        state: (12,), measured, as in `STATE_NAMES`.
        command: what is applied from this tick on.
        exposures: the pictures that have become known since the last sample.
        awaited: the steps of the pictures that were triggered, and are neither confirmed nor lost yet.
        accuracy: of the estimated position as the autopilot reports it, one sigma in metres.
        battery_s: the flight time that is left before the reserve, where the vehicle reports it.
    """

    step: int
    state: Floats
    command: Command
    exposures: tuple[Exposure, ...] = ()
    awaited: tuple[int, ...] = ()
    accuracy: float = 0.0
    battery_s: float | None = None

    @property
    def position(self) -> Floats:
        return self.state[POSITION]
