"""Every setting, declared once. Mission files, flags, ROS parameters and the reference come from here."""

from typing import Any, Literal

from pydantic import model_validator

from deepc_inspection.settings.camera import CameraSettings, GimbalSettings, VisibilitySettings
from deepc_inspection.settings.planner import (
    CostSettings,
    DeepcSettings,
    LimitSettings,
    MissionSettings,
    SolverSettings,
)
from deepc_inspection.settings.section import Section, setting
from deepc_inspection.settings.site import FrameSettings, StructureSettings, TargetSettings
from deepc_inspection.settings.vehicle import VehicleSettings

VELOCITY_DEFAULTS: dict[str, dict[str, Any]] = {
    "deepc": {"past": 2, "samples": 150},
    "gimbal": {"max_rate": 150.0},
}


class Settings(Section):
    """A whole mission. `Settings()` has the paper's parameters."""

    format_version: Literal[1] = setting(1, "The version of the mission file format")
    structure: StructureSettings = StructureSettings()
    targets: TargetSettings = TargetSettings()
    mission: MissionSettings = MissionSettings()
    camera: CameraSettings = CameraSettings()
    gimbal: GimbalSettings = GimbalSettings()
    visibility: VisibilitySettings = VisibilitySettings()
    limits: LimitSettings = LimitSettings()
    deepc: DeepcSettings = DeepcSettings()
    cost: CostSettings = CostSettings()
    solver: SolverSettings = SolverSettings()
    vehicle: VehicleSettings = VehicleSettings()
    frame: FrameSettings = FrameSettings()

    def changed(self, section: str, **values: Any) -> "Settings":
        """A copy with other values in one section. They are not validated."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})

    @model_validator(mode="before")
    @classmethod
    def _defaults_follow_the_vehicle(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = {
            name: section.model_dump(exclude_unset=True) if isinstance(section, Section) else section
            for name, section in given.items()
        }

        def fill(name: str, defaults: dict[str, Any]) -> None:
            if isinstance(given.setdefault(name, {}), dict):
                given[name] = {**defaults, **given[name]}

        def vehicle(key: str) -> Any:
            return given["vehicle"].get(key) if isinstance(given.get("vehicle"), dict) else None

        if vehicle("plant") == "rotorpy":
            fill("vehicle", {"command": "velocity"})
        if vehicle("command") == "velocity":
            for name, defaults in VELOCITY_DEFAULTS.items():
                fill(name, defaults)
        return given

    @model_validator(mode="after")
    def _agree(self) -> "Settings":
        if self.limits.clearance >= self.camera.range:
            raise ValueError(
                f"limits.clearance ({self.limits.clearance} m) must be less than camera.range "
                f"({self.camera.range} m), or nothing can be seen"
            )
        if self.vehicle.plant == "rotorpy" and self.vehicle.command != "velocity":
            raise ValueError(
                "vehicle.plant rotorpy flies under an autopilot: vehicle.command must be velocity"
            )
        return self
