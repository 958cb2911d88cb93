"""Chosen topics from a rosbag2, MCAP or sqlite3, whole or cut off."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from deepc_inspection.bags.salvage import Raw, salvage
from deepc_inspection.errors import BadInput

STORAGE_SUFFIXES = (".mcap", ".db3")


@dataclass(frozen=True)
class Bag:
    """What was asked for, by the names it was asked for.

    Attributes:
        messages: deserialised, in the order of recording.
        times: when each was recorded, in nanoseconds.
        topics: the type of every topic that the bag has messages on, by full name.
        cut_off: the bag was not closed, and this is what could be recovered.
    """

    messages: dict[str, list[Any]]
    times: dict[str, list[int]]
    topics: dict[str, str]
    cut_off: bool


def read_messages(path: Path, wanted: Mapping[str, str]) -> Bag:
    """Read the topics in `wanted`, which gives a type for each name. A relative name matches any namespace.

    `path` is a bag's folder, one of its storage files, or a run folder that has a bag.
    """
    if not path.exists():
        raise BadInput(f"there is no bag at {path}")
    if (path / "bag").is_dir():  # a resumed mission's last bag carries the earlier sorties too
        path = max(path.glob("bag*/"), key=lambda bag: (bag.is_dir(), len(bag.name), bag.name))
    if path.name == "metadata.yaml":
        path = path.parent
    files = [
        file for file in (path.iterdir() if path.is_dir() else [path]) if file.suffix in STORAGE_SUFFIXES
    ]
    if not files and not (path / "metadata.yaml").exists():
        raise BadInput(
            f"{path} is not a rosbag2: expected a folder with an .mcap or .db3 file, or such a file"
        )
    # rosbags raises errors of many kinds on a damaged file, and ignores a write-ahead log.
    if not any(file.with_name(f"{file.name}-wal").exists() for file in files):
        with contextlib.suppress(Exception):
            return _select(_whole(path), wanted, cut_off=False)
    files.sort(key=lambda file: (len(file.name), file.name))
    bag = _select((message for file in files for message in salvage(file)), wanted, cut_off=True)
    if not bag.topics:
        raise BadInput(f"{path} is damaged or empty: no message could be recovered from it")
    return bag


def _whole(path: Path) -> Iterator[Raw]:
    with Reader(path) as reader:
        for connection, time, data in reader.messages():
            yield connection.topic, connection.msgtype, time, data


def _select(raw: Iterable[Raw], wanted: Mapping[str, str], cut_off: bool) -> Bag:
    types = get_typestore(Stores.ROS2_JAZZY)
    bag = Bag({name: [] for name in wanted}, {name: [] for name in wanted}, {}, cut_off)
    found: dict[str, list[tuple[int, bytes]]] = {}
    for topic, kind, time, data in raw:
        if topic not in bag.topics:
            bag.topics[topic] = kind
            if any(_matches(topic, name) and kind == wanted[name] for name in wanted):
                found[topic] = []
        if topic in found:
            found[topic].append((time, data))
    for name, kind in wanted.items():
        # The shortest match: /odometry rather than /truth/odometry.
        topic = min((t for t in found if _matches(t, name) and bag.topics[t] == kind), key=len, default="")
        for time, data in found.get(topic, ()):
            try:
                bag.messages[name].append(types.deserialize_cdr(data, kind))
            except Exception:
                if not cut_off:
                    raise
                break
            bag.times[name].append(time)
    return bag


def _matches(topic: str, name: str) -> bool:
    return topic == name or (not name.startswith("/") and topic.endswith(f"/{name}"))
