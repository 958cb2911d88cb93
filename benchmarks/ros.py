"""The nodes as real processes: missed ticks, the setpoint stream, and steps beside the headless run's."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.judging import WINDY, WINDY_LIMITS, judge_folder
from deepc_inspection.bags.reader import read_messages
from deepc_inspection.bags.recording import Recording, read_recording
from deepc_inspection.bags.replay import TOLERANCE, replay
from deepc_inspection.geometry.shapes import dome
from deepc_inspection.mission.flight import fly
from deepc_inspection.mission.run_folder import ply_bytes
from deepc_inspection.mission_file import load_settings
from deepc_inspection.onboard import topics

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "test" / "support"))
# Round the dome, a third or more of the rays return.
DENSE_SCANS = {"lidar.range": 30.0, "lidar.noise": 0.02, "lidar.rate": 10.0, "lidar.points": 60_000}


def fly_nodes(folder: Path, settings: dict, speed: float, lockstep: bool) -> float:
    """Start what sim.launch.py starts, and give the seconds until the run folder is written."""
    from ros_graph import Graph

    out, files = {"out": str(folder / "run")}, [ROOT / "config" / "sim_nodes.yaml"]
    settings = {**settings, "lockstep": lockstep}
    folder.mkdir()
    began = time.perf_counter()
    with Graph(folder) as graph:
        graph.start("plant_sim", {**settings, "speed": speed}, files)
        graph.start("data_collector", {**settings, **out}, files)
        graph.start("planner", {**settings, **out}, files)
        graph.start("markers", None, files)
        graph.start("recorder", {**out, "exit_when_done": True}, files).wait(timeout=900)
    return time.perf_counter() - began


def stream_figures(bag: Path, topic: topics.Topic) -> dict:
    """As the recorder heard it, from the first picture to the last."""
    times = read_messages(bag, {t.name: t.type for t in (topic, topics.PICTURE_TRIGGER)}).times
    pictures, sent = times[topics.PICTURE_TRIGGER.name], np.array(times[topic.name])
    gaps = np.diff(sent[(sent >= pictures[0]) & (sent <= pictures[-1])]) / 1e9
    return {"stream_hz": float(1 / gaps.mean()), "longest_gap_s": float(gaps.max())}


def tick_figures(run: Path, recording: Recording) -> dict:
    summary = json.loads((run / "summary.json").read_text())
    readings = [reading for entry in recording.entries for reading in entry.readings]
    replayed = replay(recording, recording.briefing.progress.settings)
    return {
        **{
            key: summary[key]
            for key in ("outcome", "inspected", "steps", "latency_median_s", "latency_max_s")
        },
        "ticks": len(readings),
        "missed_ticks": sum(reading.late or reading.after_break for reading in readings),
        "replayed_differently": sum(tick.difference > TOLERANCE for tick in replayed),
    }


def judge(shared: Path, folder: Path, overrides: dict, seconds: float) -> dict:
    run = folder / "run"
    recording = read_recording(run)
    windy = recording.briefing.progress.settings.vehicle.plant == "rotorpy"
    return {
        **tick_figures(run, recording),
        "headless_steps": fly(load_settings(None, overrides)).steps,
        "faults": judge_folder(shared, run, WINDY_LIMITS if windy else ())["faults"],
        "wall_s": seconds,
        **stream_figures(run, topics.VELOCITY_COMMAND if windy else topics.WRENCH_COMMAND),
    }


def with_rig(shared: Path, folder: Path, rig: Path, lockstep: bool, overrides: dict) -> dict:
    """A real camera and gimbal, judged by the referee of pictures."""
    from photo_verdict import photo_verdict

    given = {**WINDY, "mission": str(rig), **overrides}
    seconds = fly_nodes(folder, given, 1000.0 if lockstep else 1.0, lockstep)
    recording = read_recording(folder / "run")
    settings = recording.briefing.progress.settings
    return {
        **tick_figures(folder / "run", recording),
        "notes": recording.notes,
        "referee": photo_verdict(shared, folder / "run", settings),
        "wall_s": seconds,
    }


def measure(shared: Path) -> dict:
    """Takes about ten minutes, most of it flying in real time."""
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        (root / "large.ply").write_bytes(ply_bytes(dome(around=400, rings=251)))
        large = {"structure.mesh": str(root / "large.ply"), "mission.start": [10.0, 10.0, 1.0]}
        # In real time the clock waits for nobody. Saved data spare the later flights their collection.
        cases = {
            "fastest": ({}, 1000.0, True, None),
            "real_time": ({}, 1.0, False, None),
            "real_time_200k_facets": (large, 1.0, False, "fastest"),
            "rotorpy_fastest": (WINDY, 1000.0, True, None),
            "rotorpy_real_time": (WINDY, 1.0, False, "rotorpy_fastest"),
        }
        for name, (overrides, speed, lockstep, data_from) in cases.items():
            if data_from:
                overrides = {**overrides, "deepc.data": str(root / data_from / "run" / "data.json")}
            seconds = fly_nodes(root / name, overrides, speed, lockstep)
            figures[name] = judge(shared, root / name, overrides, seconds)
        data = {"deepc.data": str(root / "rotorpy_fastest" / "run" / "data.json")}
        for name, rig, lockstep, more in (
            ("three-axis", "three-axis", True, {}),
            ("pitch-only", "pitch-only", False, {}),
            ("dense_scans", "three-axis", False, DENSE_SCANS),
        ):
            figures[name] = with_rig(shared, root / name, shared / f"rigs/{rig}.yaml", lockstep, data | more)
    return figures
