"""Messages from storage files that were never closed: no metadata.yaml, no index, a torn end."""

import contextlib
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rosbags.rosbag2.storage_mcap import DECOMPRESSORS

# A topic's name and type, the time of recording in nanoseconds, and the serialised message.
Raw = tuple[str, str, int, bytes]

MCAP_MAGIC = b"\x89MCAP0\r\n"
SCHEMA, CHANNEL, MESSAGE, CHUNK = 3, 4, 5, 6


def salvage(path: Path) -> Iterator[Raw]:
    """Every whole message before the first damage."""
    # Each decompressor has errors of its own, and any of them only marks where the good part ends.
    with contextlib.suppress(Exception):
        yield from _mcap_messages(path) if path.suffix == ".mcap" else _sqlite_messages(path)


def _records(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    """MCAP records, with chunks opened. A torn chunk that is not compressed gives its whole records."""
    position = 0
    while position + 9 <= len(data):
        kind, length = struct.unpack_from("<BQ", data, position)
        body = data[position + 9 : position + 9 + length]
        position += 9 + length
        if kind == CHUNK:
            compression, end = _text(body, 28)
            content = body[end + 8 :]
            if compression:
                content = memoryview(DECOMPRESSORS[compression](bytes(content), 0))
            yield from _records(content)
        elif kind == 0:  # a file system pads with zeros what it had no time to write
            return
        elif len(body) == length:
            yield kind, body


def _text(body: memoryview, position: int) -> tuple[str, int]:
    end = position + 4 + struct.unpack_from("<I", body, position)[0]
    return bytes(body[position + 4 : end]).decode(), end


def _mcap_messages(path: Path) -> Iterator[Raw]:
    data = memoryview(path.read_bytes())
    if data[: len(MCAP_MAGIC)] != MCAP_MAGIC:
        return
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    for kind, body in _records(data[len(MCAP_MAGIC) :]):
        if kind == SCHEMA:
            types[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            channels[channel] = _text(body, 4)[0], types.get(schema, "")
        elif kind == MESSAGE:
            channel, _, time = struct.unpack_from("<HIQ", body)
            yield *channels[channel], time, bytes(body[22:])


def _sqlite_messages(path: Path) -> Iterator[Raw]:
    with tempfile.TemporaryDirectory() as folder:  # SQLite repairs as it opens: leave the original alone
        for part in (path, path.with_name(f"{path.name}-wal"), path.with_name(f"{path.name}-journal")):
            if part.exists():
                shutil.copyfile(part, Path(folder, part.name))
        with contextlib.closing(sqlite3.connect(Path(folder, path.name))) as database:
            database.execute("PRAGMA writable_schema = ON")  # opens a file shorter than its header says
            channels = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
            for channel, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
                yield channels[channel][0], channels[channel][1], time, data
