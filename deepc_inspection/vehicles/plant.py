"""What every simulated vehicle offers, and the choice among them."""

from typing import Protocol

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Command
from deepc_inspection.vehicles.linear import LinearPlant


class Plant(Protocol):
    """A simulated vehicle. It starts at time 0, hovering.

    Attributes:
        gimbal: (θz, θy), the camera's true world angles.
    """

    time: float
    gimbal: Floats

    @property
    def state(self) -> Floats:
        """(12,), the true state, as in `STATE_NAMES`."""

    def measure(self) -> tuple[Floats, Floats]:
        """The state and the gimbal's angles as sensors give them. Each call draws new noise."""

    def advance(self, command: Command, duration: float) -> Floats:
        """Hold the command. Returns (n, 4) rows of t, x, y, z at 20 Hz or more, without the first instant."""


def make_plant(settings: Settings, start: Floats) -> Plant:
    """The vehicle that `settings.vehicle` describes, hovering at `start`, (3,)."""
    if settings.vehicle.wind:
        raise BadInput(
            f"vehicle.wind is {settings.vehicle.wind:g} m/s, but under thrust and torque commands nothing "
            "holds a hover in wind: use --plant rotorpy, or --set vehicle.command=velocity"
        )
    return LinearPlant(settings, start)
