"""The built-in mission through `mavlink_bridge`, in real time and with the shipped parameters.

rotorpy flies in 3 m/s of wind with 5 cm of noise, under the tests' stand-in for each autopilot. The
referee judges the true track, and the true pose at which each picture was taken. About five minutes.
"""

import gc
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.judging import WINDY, WINDY_LIMITS, judge_run
from deepc_inspection.mission.run_folder import DATA_FILE
from deepc_inspection.mission_file import load_settings
from deepc_inspection.vehicles.plant import make_plant

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from ros_graph import Graph
from stand_in_autopilot import StandInAutopilot
from stand_in_mission import RealTimeMission

OFFSET, YAW = [40.0, -25.0, 2.0], 130.0
KILL_SPEED = 2.5  # m/s


@contextmanager
def started(kind, folder, parameters):
    settings = load_settings(None, WINDY)
    autopilot = StandInAutopilot(kind, make_plant(settings, np.array(settings.mission.start)), OFFSET, YAW)
    folder.mkdir()
    with Graph(folder) as graph, closing(autopilot):
        mission = RealTimeMission(graph, autopilot, folder / "out")
        mission.launch({"frame.offset": OFFSET, "frame.yaw": YAW, **parameters}, {})
        mission.hand_over()
        mission.start()
        gc.disable()  # a collection of all the messages heard would stall the stand-in
        try:
            yield mission
        finally:
            gc.enable()


def judge(mission, holds, shared):
    run = mission.true_run()
    times = np.array([when for when, _ in mission.vehicle.setpoints])
    delays = [tick.latency_s for tick in run.ticks]
    return {
        "outcome": run.outcome,
        "referee": judge_run(shared, run, WINDY_LIMITS),
        "holds": holds,
        "rejected_messages": len(mission.vehicle.rejected),
        "setpoints_per_s": round(len(times) / np.ptp(times), 1),
        "longest_setpoint_gap_s": round(np.diff(times).max(), 3),
        "picture_delay_median_s": round(float(np.median(delays)), 3),
        "picture_delay_max_s": round(max(delays), 3),
    }


def kill_planner(mission):
    """kill -9 at speed. Returns how the vehicle stopped."""
    autopilot, plant = mission.vehicle, mission.vehicle.plant
    holds = mission.fly_on(lambda: np.linalg.norm(plant.state[1:6:2]) > KILL_SPEED)
    mission.graph.processes["planner"].kill()
    killed, state, rows = time.time() - mission.epoch, plant.state, len(autopilot.track)
    mission.fly(5)
    last_motion = max(when for when, velocity in autopilot.setpoints if velocity.any())
    flown = np.linalg.norm(np.array(autopilot.track[rows:])[:, 1:] - state[:6:2], axis=1)
    return holds, {
        "speed_m_s": round(float(np.linalg.norm(state[1:6:2])), 2),
        "stop_sent_after_s": round(last_motion - killed, 2),
        "distance_m": round(float(flown.max()), 2),
        "diagnostic": mission.statuses("mavlink_bridge")[-1].message,
    }


def measure(shared: Path) -> dict:
    """PX4 collects its data first. ArduPilot reuses them, and its planner is killed and resumed."""
    with tempfile.TemporaryDirectory() as scratch:
        with started("px4", Path(scratch, "px4"), {}) as mission:
            holds = mission.fly_on()
        figures = {"px4": judge(mission, holds, shared)}

        data = {"deepc.data": str(mission.out / DATA_FILE)}
        with started("ardupilot", Path(scratch, "ardupilot"), data) as mission:
            holds = mission.fly_on(lambda: len(mission.vehicle.pictures) > 15)
            more_holds, figures["killed_planner"] = kill_planner(mission)
            mission.resume()
            holds += more_holds + mission.fly_on()
        figures["ardupilot"] = judge(mission, holds, shared)
    return figures
