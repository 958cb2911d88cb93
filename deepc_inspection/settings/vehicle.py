"""The kind of command, and the simulated vehicle."""

from typing import Literal

from deepc_inspection.settings.section import Section, setting
from deepc_inspection.signals import CommandKind


class VehicleSettings(Section):
    plant: Literal["linear", "rotorpy", "gazebo"] = setting("linear", "The simulated vehicle")
    command: CommandKind = setting(
        "wrench", "Thrust and torques, or velocity setpoints to an autopilot. velocity with rotorpy or gazebo"
    )
    noise: float = setting(0.0, "Simulated noise on position (m) and velocity (m/s), one sigma", ge=0, le=10)
    wind: float = setting(0.0, "Simulated mean wind; gusts add a quarter of it", "m/s", ge=0, le=30)
    airframe: Literal["hummingbird", "crazyflie"] = setting(
        "hummingbird", "The vehicle that rotorpy simulates"
    )
    delay: float = setting(0.1, "Simulated delay of velocity setpoints", "s", ge=0, le=2)
    payload: float = setting(0.0, "Simulated change of mass in flight: 0.25 adds a quarter", ge=-0.5, le=1)
    payload_distance: float = setting(10.0, "The mass changes once this far from the start", "m", ge=0)
