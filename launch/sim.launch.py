"""Fly a mission in simulation: ros2 launch deepc_inspection sim.launch.py [mission:=FILE] [out:=DIR] ..."""

from pathlib import Path
from time import strftime

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, NotSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

PACKAGE = "deepc_inspection"
SHARE = Path(get_package_share_directory(PACKAGE))
ARGUMENTS = {
    "mission": ("", "The mission file. Default: the built-in mission"),
    "out": ("", "The run folder, with the rosbag2 in bag/. Default: a new one in runs/, or the resumed one"),
    "resume": ("", "The run folder of a mission to go on with"),
    "rviz": ("true", "Show RViz. With false, the launch exits at the mission's end"),
    "speed": ("1.0", "Simulated seconds in each real one, at most"),
    "params": (str(SHARE / "config" / "sim_nodes.yaml"), "The nodes' parameter file"),
}
STOPPING_S = "40"  # on Ctrl-C the vehicle first flies to a hover, and then the run folder is written


def end_launch(event, context):
    """No node can do without the others. launch has no exit status but that of an exception."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(
            f"{event.process_name} exited with status {event.returncode}: see its message above"
        )
    return [Shutdown(reason=f"{event.process_name} is done")] if not context.is_shutdown else []


def nodes(context):
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    if not Path(given["params"]).is_file():
        raise RuntimeError(f"params: there is no file {given['params']}")
    given["out"] = given["out"] or given["resume"] or strftime("runs/%Y%m%d-%H%M%S")
    mission, out, resume = (
        {name: ParameterValue(LaunchConfiguration(name), value_type=str)} if given[name] else {}
        for name in ("mission", "out", "resume")
    )
    context.launch_configurations["out"] = given["out"]
    headless = ParameterValue(NotSubstitution(LaunchConfiguration("rviz")), value_type=bool)
    parameters = {
        "plant_sim": {**mission, **resume, "speed": LaunchConfiguration("speed")},
        "data_collector": {**mission, **out, **resume},
        "planner": {**mission, **out, **resume},
        "recorder": {**out, **resume, "exit_when_done": headless},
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
            on_exit=end_launch,
        )
        for name, own in parameters.items()
    ]


def generate_launch_description():
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(SHARE / "rviz" / "inspection.rviz")],
        parameters=[{"use_sim_time": True}],
        condition=IfCondition(LaunchConfiguration("rviz")),
        on_exit=Shutdown(reason="RViz was closed"),
    )
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, rviz, OpaqueFunction(function=nodes)])
