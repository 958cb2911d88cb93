"""Every setting, declared once. Mission files, flags, ROS parameters and the reference come from here."""

import math
from typing import Any, Literal

from pydantic import model_validator

from deepc_inspection.settings.autopilot import AutopilotSettings
from deepc_inspection.settings.camera import (
    FURTHEST_M,
    CameraSettings,
    GimbalSettings,
    QualitySettings,
    VisibilitySettings,
)
from deepc_inspection.settings.planner import (
    BatterySettings,
    CostSettings,
    DeepcSettings,
    LimitSettings,
    MissionSettings,
    SolverSettings,
)
from deepc_inspection.settings.section import Section, setting
from deepc_inspection.settings.sensing import LidarSettings, WorldSettings
from deepc_inspection.settings.site import FrameSettings, StructureSettings, TargetSettings
from deepc_inspection.settings.vehicle import VehicleSettings
from deepc_inspection.signals import GRAVITY

CONFIRMING_S = 1.0  # for a lidar's returns to count as an obstacle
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
    quality: QualitySettings = QualitySettings()
    gimbal: GimbalSettings = GimbalSettings()
    visibility: VisibilitySettings = VisibilitySettings()
    lidar: LidarSettings = LidarSettings()
    limits: LimitSettings = LimitSettings()
    battery: BatterySettings = BatterySettings()
    deepc: DeepcSettings = DeepcSettings()
    cost: CostSettings = CostSettings()
    solver: SolverSettings = SolverSettings()
    vehicle: VehicleSettings = VehicleSettings()
    world: WorldSettings = WorldSettings()
    autopilot: AutopilotSettings = AutopilotSettings()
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

        def value(section: str, key: str) -> Any:
            return given[section].get(key) if isinstance(given.get(section), dict) else None

        try:
            real = CameraSettings.model_validate(given.get("camera", {})).real
        except ValueError:  # reported later, under its section's name
            real = False
        if (
            value("vehicle", "plant") in ("rotorpy", "gazebo")
            or real
            or value("gimbal", "yaw_min") is not None
        ):
            fill("vehicle", {"command": "velocity"})
        if (
            value("autopilot", "firmware")
            or value("lidar", "range")
            or any(value("world", key) for key in ("yaw", "drift"))
        ):
            fill("vehicle", {"command": "velocity"})
        if value("vehicle", "command") == "velocity":
            for name, defaults in VELOCITY_DEFAULTS.items():
                fill(name, defaults)
        return given

    @model_validator(mode="after")
    def _agree(self) -> "Settings":
        if self.camera.real:
            self._follow_the_camera()
        self._keep_within_the_autopilot()
        self._keep_within_the_lidar()
        self._let_the_gimbal_step()
        if (self.quality.gsd or self.quality.blur) and not self.camera.pixels:
            raise ValueError("quality.gsd and quality.blur need camera.pixels and camera.horizontal_fov")
        if self.targets.coverage and self.targets.select != "all":
            raise ValueError(f"targets.coverage needs targets.select all, and that is {self.targets.select}")
        if self.quality.views > 1 and self.quality.parallax >= 2 * self.visibility.max_incidence:
            raise ValueError("quality.parallax must be less than twice visibility.max_incidence")
        if self.quality.blur and not self.camera.exposure:
            raise ValueError("quality.blur needs camera.exposure")
        if (
            self.quality.gsd
            and (stand_off := self.quality.gsd * self.camera.focal_length) <= self.limits.clearance
        ):
            raise ValueError(
                f"quality.gsd ({self.quality.gsd:g} m) needs this camera within {stand_off:.2f} m of the "
                f"surface, which limits.clearance ({self.limits.clearance:g} m) rules out. "
                f"It must be more than {self.limits.clearance / self.camera.focal_length:.3g} m"
            )
        if self.limits.clearance >= (self.camera.max_distance or math.inf):
            raise ValueError("limits.clearance must be less than camera.max_distance, or nothing can be seen")
        if (self.camera.real or self.gimbal.yaw_min is not None) and self.vehicle.command != "velocity":
            raise ValueError("a real camera, or a gimbal with yaw stops, needs vehicle.command velocity")
        if self.limits.clearance >= self.camera.range:
            raise ValueError(
                f"limits.clearance ({self.limits.clearance} m) must be less than camera.range "
                f"({self.camera.range} m), or nothing can be seen"
            )
        if (self.lidar.range or self.world.yaw or self.world.drift) and self.vehicle.command != "velocity":
            raise ValueError("lidar.range, world.yaw and world.drift need vehicle.command velocity")
        if self.vehicle.plant == "gazebo" and (self.vehicle.payload or self.autopilot.firmware):
            raise ValueError("vehicle.plant gazebo simulates neither vehicle.payload nor autopilot.firmware")
        if self.vehicle.plant != "linear" and self.vehicle.command != "velocity":
            raise ValueError(
                f"vehicle.plant {self.vehicle.plant} flies under an autopilot: "
                "vehicle.command must be velocity"
            )
        return self

    def _keep_within_the_autopilot(self) -> None:
        """DeePC is linear, and cannot learn that a setpoint is clipped."""
        own, limits = vars(self.autopilot.motion), self.limits
        lower = {
            n: own[n] for n in ("speed", "climb", "descent") if own[n] < (getattr(limits, n) or limits.speed)
        }
        if lower:
            self.__dict__["limits"] = limits.model_copy(update=lower)

    def _keep_within_the_lidar(self) -> None:
        """The vehicle must be able to stop, at half its braking, short of what comes into range."""
        if not self.lidar.range:
            return
        limits, delay = self.limits, CONFIRMING_S + 2 * self.deepc.period
        braking = min(GRAVITY * math.tan(limits.tilt), limits.acceleration or math.inf) / 2
        if (room := self.lidar.range - limits.clearance - 1) <= 0:
            raise ValueError("lidar.range must be over a metre more than limits.clearance")
        if (speed := braking * (math.sqrt(delay**2 + 2 * room / braking) - delay)) < limits.speed * 0.999:
            self.__dict__["limits"] = limits.model_copy(update={"speed": max(speed, 0.05)})

    def _let_the_gimbal_step(self) -> None:
        """A slow gimbal gets headings that are half a tick apart, so that it can picture as it turns."""
        gimbal, reach = self.gimbal, (self.gimbal.max_rate or math.inf) * self.deepc.period
        if "yaw_steps" not in gimbal.model_fields_set and reach < 360 / gimbal.yaw_steps:
            steps = min(math.ceil(2 * 360 / reach), 36)
            self.__dict__["gimbal"] = gimbal.model_copy(update={"yaw_steps": steps})

    def _follow_the_camera(self) -> None:
        """Fill in the defaults that a real camera changes."""
        camera, period = self.camera, self.deepc.period
        if camera.latency + camera.lead > period:
            raise ValueError(
                f"camera.latency ({camera.latency:g} s) and {camera.lead:g} s more must fit in a tick: "
                f"raise deepc.period ({period:g} s)"
            )
        # The grid gets cells of a third of the picture, so that some orientation holds a target well inside.
        across, up = (math.degrees(2 * math.atan(side / 2 / camera.range)) for side in camera.footprint)
        defaults: dict[str, dict[str, Any]] = {
            "camera": {"range": self.quality.gsd * camera.focal_length}
            if self.quality.gsd and camera.pixels
            else {},
            "gimbal": {
                "lag": 0.08,
                "yaw_steps": min(max(round(3 * 360 / across / 4) * 4, 12), 36),
                "pitch_steps": min(
                    math.ceil(2.5 * (self.gimbal.pitch_max - self.gimbal.pitch_min) / up + 0.01), 10
                ),
            },
        }
        if defaults["camera"].get("range", 0) > FURTHEST_M:
            raise ValueError(
                f"quality.gsd gives this camera a range of over {FURTHEST_M} m, which is the limit"
            )
        for name, values in defaults.items():
            section = getattr(self, name)
            unset = {key: value for key, value in values.items() if key not in section.model_fields_set}
            self.__dict__[name] = section.model_copy(update=unset)
