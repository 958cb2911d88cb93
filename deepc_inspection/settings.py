"""Every setting, declared once. Mission files, flags, ROS parameters and the reference come from here."""

import math
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from deepc_inspection.signals import CommandKind

Point = tuple[float, float, float]

MAX_HORIZON = 40
MAX_SAMPLES = 20_000


def setting(default: Any, description: str, unit: str = "", **bounds: Any) -> Any:
    return Field(default, description=description, json_schema_extra={"unit": unit}, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Box(Section):
    """An axis-aligned box in the mesh's coordinates."""

    min: Point
    max: Point

    @model_validator(mode="after")
    def _has_volume(self) -> "Box":
        if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError(f"min {list(self.min)} must be below max {list(self.max)} on every axis")
        return self


class StructureSettings(Section):
    mesh: str = setting("dome", "A mesh or point-cloud file, or a built-in structure: dome or bridge")
    units: Literal["m", "cm", "mm", "in", "ft"] | None = setting(
        None, "The file's unit. Default: the one it declares, else metres"
    )
    up: Literal["z", "y"] | None = setting(None, "The file's up axis. Default: the one it declares, else z")
    keep_winding: bool = setting(
        False, "Trust the file on which side of each facet is inspected, as in a pit"
    )
    obstacles: tuple[Path | Box, ...] = setting(
        (), "Mesh files or boxes that block flight and sight, and are not inspected"
    )
    no_fly: tuple[Path | Box, ...] = setting((), "Closed mesh files or boxes that block flight only")


class TargetSettings(Section):
    select: str = setting("random:15", "random:N, all, or a CSV file")
    region: Box | None = setting(None, "Keep only the targets inside this box", "m")
    patch_size: float | None = setting(
        None, "With all: the size of surface that one target stands for. Default: from the camera", "m", gt=0
    )


class MissionSettings(Section):
    start: Point | None = setting(None, "Where the vehicle hovers at first. Default: a safe place", "m")
    seed: int = setting(0, "Seeds targets, excitation, noise and the search", ge=0)
    max_steps: int = setting(
        20_000, "Ticks allowed for inspecting. Braking and the way home come after them", ge=1
    )
    return_to_start: bool = setting(False, "Fly back to the start after the last inspection")


class CameraSettings(Section):
    width: float = setting(5.5, "W: the picture's width at full range", "m", gt=0)
    height: float = setting(5.5, "The picture's height at full range", "m", gt=0)
    range: float = setting(6.5, "H: the greatest depth along the camera's axis", "m", gt=0)
    horizontal_fov: float | None = setting(None, "Field of view, instead of width", "deg", gt=0, lt=180)
    vertical_fov: float | None = setting(None, "Field of view, instead of height", "deg", gt=0, lt=180)

    @property
    def footprint(self) -> tuple[float, float]:
        """Width and height of the picture at full range, in metres."""

        def side(length: float, angle: float | None) -> float:
            return length if angle is None else 2 * self.range * math.tan(math.radians(angle) / 2)

        return side(self.width, self.horizontal_fov), side(self.height, self.vertical_fov)

    @model_validator(mode="after")
    def _size_is_given_once(self) -> "CameraSettings":
        for length, angle in (("width", "horizontal_fov"), ("height", "vertical_fov")):
            changed = getattr(self, length) != CameraSettings.model_fields[length].default
            if changed and getattr(self, angle) is not None:
                raise ValueError(f"camera.{length} and camera.{angle} set the same thing: give one of them")
        return self


class GimbalSettings(Section):
    yaw_steps: int = setting(8, "|Θz|: headings, evenly round the circle", ge=1, le=36)
    pitch_steps: int = setting(8, "|Θy|: pitches, evenly over the pitch range", ge=1, le=18)
    pitch_min: float = setting(-90.0, "Lowest pitch; -90 looks straight down", "deg", ge=-90, le=90)
    pitch_max: float = setting(90.0, "Highest pitch; 90 looks straight up", "deg", ge=-90, le=90)
    max_rate: float | None = setting(
        None, "Slew rate of each axis. Default: none for the linear plant, else 150", "deg/s", gt=0
    )

    @model_validator(mode="after")
    def _has_range(self) -> "GimbalSettings":
        if self.pitch_min > self.pitch_max:
            raise ValueError(f"pitch_min ({self.pitch_min}) is above pitch_max ({self.pitch_max})")
        return self


class VisibilitySettings(Section):
    mode: Literal["none", "bfe", "ray"] = setting(
        "ray", "none: in the pyramid; bfe: and facing the camera's axis; ray: incidence and line of sight"
    )
    max_incidence: float = setting(70.0, "In ray mode: the most oblique view", "deg", gt=0, le=90)
    points: Literal["centroid", "vertices"] = setting("centroid", "What of a facet must be in view")


class LimitSettings(Section):
    clearance: float = setting(1.0, "Least distance from the structure, along the whole path", "m", gt=0)
    collision: Literal["mesh", "hull"] = setting("mesh", "Keep clear of the real mesh or of its convex hull")
    floor: float | None = setting(
        None, "Lowest z. Default: 0.5 above z = 0, or above the lowest vertex if that is lower", "m"
    )
    geofence: Box | None = setting(None, "The vehicle stays inside this box", "m")
    speed: float = setting(4.0, "Greatest speed (norm)", "m/s", gt=0)
    climb: float | None = setting(None, "Greatest speed upward, if less than speed", "m/s", gt=0)
    descent: float | None = setting(None, "Greatest speed downward, if less than speed", "m/s", gt=0)
    acceleration: float | None = setting(None, "Greatest acceleration (norm) over a tick", "m/s²", gt=0)
    tilt: float = setting(
        0.35, "Greatest roll and pitch that a plan asks for. Wind adds to it", "rad", gt=0, lt=1.5
    )
    wind_tilt: float = setting(
        0.5,
        "A lasting tilt above this ends the mission. Keep it 0.1 under the autopilot's limit",
        "rad",
        gt=0,
    )
    thrust: float = setting(3.0, "Bound on thrust about hover", "N", gt=0)
    torque: float = setting(2.0, "Bound on each torque", "N·m", gt=0)


class DeepcSettings(Section):
    period: float = setting(0.7, "Ts: the length of a tick", "s", ge=0.05, le=2)
    past: int = setting(1, "K: past samples that fix the state. 2 with velocity commands", ge=1, le=20)
    horizon: int = setting(8, "N: predicted samples", ge=2, le=MAX_HORIZON)
    samples: int = setting(104, "T: samples to collect. 150 with velocity commands", ge=2, le=MAX_SAMPLES)
    data: Path | None = setting(None, "A saved data set to use instead of collecting one")
    live_updates: bool = setting(True, "Keep learning from the flight itself")


class CostSettings(Section):
    smoothness: float = setting(0.005, "w1: weight on changes of input", ge=0)
    reward: float = setting(15.0, "w2: weight on rewards", gt=0)
    discount: float = setting(0.97, "What is left of a reward that comes one tick later", gt=0, le=1)
    guidance: float = setting(1.0, "Weight on the cost-to-go beyond the horizon", gt=0)


class SolverSettings(Section):
    name: Literal["search", "gurobi", "scip"] = setting("search", "What solves P1")
    time_limit: float | None = setting(
        None, "For one tick's solving. Default: 0.4 of a tick for search, 10 for the others", "s", gt=0
    )
    max_qps: int = setting(60, "QPs that the search may solve for one problem", ge=1)
    tour_effort: float = setting(1.0, "Scales the work spent on the tour before take-off", ge=0, le=100)


class VehicleSettings(Section):
    plant: Literal["linear", "rotorpy"] = setting("linear", "The simulated vehicle")
    command: CommandKind = setting(
        "wrench", "Thrust and torques, or velocity setpoints to an autopilot. velocity with rotorpy"
    )
    noise: float = setting(0.0, "Simulated noise on position (m) and velocity (m/s), one sigma", ge=0)
    wind: float = setting(0.0, "Simulated mean wind; gusts add a quarter of it", "m/s", ge=0, le=30)
    airframe: Literal["hummingbird", "crazyflie"] = setting(
        "hummingbird", "The vehicle that rotorpy simulates"
    )
    delay: float = setting(0.1, "Simulated delay of velocity setpoints", "s", ge=0, le=2)
    payload: float = setting(0.0, "Simulated change of mass in flight: 0.25 adds a quarter", ge=-0.5, le=1)
    payload_distance: float = setting(10.0, "The mass changes once this far from the start", "m", ge=0)


class FrameSettings(Section):
    offset: Point = setting((0.0, 0.0, 0.0), "The mesh's origin in the vehicle's local ENU frame", "m")
    yaw: float = setting(0.0, "From east to the mesh's x axis, anticlockwise", "deg")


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
