"""Failures between real processes. test_onboard_failures.py has the rest, in made-up time."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from onboard_rig import SMALL, data_set, dome_airspace
from ros_graph import Graph
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, String

from deepc_inspection.geometry.shapes import dome
from deepc_inspection.mission.progress import load_progress
from deepc_inspection.mission.run_folder import ply_bytes
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.frames import Motion
from deepc_inspection.onboard.readings import SECOND, motion_of, nanoseconds, xyz
from deepc_inspection.ros import messages

SIM = [Path(__file__).parents[2] / "config" / "sim_nodes.yaml"]
VELOCITY = {**SMALL, "vehicle.command": "velocity"}


def said(diagnostics, words):
    return any(words in status.message for array in diagnostics for status in array.status)


def solver_of(planner):
    (child,) = Path(f"/proc/{planner.pid}/task/{planner.pid}/children").read_text().split()
    return int(child)


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().split()[2] != "Z"


def hand_over(graph, kind):
    graph.publisher(topics.DATA_SET).publish(String(data=data_set(kind).to_json()))


def test_a_frozen_solver_a_kill_and_ctrl_c_in_one_mission(tmp_path):
    out = tmp_path / "run"
    with Graph(tmp_path) as graph:
        commands, odometry = graph.listen(topics.VELOCITY_COMMAND), graph.listen(topics.ODOMETRY)
        phases, captures = graph.listen(topics.PHASE), graph.listen(topics.CAPTURES)
        diagnostics = graph.listen(topics.DIAGNOSTICS)

        def speed():
            return np.linalg.norm(motion_of(odometry[-1]).linear)

        # The clock runs free here, and the timeout allows for a loaded machine.
        real = {**VELOCITY, "targets.select": "random:12", "use_sim_time": True, "timeout": 20}
        graph.start("plant_sim", {**VELOCITY, "speed": 2})
        planner = graph.start("planner", {**real, "out": str(out)})
        hand_over(graph, "velocity")
        graph.until(lambda: phases and phases[-1].data == "waiting" and len(odometry) > 10)
        assert commands == []
        graph.until(lambda: graph.call(topics.START).success)
        graph.until(lambda: captures and speed() > 1, "an inspection")

        solver, sent = solver_of(planner), len(commands)
        os.kill(solver, signal.SIGSTOP)
        try:
            graph.until(lambda: len(commands) > sent + 60 and speed() < 0.1, "the stream to go on to a hover")
            graph.until(lambda: said(diagnostics, "the solver is late"))
        finally:
            os.kill(solver, signal.SIGCONT)
        planner.kill()
        graph.until(lambda: not is_running(solver), "the solver's process to follow the node")
        before = {target for target in load_progress(out).targets if target.status == "inspected"}
        assert len(before) >= sum(capture.width for capture in captures)

        graph.start("planner", {"use_sim_time": True, "timeout": 20, "resume": str(out), "autostart": True})
        graph.until(lambda: speed() > 1.5, "the mission to go on")
        assert graph.interrupt("planner") == 0
        assert speed() < 0.3
        graph.until(lambda: phases[-1].data == "interrupted" and not xyz(commands[-1].twist.linear).any())
        assert before <= set(load_progress(out).targets)
        assert dome_airspace().room(np.array([motion_of(m).position for m in odometry])).min() > 0


def test_silence_a_clock_set_back_and_a_takeover_beside_a_large_mesh(tmp_path):
    """The probe plays the vehicle, with best-effort odometry on a remapped topic."""
    mesh = dome(around=400, rings=251)
    assert len(mesh.faces) >= 200_000
    (tmp_path / "large.ply").write_bytes(ply_bytes(mesh))
    with Graph(tmp_path) as graph:
        diagnostics, commands = graph.listen(topics.DIAGNOSTICS), graph.listen(topics.VELOCITY_COMMAND)
        drawn = graph.listen(topics.STRUCTURE_MARKERS, raw=True)
        odometry = graph.publisher(topics.Topic("/fcu/odom", topics.ODOMETRY.type, "best effort"))
        gimbal, clock = graph.publisher(topics.GIMBAL_STATE), graph.publisher(topics.CLOCK)
        accepted = graph.publisher(topics.COMMANDS_ACCEPTED)
        parameters = {
            **VELOCITY,
            "structure.mesh": str(tmp_path / "large.ply"),
            "mission.start": [10.0, 10.0, 1.0],
        }
        parameters |= {"use_sim_time": True, "timeout": 30}
        graph.start("planner", parameters, arguments=["-r", "odometry:=/fcu/odom"])
        graph.start("markers")
        hand_over(graph, "velocity")
        graph.until(lambda: said(diagnostics, "nothing usable has come on /fcu/odom"))
        assert "/fcu/odom" in graph.call(topics.START).message

        now = 100 * SECOND
        hover = Motion(np.array([10, 10, 1.0]), np.array([0, 0, 0, 1.0]), np.zeros(3), np.zeros(3))

        def report():
            nonlocal now
            now += SECOND // 40  # half speed
            clock.publish(Clock(clock=messages.time(now)))
            gimbal.publish(messages.gimbal(now, np.zeros(2)))
            odometry.publish(messages.odometry(now, hover))

        graph.probe.create_timer(0.05, report)
        accepted.publish(Bool(data=True))
        graph.until(lambda: graph.call(topics.START).success)
        graph.until(lambda: commands and xyz(commands[-1].twist.linear).any(), "the first motion")
        now -= 50 * SECOND
        graph.until(lambda: said(diagnostics, "holding: the"), "a hold")
        assert said(diagnostics, "set back") or said(diagnostics, "jumped by -")
        heard = len(commands)
        graph.until(lambda: len(commands) > heard + 2)
        assert nanoseconds(commands[-1].header.stamp) < 90 * SECOND
        assert not xyz(commands[-1].twist.linear).any()

        accepted.publish(Bool(data=False))
        graph.until(lambda: said(diagnostics, "the pilot has the vehicle") and drawn)
        reports = len(diagnostics)
        graph.until(lambda: len(diagnostics) > reports + 1)
        sent = len(commands)
        graph.until(lambda: len(diagnostics) > reports + 4)
        assert len(commands) == sent
        assert len(drawn) == 1 and len(drawn[0]) > 24 * 3 * len(mesh.faces)


def test_bad_parameters_stop_a_node_with_a_message(tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    cases = {
        "plant_sim": ({"sped": 2.0}, "unknown parameter sped; did you mean speed?"),
        "data_collector": ({"limits.speed": -1.0}, "limits.speed is -1.0, but must be a number"),
        "planner": ({"mission.start": [25.0, 25.0, 5.0]}, "start"),
        "recorder": ({"out": str(tmp_path)}, "holds an earlier run"),
    }
    with Graph(tmp_path) as graph:
        for name, (parameters, _) in cases.items():
            graph.start(name, parameters, SIM)
        for name, (_, message) in cases.items():
            assert graph.exit_status(name) == 2
            assert message in graph.log(name).split("[FATAL]")[1] and "Traceback" not in graph.log(name)
