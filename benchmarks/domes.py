"""Fresh random missions round the built-in dome, on the linear plant."""

from pathlib import Path

import numpy as np

from benchmarks.judging import fly_judged, totals
from deepc_inspection.mission.flight import fly
from deepc_inspection.mission_file import load_settings

MISSIONS, REPEATED = 100, 5


def random_mission(seed: int) -> dict:
    """15 random targets, from a start 13 to 25 m from the dome's axis and 1.5 to 25 m up."""
    radius, bearing, height = np.random.default_rng([seed, 7]).uniform([13, 0, 1.5], [25, 2 * np.pi, 25])
    start = (25 + radius * np.cos(bearing), 25 + radius * np.sin(bearing), height)
    return {"mission.seed": 1000 + seed, "mission.start": tuple(map(float, start))}


def flies_alike(overrides: dict) -> bool:
    first, second = (fly(load_settings(None, overrides)) for _ in range(2))
    return np.array_equal(first.states, second.states) and np.array_equal(first.gimbal, second.gimbal)


def measure(shared: Path) -> dict:
    return {
        **totals([fly_judged(shared, random_mission(seed)) for seed in range(MISSIONS)]),
        f"of_{REPEATED}_flown_twice_identical": sum(
            flies_alike(random_mission(seed)) for seed in range(REPEATED)
        ),
    }
