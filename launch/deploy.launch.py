"""Fly a real vehicle: ros2 launch deepc_inspection deploy.launch.py mission:=FILE [autopilot:=PROFILE] ..."""

from pathlib import Path
from time import strftime

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

PACKAGE = "deepc_inspection"
CONFIG = Path(get_package_share_directory(PACKAGE), "config")
PROFILES = {path.stem: path for path in sorted(CONFIG.glob("autopilots/*.yaml"))}
ARGUMENTS = {
    "mission": ("", "The mission file. Needed, unless a mission is resumed"),
    "autopilot": ("mavlink", f"{', '.join(PROFILES)}, or a profile file of your own"),
    "url": ("", "For mavlink: udpin:HOST:PORT, udpout:HOST:PORT or a serial device. Default: the profile's"),
    "out": ("", "The run folder, with the rosbag2 in bag/. Default: a new one in runs/, or the resumed one"),
    "resume": ("", "The run folder of a mission to go on with"),
    "params": (str(CONFIG / "deploy_nodes.yaml"), "The nodes' parameter file"),
}
STOPPING_S = "40"  # on Ctrl-C the vehicle first flies to a hover, and then the run folder is written
BAD_INPUT = 2


def end_on_bad_input(event, context):
    """After any other exit the rest runs on: the bridge must hold the vehicle when the planner has died."""
    if event.returncode == BAD_INPUT and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} refused its input: see its message above")


def read_profile(path):
    """The bridge that a profile is for, and its parameters. Passed as a file, they would outrank `url`."""
    try:
        ((node, section),) = yaml.safe_load(path.read_bytes()).items()
        name = node.split("/")[-1]
        if name in ("mavlink_bridge", "topic_bridge"):
            return name, dict(section["ros__parameters"])
    except yaml.YAMLError as error:
        raise RuntimeError(f"autopilot: {path} is not YAML in UTF-8 or UTF-16: {error}") from error
    except (AttributeError, LookupError, TypeError, ValueError):
        pass
    raise RuntimeError(f"autopilot: {path} must hold the ros__parameters of mavlink_bridge or topic_bridge")


def nodes(context):
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    profile = PROFILES.get(given["autopilot"], Path(given["autopilot"]))
    if not given["mission"] and not given["resume"]:
        raise RuntimeError("give mission:=FILE, or resume:=DIR: a real vehicle has no built-in structure")
    for name, file in (("autopilot", profile), ("params", Path(given["params"]))):
        if not file.is_file():
            raise RuntimeError(f"{name}: there is no file {file}. Expected: {ARGUMENTS[name][1]}")
    bridge, connection = read_profile(profile)
    given["out"] = given["out"] or given["resume"] or strftime("runs/%Y%m%d-%H%M%S")
    context.launch_configurations["out"] = given["out"]
    mission, url, out, resume = (
        {name: ParameterValue(LaunchConfiguration(name), value_type=str)} if given[name] else {}
        for name in ("mission", "url", "out", "resume")
    )
    parameters = {
        bridge: {**connection, **url},
        "data_collector": {**mission, **out, **resume},
        "planner": {**mission, **out, **resume},
        "recorder": {**out, **resume},
        "markers": {},
    }
    return [
        Node(
            package=PACKAGE,
            executable=name,
            name=name,
            parameters=[given["params"], own],
            output="screen",
            sigterm_timeout=STOPPING_S,
            on_exit=end_on_bad_input,
        )
        for name, own in parameters.items()
    ]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
