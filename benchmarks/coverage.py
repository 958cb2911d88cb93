"""`--targets all`: with the paper's camera and a real one, for a share of the area, and beside FC-Planner."""

import tempfile
from pathlib import Path

from benchmarks.judging import WINDY, fly_judged, in_new_process, load_referee, read_cases
from deepc_inspection import fly, load_settings, write_run_folder

SCENES = ("christ", "MBS", "pipe")


def whole(shared: Path, case: str, **more: float) -> dict:
    overrides = read_cases(shared)[case].overrides | {"targets.select": "all"}
    overrides |= {name.replace("_", "."): value for name, value in more.items()}
    return in_new_process(fly_judged, shared, overrides, ["--surface"])


def with_rig(shared: Path, case: str, views: int, seed: int = 0) -> dict:
    overrides = read_cases(shared)[case].overrides | WINDY
    overrides |= {"targets.select": "all", "quality.views": views, "mission.seed": seed}
    return fly_judged(shared, overrides, ["--surface", f"--views={views}"], shared / "rigs/three-axis.yaml")


def beside_fc_planner(shared: Path, scene: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        write_run_folder(fly(load_settings(shared / f"peers/fc-planner/{scene}.yaml")), folder)
        return load_referee(shared, "peer_referee").judge(Path(folder), scene)


def measure(shared: Path) -> dict:
    rigs = [(case, views) for case in ("dome-1", "statue") for views in (1, 3)]
    return {
        **{case: whole(shared, case) for case in ("dome-1", "statue", "clock-tower")},
        **{f"statue, seed {seed}": whole(shared, "statue", mission_seed=seed) for seed in range(1, 5)},
        **{f"dome, {share}": whole(shared, "dome-1", targets_coverage=share) for share in (0.8, 0.99)},
        **{f"three-axis, {case}, {views} views": with_rig(shared, case, views) for case, views in rigs},
        **{scene: beside_fc_planner(shared, scene) for scene in SCENES},
    }
