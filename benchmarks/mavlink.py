"""Whole missions through `mavlink_bridge` and the real nodes, under the tests' stand-in for each autopilot.

rotorpy flies the built-in mission in 3 m/s of wind with 5 cm of noise. The mesh is placed from the
autopilot's origin. The referees judge the true track, and the true time of each picture. The flights with
a rig run on a simulated clock that waits for the nodes; the last two in real time. About half an hour.
"""

import gc
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.judging import WINDY, WINDY_LIMITS, judge_run
from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.mission_file import load_settings

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "support"))

from photo_verdict import photo_verdict
from ros_graph import Graph
from stand_in_autopilot import StandInAutopilot
from stand_in_mission import SIMULATED, Mission, RealTimeMission, collected, draining
from stand_in_navigation import ZURICH

OFFSET, MOVED, YAW = [40.0, -25.0, 2.0], [52.0, -9.0, 2.5], 130.0
SITE = {"frame.origin": list(ZURICH), "frame.yaw": YAW, "mission.start": [10.0, 10.0, 3.0]}
NARROW = {"gimbal.yaw_min": -45, "gimbal.yaw_max": 45}
BATTERY_S = 70
KILL_SPEED = 2.5  # m/s


@contextmanager
def started(kind, rig=None, truly=None, real_time=False, equip=None, saved_data=True):
    """`truly` is where the vehicle differs from its mission file. `equip` may change the stand-in."""
    true = load_settings(rig, {**WINDY, **SITE, **(truly or {})})
    autopilot = StandInAutopilot.flying(kind, true, offset=OFFSET, yaw=YAW, site=ZURICH)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack, closing(autopilot):
        folder, (nodes, bridge) = Path(scratch), ({}, {}) if real_time else SIMULATED
        given = {**SITE, **nodes, **({"mission": str(rig)} if rig else {})}
        if saved_data:
            given["deepc.data"] = collected(true, kind, folder / "data.json")
        graph = stack.enter_context(Graph(folder))
        if equip:
            stack.enter_context(closing(equip(autopilot, true.camera.latency)))
        mission = (RealTimeMission if real_time else Mission)(graph, autopilot, folder / "out")
        mission.true = true
        mission.launch(given, bridge)
        mission.begin()
        gc.disable()  # a collection of all the messages heard would stall the stand-in
        stack.callback(gc.enable)
        yield mission


def judge(mission, holds, shared):
    run, vehicle = mission.true_run(), mission.vehicle
    if run.settings.camera.real:
        write_run_folder(run, mission.out / "true")
        verdict = photo_verdict(shared, mission.out / "true", mission.true)
    else:
        verdict = judge_run(shared, run, WINDY_LIMITS)
    times = np.array([when for when, _ in vehicle.setpoints])
    return {
        "outcome": run.outcome,
        "referee": verdict,
        "holds": holds,
        "rejected_messages": len(vehicle.rejected),
        "pictures_taken": len(vehicle.pictures),
        "pictures_recorded": len(run.pictures),
        "worst_picture_time_error_s": round(float(np.abs(mission.timing_errors).max()), 3),
        "longest_setpoint_gap_s": round(np.diff(times).max(), 3),
    }


def whole(shared, kind, rig, **options):
    with started(kind, shared / "rigs" / f"{rig}.yaml", **options) as mission:
        return judge(mission, mission.fly_on(), shared)


def swapped(shared, kind, rig):
    """The first battery runs low by its own reports, and the swap moves the origin by 20 m."""
    with started(kind, shared / "rigs" / f"{rig}.yaml") as mission:
        vehicle, began = mission.vehicle, mission.vehicle.plant.time
        vehicle.batteries = {0: draining(vehicle.plant, BATTERY_S)}
        holds = mission.fly_on()
        first = {
            "outcome": mission.phase,
            "battery_left": round(1 - (vehicle.plant.time - began) / BATTERY_S, 3),
            "from_start_m": round(
                float(np.linalg.norm(vehicle.plant.state[:6:2] - SITE["mission.start"])), 2
            ),
        }
        vehicle.batteries = {0: (100, 0, 1)}
        mission.swap_battery(MOVED, *SIMULATED)
        mission.begin()
        return {"first_sortie": first, **judge(mission, holds + mission.fly_on(), shared)}


def with_mavsdk(shared):
    from mavsdk_camera import MavsdkCamera

    with started("px4", shared / "rigs" / "three-axis.yaml", real_time=True, equip=MavsdkCamera) as mission:
        figures = judge(mission, mission.fly_on(), shared)
        return {"triggers": mission.vehicle.cameras[0].triggers, **figures}


def killed_planner(shared):
    """kill -9 at speed, with the ideal camera; then the mission is resumed."""
    with started("ardupilot", real_time=True) as mission:
        autopilot, plant = mission.vehicle, mission.vehicle.plant
        holds = mission.fly_on(lambda: len(autopilot.pictures) > 15)
        holds += mission.fly_on(lambda: np.linalg.norm(plant.state[1:6:2]) > KILL_SPEED)
        mission.graph.processes["planner"].kill()
        killed, state, rows = time.time() - mission.epoch, plant.state, len(autopilot.track)
        mission.fly(5)
        last_motion = max(when for when, velocity in autopilot.setpoints if velocity.any())
        flown = np.linalg.norm(np.array(autopilot.track[rows:])[:, 1:4] - state[:6:2], axis=1)
        stop = {
            "speed_m_s": round(float(np.linalg.norm(state[1:6:2])), 2),
            "stop_sent_after_s": round(last_motion - killed, 2),
            "distance_m": round(float(flown.max()), 2),
        }
        mission.resume()
        return {"stop": stop, **judge(mission, holds + mission.fly_on(), shared)}


FLIGHTS = {
    "px4, three-axis": lambda shared: whole(shared, "px4", "three-axis"),
    "px4, pitch-only": lambda shared: whole(shared, "px4", "pitch-only"),
    "ardupilot, three-axis": lambda shared: whole(shared, "ardupilot", "three-axis", saved_data=False),
    "ardupilot, pitch-only": lambda shared: whole(shared, "ardupilot", "pitch-only"),
    "px4, stops at 45°": lambda shared: whole(shared, "px4", "three-axis", truly=NARROW),
    "ardupilot, stops at 45°": lambda shared: whole(shared, "ardupilot", "three-axis", truly=NARROW),
    "px4, battery swap": lambda shared: swapped(shared, "px4", "pitch-only"),
    "ardupilot, battery swap": lambda shared: swapped(shared, "ardupilot", "three-axis"),
    "px4, MAVSDK as the camera": with_mavsdk,
    "ardupilot, killed planner": killed_planner,
}


def measure(shared: Path) -> dict:
    return {name: flight(shared) for name, flight in FLIGHTS.items()}
