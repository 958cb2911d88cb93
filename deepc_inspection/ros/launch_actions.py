"""`onboard.launch` as actions for `ros2 launch`."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from deepc_inspection.onboard.launch import ARGUMENTS, PACKAGE, STOPPING_S, describe
from launch import LaunchDescription  # type: ignore[attr-defined]  # mypy finds the folder launch/


def launch_description(kind: str) -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS[kind].items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_actions, args=[kind])])


def _actions(context: Any, kind: str) -> list[Any]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS[kind]}
    within = context.launch_configurations.get("ros_namespace", "")
    launch = describe(kind, given, Path(get_package_share_directory(PACKAGE)), within)
    folder, failures, stopped = Path(tempfile.mkdtemp(prefix="deepc-launch-")), list[str](), set[Any]()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)

    def on_exit(event: Any, context: Any) -> list[Any]:
        """Stops only this launch's nodes: it may be included beside another vehicle's."""
        if stopped or context.is_shutdown or not launch.is_ended_by(event.returncode):
            return []
        stopped.update(nodes)
        if event.returncode:
            failures.append(
                f"{event.process_name} exited with status {event.returncode}: see its message above"
            )
        others = (node for node in nodes if node is not event.action)
        return [EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node))) for node in others]

    def on_shutdown(*_: Any) -> None:
        """launch has no exit status but that of an exception."""
        if failures:
            raise RuntimeError(failures.pop())

    nodes = [
        Node(
            package=process.package,
            executable=process.executable,
            name=process.executable,
            namespace=process.namespace or None,
            arguments=process.arguments,
            parameters=[str(process.write_parameters(folder))],
            remappings=list(process.remappings.items()),
            output="screen",
            sigterm_timeout=str(STOPPING_S),
            on_exit=on_exit,
        )
        for process in launch.processes
    ]
    return [RegisterEventHandler(OnShutdown(on_shutdown=on_shutdown)), *nodes]
