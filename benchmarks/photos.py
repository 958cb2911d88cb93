"""The reference cases with each reference rig, in wind and noise, beside stopping at each target."""

from pathlib import Path

from benchmarks.judging import WINDY, fly_judged, read_cases


def with_rig(shared: Path, rig: Path) -> dict:
    flights = {
        name: fly_judged(shared, case.overrides | WINDY, rig=rig)
        | {f"stop_and_shoot_{key}": value for key, value in case.stop_and_shoot[rig.stem].items()}
        for name, case in read_cases(shared).items()
    }

    def column(key: str) -> list:
        return [flight[key] for flight in flights.values()]

    summed = "inspection_s", "stop_and_shoot_seconds", "usable", "stop_and_shoot_seen", "pictures"
    return {
        **{key: round(sum(column(key)), 1) for key in summed},
        "each_s": dict(zip(flights, column("inspection_s"), strict=True)),
        "median_steps_ms": [round(1e3 * median, 1) for median in column("solve_median_s")],
        "longest_step_ms": round(1e3 * max(column("solve_max_s"))),
        "least_clearance_m": min(column("clearance_m")),
        "median_blur_px": column("median_blur_px"),
        "faults": [fault for faults in column("faults") for fault in faults],
    }


def measure(shared: Path) -> dict:
    return {rig.stem: with_rig(shared, rig) for rig in sorted((shared / "rigs").glob("*.yaml"))}
