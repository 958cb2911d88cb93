"""Sends the autopilot a stop when the bridge freezes or dies while the vehicle moves.

It is a process of its own. Fast DDS can block a publisher for seconds when a subscriber was killed, and
rclpy holds the GIL meanwhile, so a killed planner can freeze the very node that should stop the vehicle.
"""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence

REPEATS, APART_S = 3, 0.05  # one stop may be lost. After them it is silent, so the autopilot's fail-safe acts


class DeadMan:
    """Args: timeout: seconds without a call of `arm` after which the stop is sent."""

    def __init__(self, timeout: float) -> None:
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        with theirs:
            command = [sys.executable, "-I", __file__, str(theirs.fileno()), str(timeout)]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True)

    def arm(self, stop: bytes, port: int, peers: Sequence[tuple[str, int]] | None) -> None:
        """`stop` is the packet, or empty. `port` is a UDP socket with its `peers`, or a serial line."""
        with contextlib.suppress(
            OSError
        ):  # an unplugged port, or a full queue: the next call makes up for it
            socket.send_fds(self._socket, [json.dumps([stop.hex(), peers]).encode()], [port])

    def close(self) -> None:
        self._socket.close()
        self._process.wait()


def watch(bridge: socket.socket, timeout: float) -> None:
    stop, peers, port = b"", None, -1
    while True:
        heard = bool(select.select([bridge], [], [], timeout if stop else None)[0])
        order, ports, *_ = socket.recv_fds(bridge, 65_536, 1) if heard else (b"", [], 0, None)
        if order:
            with contextlib.suppress(OSError):
                os.close(port)
            (packet, peers), (port,) = json.loads(order), ports
            stop = bytes.fromhex(packet)
            continue
        for _ in range(REPEATS if stop else 0):
            with contextlib.suppress(OSError):
                _write(stop, port, peers)
            time.sleep(APART_S)
        stop = b""
        if heard:  # the bridge is gone
            return


def _write(packet: bytes, port: int, peers: list[list] | None) -> None:
    if peers is None:
        os.write(port, packet)
        return
    with socket.socket(fileno=os.dup(port)) as udp:
        for peer in peers:
            udp.sendto(packet, tuple(peer))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd signals every process of a unit at once
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    watch(socket.socket(fileno=int(sys.argv[1])), float(sys.argv[2]))
