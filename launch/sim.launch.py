"""Fly a mission in simulation: ros2 launch deepc_inspection sim.launch.py [mission:=FILE] [out:=DIR] ..."""

from deepc_inspection.ros.launch_actions import launch_description


def generate_launch_description():
    return launch_description("sim")
