"""Steps Gazebo on request. A script for Gazebo's own Python, so it imports nothing of this package.

    python server.py WORLD.sdf SOCKET_DESCRIPTOR

Each request is the keywords of `Server.run`, and each answer is its result, both as plain Python values.
"""

import contextlib
import math
import os
import queue
import sys
import traceback
from multiprocessing.connection import Connection
from typing import Any

import gz.math  # noqa: F401 - reading a pose without it aborts the process
import numpy as np
from gz.msgs.boolean_pb2 import Boolean
from gz.msgs.contacts_pb2 import Contacts
from gz.msgs.image_pb2 import Image
from gz.msgs.laserscan_pb2 import LaserScan
from gz.msgs.twist_pb2 import Twist
from gz.msgs.wind_pb2 import Wind
from gz.sim import Joint, Link, Model, TestFixture, World, world_entity
from gz.transport import Node

PATIENCE_S = 120  # for a sensor's message: the first picture of a large mesh is slow


class Server:
    def __init__(self, world_file: str) -> None:
        self._node = node = Node()
        self._twist = node.advertise("/drone/twist", Twist)
        self._wind = node.advertise("/world/site/wind", Wind)
        self._trigger = node.advertise("/drone/trigger", Boolean)
        self._images: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._scans: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._touched: set[str] = set()
        node.subscribe(Image, "/drone/image", self._images.put)
        node.subscribe(LaserScan, "/drone/lidar", self._scans.put)
        node.subscribe(Contacts, "/drone/contacts", self._on_contacts)
        self._links: list[Any] = []
        self._rotation, self._truth = np.eye(3), ()
        self._fixture = TestFixture(world_file)
        self._fixture.on_pre_update(self._steer_gimbal)
        self._fixture.on_post_update(self._read)
        self._fixture.finalize()

    def run(
        self, steps: int, velocity: list[float], yaw_rate: float, aim: list[float], aim_rates: list[float],
        yaw_stops: list[float], wind: list[float] | None = None, picture: bool = False, scans: int = 0,
    ) -> dict[str, Any]:  # fmt: skip
        """Fly so many steps. `aim` is the camera's azimuth and elevation now. So many `scans` fall due.

        A `picture` is exposed in the first step.
        """
        twist = Twist()
        twist.linear.x, twist.linear.y, twist.linear.z = velocity @ self._rotation
        twist.angular.z = yaw_rate
        self._twist.publish(twist)
        if wind:
            air = Wind(enable_wind=True)
            air.linear_velocity.x, air.linear_velocity.y, air.linear_velocity.z = wind
            self._wind.publish(air)
        self._aim, self._aim_rates, self._yaw_stops = np.array(aim), np.array(aim_rates), yaw_stops
        if picture:
            self._trigger.publish(Boolean(data=True))
        self._steps_left = steps
        self._fixture.server().run(True, steps, False)
        ranges = [np.array(self._scans.get(timeout=PATIENCE_S).ranges, "<f4").tobytes() for _ in range(scans)]
        image = self._images.get(timeout=PATIENCE_S).data if picture else None
        touched, self._touched = self._touched, set()
        return {"truth": self._truth, "image": image, "scans": ranges, "touched": sorted(touched)}

    def _steer_gimbal(self, info: Any, ecm: Any) -> None:
        """The gimbal's own loop: joint speeds that put the camera level and on its aim after this step."""
        if not self._links:
            model = Model(World(world_entity(ecm)).model_by_name(ecm, "drone"))
            self._links = [Link(model.link_by_name(ecm, name)) for name in ("body", "camera")]
            self._joints = [Joint(model.joint_by_name(ecm, axis)) for axis in ("yaw", "roll", "pitch")]
            self._links[0].enable_velocity_checks(ecm, True)
            for joint in self._joints:
                joint.enable_position_check(ecm, True)
        step, body = info.dt.total_seconds(), self._links[0]
        self._aim = self._aim + step * self._aim_rates
        turning = body.world_angular_velocity(ecm)
        x, y, z = step * np.array(_xyz(turning) if turning else (0, 0, 0))
        rotation = np.array([[1, -z, y], [z, 1, -x], [-y, x, 1]]) @ _matrix(body.world_pose(ecm))
        left, up = (-math.sin(self._aim[0]), math.cos(self._aim[0]), 0) @ rotation, rotation[2]
        now = [(joint.position(ecm) or [0.0])[0] for joint in self._joints]
        yaw = now[0] + math.remainder(math.atan2(-left[0], left[1]) - now[0], math.tau)
        yaw = min(max(yaw, self._yaw_stops[0]), self._yaw_stops[1])
        ahead, beside = (
            up[0] * math.cos(yaw) + up[1] * math.sin(yaw),
            up[1] * math.cos(yaw) - up[0] * math.sin(yaw),
        )
        goals = yaw, math.atan2(-beside, up[2]), math.atan2(ahead, math.hypot(beside, up[2])) - self._aim[1]
        for joint, goal, angle in zip(self._joints, goals, now, strict=True):
            joint.set_velocity(ecm, [(goal - angle) / step])

    def _read(self, _: Any, ecm: Any) -> None:
        self._steps_left -= 1
        if self._steps_left:
            return
        body, camera = self._links
        pose = body.world_pose(ecm)
        self._rotation = _matrix(pose)
        motion = (
            _xyz(pose.pos()),
            _xyz(body.world_linear_velocity(ecm)),
            _xyz(body.world_angular_velocity(ecm)),
        )
        self._truth = (*motion, self._rotation.tolist(), _matrix(camera.world_pose(ecm)).tolist())  # type: ignore[assignment]

    def _on_contacts(self, message: Any) -> None:
        for contact in message.contact:
            names = (collision.name.split("::")[0] for collision in (contact.collision1, contact.collision2))
            self._touched |= set(names) - {"drone"}


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x(), vector.y(), vector.z()


def _matrix(pose: Any) -> Any:
    turn = pose.rot()
    return np.array([_xyz(turn.x_axis()), _xyz(turn.y_axis()), _xyz(turn.z_axis())]).T


if __name__ == "__main__":
    try:
        server, connection = Server(sys.argv[1]), Connection(int(sys.argv[2]))
        with contextlib.suppress(EOFError, ConnectionError):
            while True:
                connection.send(server.run(**connection.recv()))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)  # an orderly exit crashes while messages still arrive
