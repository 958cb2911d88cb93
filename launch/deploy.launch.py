"""Fly a real vehicle: ros2 launch deepc_inspection deploy.launch.py mission:=FILE [autopilot:=PROFILE] ..."""

from deepc_inspection.ros.launch_actions import launch_description


def generate_launch_description():
    return launch_description("deploy")
