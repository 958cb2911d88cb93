"""The mission, its limits, DeePC, the cost and the solver."""

from pathlib import Path
from typing import Literal

from deepc_inspection.settings.section import Box, Point, Section, setting

MAX_HORIZON = 40
MAX_SAMPLES = 20_000


class MissionSettings(Section):
    start: Point | None = setting(None, "Where the vehicle hovers at first. Default: a safe place", "m")
    seed: int = setting(0, "Seeds targets, excitation, noise and the search", ge=0)
    max_steps: int = setting(
        20_000, "Ticks allowed for inspecting. Braking and the way home come after them", ge=1
    )
    return_to_start: bool = setting(False, "Fly back to the start after the last inspection")


class LimitSettings(Section):
    clearance: float = setting(1.0, "Least distance from the structure, along the whole path", "m", ge=0.01)
    collision: Literal["mesh", "hull"] = setting("mesh", "Keep clear of the real mesh or of its convex hull")
    floor: float | None = setting(
        None, "Lowest z. Default: 0.5 above z = 0, or above the lowest vertex if that is lower", "m"
    )
    geofence: Box | None = setting(None, "The vehicle stays inside this box", "m")
    speed: float = setting(4.0, "Greatest speed (norm)", "m/s", ge=0.05, le=50)
    climb: float | None = setting(None, "Greatest speed upward, if less than speed", "m/s", ge=0.05)
    descent: float | None = setting(None, "Greatest speed downward, if less than speed", "m/s", ge=0.05)
    acceleration: float | None = setting(None, "Greatest acceleration (norm) over a tick", "m/s²", ge=0.02)
    yaw_rate: float = setting(60.0, "The vehicle's greatest rate of turn", "deg/s", ge=1, le=720)
    tilt: float = setting(
        0.35, "Greatest roll and pitch that a plan asks for. Wind adds to it", "rad", ge=0.005, lt=1.5
    )
    wind_tilt: float = setting(
        0.5,
        "A lasting tilt above this ends the mission. Keep it 0.1 under the autopilot's limit",
        "rad",
        gt=0,
    )
    thrust: float = setting(3.0, "Bound on thrust about hover", "N", ge=0.01, le=1e4)
    torque: float = setting(2.0, "Bound on each torque", "N·m", ge=1e-4, le=1e4)


class DeepcSettings(Section):
    period: float = setting(0.7, "Ts: the length of a tick", "s", ge=0.05, le=2)
    past: int = setting(1, "K: past samples that fix the state. 2 with velocity commands", ge=1, le=20)
    horizon: int = setting(8, "N: predicted samples", ge=2, le=MAX_HORIZON)
    samples: int = setting(104, "T: samples to collect. 150 with velocity commands", ge=2, le=MAX_SAMPLES)
    form: Literal["hankel", "chained"] | None = setting(
        None, "The paper's depth K + N, or depth K + 1 applied N times. Default: hankel on exact data"
    )
    data: Path | None = setting(None, "A saved data set to use instead of collecting one")
    live_updates: bool = setting(True, "Keep learning from the flight itself")


class BatterySettings(Section):
    endurance: float | None = setting(
        None, "Flight time on a full battery. With it, every sortie ends at the start", "s", ge=10, le=86_400
    )
    reserve: float = setting(0.2, "The share of the battery that is left on return", ge=0, le=0.9)


class CostSettings(Section):
    smoothness: float = setting(0.005, "w1: weight on changes of input", ge=0, le=1e6)
    reward: float = setting(15.0, "w2: weight on rewards", ge=1e-6, le=1e6)
    discount: float = setting(0.97, "What is left of a reward that comes one tick later", gt=0, le=1)
    guidance: float = setting(1.0, "Weight on the cost-to-go beyond the horizon", ge=1e-4, le=1e4)


class SolverSettings(Section):
    name: Literal["search", "gurobi", "scip"] = setting("search", "What solves P1")
    time_limit: float | None = setting(
        None, "For one tick's solving. Default: 0.4 of a tick for search, 10 for the others", "s", gt=0
    )
    max_qps: int = setting(60, "QPs that the search may solve for one problem", ge=1, le=100_000)
    tour_effort: float = setting(1.0, "Scales the work spent on the tour before take-off", ge=0, le=100)
