"""rotorpy in wind and noise: the reference cases, random missions, and worse weather until it fails."""

import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.domes import random_mission
from benchmarks.judging import WINDY, WINDY_LIMITS, fly_judged, read_cases, totals
from deepc_inspection.errors import InspectionError
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings

MISSIONS, MISSIONS_PER_WEATHER = 50, 3
WINDS, NOISES = (5.0, 7.0, 9.0, 12.0), (0.1, 0.2, 0.3, 0.5)


def in_bad_weather(shared: Path, weather: dict, data: Path | None) -> dict:
    """With `data` from a calmer day the vehicle does not collect, so the planner itself meets the weather."""
    flights, refusals = [], Counter()
    for seed in range(MISSIONS_PER_WEATHER):
        overrides = WINDY | weather | random_mission(seed) | ({"deepc.data": str(data)} if data else {})
        try:
            flights.append(fly_judged(shared, overrides, WINDY_LIMITS))
        except InspectionError as error:
            refusals[str(error).partition(":")[0]] += 1
    outcomes = Counter(flight["outcome"] for flight in flights)
    figures = totals(flights) if flights else {}
    figures.pop("faults", None)  # targets left out are no news here
    return {"refused": refusals, "outcomes": outcomes, **figures}


def limits(shared: Path) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "data.json")
        Flight(load_settings(None, WINDY)).collect().save(data)
        weathers = [{"vehicle.wind": wind} for wind in WINDS] + [{"vehicle.noise": noise} for noise in NOISES]
        return {
            f"{key} {value}": {
                "collecting": in_bad_weather(shared, weather, None),
                "saved data": in_bad_weather(shared, weather, data),
            }
            for weather in weathers
            for key, value in weather.items()
        }


def measure(shared: Path) -> dict:
    cases = {
        name: fly_judged(shared, case.overrides | WINDY, WINDY_LIMITS)
        for name, case in read_cases(shared).items()
    }
    domes = [fly_judged(shared, random_mission(seed) | WINDY, WINDY_LIMITS) for seed in range(MISSIONS)]
    return {
        "steps": {name: flight["steps"] for name, flight in cases.items()},
        "cases": totals([*cases.values()]),
        "random domes": totals(domes),
        "limits": limits(shared),
    }
