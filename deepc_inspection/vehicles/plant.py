"""What every simulated vehicle offers, and the choice among them."""

from typing import Protocol

from deepc_inspection.arrays import Floats
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.errors import BadInput
from deepc_inspection.scene.build import build_scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Command
from deepc_inspection.vehicles.airframe import LinearAirframe
from deepc_inspection.vehicles.autopilot_plant import AutopilotPlant
from deepc_inspection.vehicles.gazebo.plant import GazeboPlant
from deepc_inspection.vehicles.linear import LinearPlant
from deepc_inspection.vehicles.rotorpy_airframe import RotorpyAirframe
from deepc_inspection.vehicles.sensors import Measurement
from deepc_inspection.vehicles.world import World


class Plant(Protocol):
    """A simulated vehicle. It starts at time 0, hovering."""

    @property
    def time(self) -> float: ...

    @property
    def gimbal(self) -> Floats:
        """(θz, θy), the camera's true world angles."""

    @property
    def state(self) -> Floats:
        """(12,), the true state, as in `STATE_NAMES`."""

    def measure(self) -> Measurement:
        """As sensors give it. Each call draws new noise."""

    def advance(self, command: Command, duration: float) -> Floats:
        """Hold the command. Returns rows of `TRACK_NAMES` at 20 Hz or more, without the first instant."""


def make_plant(
    settings: Settings,
    start: Floats,
    state: Floats | None = None,
    gimbal: Floats | None = None,
    world: World | None = None,
) -> Plant:
    """The vehicle that `settings.vehicle` describes, hovering at `start`, (3,).

    A resumed flight gives the true `state`, (12,), and `gimbal`, (2,), to begin in instead. Gazebo
    needs the `world`.
    """
    vehicle = settings.vehicle
    plant: LinearPlant | AutopilotPlant | GazeboPlant
    if vehicle.plant == "gazebo":
        plant = GazeboPlant(settings, start, world or World(build_scene(settings)[0], settings))
    elif kind_of(settings).sets_velocity:
        airframe = RotorpyAirframe(vehicle.airframe) if vehicle.plant == "rotorpy" else LinearAirframe()
        plant = AutopilotPlant(settings, start, airframe)
    else:
        for name in ("wind", "noise", "payload"):
            if value := getattr(vehicle, name):
                raise BadInput(
                    f"vehicle.{name} is {value:g}, but under thrust and torque commands no autopilot holds "
                    "the hover against it: use --plant rotorpy, or --set vehicle.command=velocity"
                )
        plant = LinearPlant(settings, start)
    if state is not None:
        plant.state = state
    if gimbal is not None:
        plant.gimbal = gimbal
    return plant
