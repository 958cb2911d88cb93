"""Commands and motion out of any rosbag2, for `deepc-inspect learn`: ours, MAVROS's or ArduPilot's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.bags.reader import read_messages
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.readings import SECOND, motion_of, nanoseconds, xyz
from deepc_inspection.onboard.topics import ODOMETRY, VELOCITY_COMMAND, WRENCH_COMMAND
from deepc_inspection.prediction.flight_log import Channels, FlightLog
from deepc_inspection.signals import INPUT_NAMES, OUTPUT_COUNT, STATE_NAMES, CommandKind

TWIST, POSE = VELOCITY_COMMAND.type, "geometry_msgs/msg/PoseStamped"
# How the topics end that are taken when none is named, the first that exists.
USUAL_COMMANDS = (VELOCITY_COMMAND.name, WRENCH_COMMAND.name, "cmd_vel")
USUAL_POSITIONS = (ODOMETRY.name, "odom", "pose/filtered", "pose")
USUAL_VELOCITIES = ("twist/filtered", "velocity_local")


def read_bag_log(path: Path, inputs: str | None, position: str | None, velocity: str | None) -> FlightLog:
    """Each argument names a topic. Odometry holds its velocity; a pose may come with a world-frame twist."""
    types = read_messages(path, {}).topics
    topics = [
        _choose(types, "--inputs", inputs, USUAL_COMMANDS, (TWIST, WRENCH_COMMAND.type)),
        _choose(types, "--position", position, USUAL_POSITIONS, (ODOMETRY.type, POSE)),
    ]
    has_twist = velocity or any(topic.endswith(USUAL_VELOCITIES) for topic in types)
    if types[topics[1]] == POSE and has_twist:
        topics.append(_choose(types, "--velocity", velocity, USUAL_VELOCITIES, (TWIST,)))
    bag = read_messages(path, {topic: types[topic] for topic in topics})
    messages = [bag.messages[topic] for topic in topics]
    times = _seconds(topics, messages, [bag.times[topic] for topic in topics])

    kind: CommandKind = "velocity" if types[topics[0]] == TWIST else "wrench"
    commands = Channels(INPUT_NAMES[kind], times[0], np.array([_input(sent, kind) for sent in messages[0]]))
    if types[topics[1]] == ODOMETRY.type:
        placement, width = Placement(), OUTPUT_COUNT[kind]
        states = np.array([placement.state(motion_of(odometry)) for odometry in messages[1]])
        return FlightLog(commands, Channels(STATE_NAMES[:width], times[1], states[:, :width]), kind)
    positions = np.array([xyz(pose.pose.position) for pose in messages[1]])
    if len(topics) == 2 or kind == "wrench":
        return FlightLog(commands, Channels(("x", "y", "z"), times[1], positions))
    twists = np.array([xyz(twist.twist.linear) for twist in messages[2]])
    velocities = np.column_stack([np.interp(times[1], times[2], axis, np.nan, np.nan) for axis in twists.T])
    outputs = np.stack([positions, velocities], axis=2).reshape(-1, 6)
    return FlightLog(commands, Channels(STATE_NAMES[:6], times[1], outputs), kind)


def _choose(
    types: Mapping[str, str], flag: str, given: str | None, usual: Sequence[str], allowed: Sequence[str]
) -> str:
    possible = sorted((topic for topic, kind in types.items() if kind in allowed), key=len)
    for name in [given] if given else usual:
        for topic in possible:
            if f"/{topic}".endswith(f"/{name.lstrip('/')}"):
                return topic
    raise BadInput(
        f"the bag has no topic {given or ' or '.join(usual)} of type {' or '.join(allowed)}. "
        f"Name one with {flag}; it has: {', '.join(possible) or 'none of these types'}"
    )


def _input(message: Any, kind: CommandKind) -> Floats:
    if kind == "velocity":
        return xyz(message.twist.linear)
    return np.append(message.wrench.force.z, xyz(message.wrench.torque))


def _seconds(topics: list[str], messages: list[list[Any]], recorded: list[list[int]]) -> list[Floats]:
    """The headers' stamps if all topics have them on one clock, else the times of recording."""
    stamps = [[nanoseconds(message.header.stamp) for message in topic] for topic in messages]
    for topic, times in zip(topics, stamps, strict=True):
        if len(times) < 2:
            raise BadInput(f"the bag has {len(times)} readable messages on {topic}")
    if max(min(times) for times in stamps) >= min(max(times) for times in stamps):
        stamps = recorded
    seconds = [(np.array(times) - stamps[0][0]) / SECOND for times in stamps]
    for topic, elapsed in zip(topics, seconds, strict=True):
        for index in np.flatnonzero(np.diff(elapsed) < 0)[:1]:
            raise BadInput(f"the stamps on {topic} go back at message {index + 1}: cut the bag there")
    return seconds
