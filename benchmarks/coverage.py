"""`--targets all`: the share of the area that the referee finds seen, and the scene of FC-Planner's paper."""

from pathlib import Path

from benchmarks.judging import fly_judged, in_new_process, read_cases
from deepc_inspection.mission_file import load_settings

# From FC-Planner's launch file for MBS.pcd, which has no incidence limit.
FC_PLANNER = {
    "targets.select": "all",
    "camera.horizontal_fov": 75,
    "camera.vertical_fov": 55,
    "camera.range": 11,
    "limits.clearance": 3,
    "limits.speed": 2,
    "limits.acceleration": 1,
    "gimbal.pitch_min": -85,
    "gimbal.pitch_max": 70,
    "visibility.max_incidence": 90,
}


def beside_fc_planner(shared: Path) -> dict:
    overrides = FC_PLANNER | {"structure.mesh": str(shared / "structures/MBS.pcd")}
    width, height = load_settings(None, overrides).camera.footprint
    limits = {
        "width": width,
        "height": height,
        "range": 11,
        "clearance": 3,
        "max-speed": 2,
        "max-incidence": 90,
    }
    flags = ["--surface", *(f"--{name}={value}" for name, value in limits.items())]
    return in_new_process(fly_judged, shared, overrides, flags)


def whole(shared: Path, case: str, seed: int = 0) -> dict:
    overrides = read_cases(shared)[case].overrides | {"targets.select": "all", "mission.seed": seed}
    return in_new_process(fly_judged, shared, overrides, ["--surface"])


def measure(shared: Path) -> dict:
    return {
        **{case: whole(shared, case) for case in ("dome-1", "statue", "clock-tower")},
        **{f"statue, seed {seed}": whole(shared, "statue", seed) for seed in range(1, 6)},
        "MBS.pcd": beside_fc_planner(shared),
    }
