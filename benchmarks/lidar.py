"""The lidar: a misplaced mesh, things that the mesh lacks, and an hour of dense scans."""

import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.judging import WINDY, fly_judged, peak_mb, read_cases
from deepc_inspection import Run, fly, load_settings
from deepc_inspection.mission.flight import Flight
from deepc_inspection.scene.build import build_scene
from deepc_inspection.sensing.scan import Placer
from deepc_inspection.sensing.surveyor import Surveyor
from deepc_inspection.signals import POSITION
from deepc_inspection.study.workers import available_cores, fly_locally
from deepc_inspection.vehicles.lidar import Lidar
from deepc_inspection.vehicles.world import World

LIDAR = {"lidar.range": 30, "lidar.noise": 0.02}
MISPLACED = {"world.offset": [1.4, -1.2, 0.775], "world.yaw": 3, "world.drift": 0.01}
MISSIONS, TARGETS = 30, 5
STRUCTURES = (
    "dome.ply",
    "hoa_hakanaia.stl",
    "construction_crane_1.stl",
    "water_tower.dae",
    "truss_bridge.dae",
)


def misplaced(shared: Path, name: str, lidar: bool) -> dict:
    bridge = {"structure.mesh": str(shared / "structures/truss_bridge.dae")}
    overrides = (bridge if name == "bridge" else read_cases(shared)[name].overrides) | WINDY | MISPLACED
    return fly_judged(shared, overrides | (LIDAR if lidar else {}), rig=shared / "rigs/three-axis.yaml")


def across_the_path(run: Run, seed: int) -> np.ndarray:
    """A pole, a wall or a box, (2, 3), on a point of the flight that leaves the start alone."""
    path, random = run.path[:, 1:], np.random.default_rng(seed)
    at = random.choice(np.flatnonzero(np.linalg.norm((path - path[0])[:, :2], axis=1) > 6.5))
    heading = np.abs(path[min(at + 5, len(path) - 1)] - path[at - 5])
    wall = np.where(np.arange(3) == heading[:2].argmax(), 0.15, 2.5)
    half = [np.array([0.1, 0.1, 4.0]), wall, np.full(3, 1.0)][seed % 3]
    return np.array([path[at] - half, path[at] + half])


def obstructed(shared: Path, data: Path | None, seed: int, plant: str = "rotorpy") -> dict:
    rig, structure = shared / "rigs/three-axis.yaml", STRUCTURES[seed % len(STRUCTURES)]
    mission = WINDY | {"structure.mesh": str(shared / "structures" / structure), "mission.seed": seed}
    mission |= {"targets.select": f"random:{TARGETS}", "vehicle.plant": plant, "deepc.data": data}
    low, high = across_the_path(fly(load_settings(rig, mission)), seed).round(3).tolist()
    mission |= LIDAR | {"world.unmapped": [{"min": low, "max": high}]}
    flight = fly_judged(shared, mission, ["--obstacle", *map(str, low + high)], rig)
    print(structure, seed, low, high, flight, file=sys.stderr, flush=True)
    return flight


def for_an_hour(scans: int = 36_000, batch: int = 4) -> dict:
    """The surveyor alone, on 20,000 returns at 10 Hz from a circuit of the dome with a wall beside it."""
    dense = {"lidar.points": 50_000, "world.unmapped": [{"min": [41, 20, 0], "max": [41.3, 30, 8]}]}
    settings = load_settings(None, LIDAR | dense)
    scene, lidar, placer = build_scene(settings)[0], Lidar(settings), Placer(settings.lidar)
    surface, surveyor, circuit = World(scene, settings).surface, Surveyor(scene, settings), []
    for turn in np.linspace(0, 2 * np.pi, 300, endpoint=False):
        state = np.zeros(12)
        state[POSITION] = 25 + 13 * np.cos(turn), 25 + 13 * np.sin(turn), 6
        circuit.append((state, lidar.cast(surface, state)[:20_000]))
    peaks, began = [], time.process_time()
    for number in range(scans):
        state, returns = circuit[number % len(circuit)]
        drifted = state + np.eye(12)[0] * 1e-3 * number + np.random.default_rng(number).normal(0, 0.005, 12)
        placer.add_state(number / 10, drifted)
        placer.add_scan(number / 10, lidar.spoil(returns))
        if number % batch == 0:
            findings = surveyor.add(placer.take())
        peaks += [peak_mb()] * (number % (scans // 6) == scans // 6 - 1)
    left = np.linalg.norm(findings.correction.points(drifted[POSITION]) - state[POSITION])
    return {
        "peak_mb": peaks,
        "ms_a_scan": 1e3 * (time.process_time() - began) / scans,
        "error_at_the_end_m": left,
    }


def measure(shared: Path) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        Flight(load_settings(None, WINDY)).collect().save(data := Path(folder, "data.json"))
        flights = list(fly_locally(partial(obstructed, shared, data), range(MISSIONS - 1), available_cores()))
    flights.append(obstructed(shared, None, MISSIONS - 1, "gazebo"))
    names = ("clock-tower", "crane", "bridge")
    return {
        **{f"{name}, lidar {on}": misplaced(shared, name, on) for name in names for on in (True, False)},
        "outcomes": Counter(flight["outcome"] for flight in flights),
        "least_clearance_m": min(flight["clearance_m"] for flight in flights),
        "faults": [fault for flight in flights for fault in flight["faults"]],
        "an hour": for_an_hour(),
    }
