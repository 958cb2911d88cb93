"""A rosbag2 in MCAP that survives a power loss."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.topics import Topic


def offered_qos(topic: Topic) -> Qos:
    """What `ros2 bag play` should offer, so that latched topics stay latched."""
    unset = QosTime(0, 0)
    reliability = QosReliability.BEST_EFFORT if topic.delivery == "best effort" else QosReliability.RELIABLE
    durability = QosDurability.TRANSIENT_LOCAL if topic.delivery == "latched" else QosDurability.VOLATILE
    history, liveliness = QosHistory.KEEP_LAST, QosLiveliness.AUTOMATIC
    return Qos(history, topic.depth, reliability, durability, unset, unset, liveliness, unset, False)


class BagWriter:
    """Takes serialised messages. `names` gives each topic's full name."""

    def __init__(self, path: Path, names: Mapping[Topic, str]) -> None:
        self.path = path
        # Version 9 writes the QoS in a form that Humble cannot read.
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        try:
            self._writer.open()
        except OSError as error:
            raise BadInput(f"cannot write the bag {path}: {error.strerror}") from error
        types = get_typestore(Stores.ROS2_JAZZY)
        self._connections = {
            topic: self._writer.add_connection(
                name, topic.type, typestore=types, offered_qos_profiles=[offered_qos(topic)]
            )
            for topic, name in names.items()
        }

    def write(self, topic: Topic, time: int, data: bytes) -> None:
        self._writer.write(self._connections[topic], time, data)

    def sync(self) -> None:
        """Put all that was written on the disk. Left alone, rosbags keeps the last megabyte in memory."""
        storage: Any = self._writer.storage
        if storage.chunk.msgs:
            storage.close_chunk()
        storage.bio.flush()
        os.fsync(storage.bio.fileno())

    def close(self) -> None:
        self._writer.close()
