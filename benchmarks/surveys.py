"""Random missions with real cameras in wind, over every reference structure, on the study's workers.

The missions take the structures and the rigs in turn. Each has its own seed, and so its own targets,
start and wind. As in the study they share one data set, which was collected in the open.
"""

import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from benchmarks.judging import WINDY, fly_judged
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission_file import load_settings
from deepc_inspection.study.workers import available_cores, fly_locally

MISSIONS, TARGETS = 100, 10


def survey(shared: Path, data: Path, seed: int) -> dict:
    structures, rigs = sorted((shared / "structures").iterdir()), sorted((shared / "rigs").glob("*.yaml"))
    structure, rig = structures[seed % len(structures)], rigs[seed % len(rigs)]
    mission = {"structure.mesh": str(structure), "targets.select": f"random:{TARGETS}", "mission.seed": seed}
    flight = fly_judged(shared, WINDY | mission | {"deepc.data": str(data)}, rig=rig)
    name = f"{structure.name}, {rig.stem}, seed {seed}"
    print(name, flight["outcome"], flight["usable"], flight["flight_s"], *flight["faults"], file=sys.stderr)
    return {"name": name, **flight}


def measure(shared: Path) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        Flight(load_settings(None, WINDY)).collect().save(data := Path(folder, "data.json"))
        flights = list(fly_locally(partial(survey, shared, data), range(MISSIONS), available_cores()))
    return {
        "outcomes": Counter(flight["outcome"] for flight in flights),
        **{
            key: sum(flight[key] for flight in flights)
            for key in ("targets", "usable", "false_claims", "missed")
        },
        "least_clearance_m": min(flight["clearance_m"] for flight in flights),
        "faults": {flight["name"]: flight["faults"] for flight in flights if flight["faults"]},
    }
