"""A run written out in code, for testing what is made from runs without flying."""

import numpy as np

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.run import Run, Tick
from deepc_inspection.planning.ledger import Target
from deepc_inspection.planning.plan import Plan
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Command

SURVEY = np.array([500_000.123456, 5_400_000.654321, 300.0])
LOOK_NORTH = np.array([np.pi / 2, np.pi / 2])


def wall(cell=2.0, offset=(0, 0, 0)):
    """A one-sided sheet, 20 m by 20 m in the plane y = 0, that faces south."""
    block = box((0, 0, 0), (20, 1, 20), cell=cell)
    used, faces = np.unique(block.faces[block.normals[:, 1] < -0.5], return_inverse=True)
    return Mesh(block.vertices[used] + offset, faces.reshape(-1, 3))


def tick_at(step, position, gimbal=LOOK_NORTH):
    state = np.zeros(12)
    state[POSITION] = position
    ahead = position + np.arange(1, 9)[:, None] * [1.0, 0, 0]
    plan = Plan(step + 1, np.full((8, 4), 1 / 3), ahead, np.tile(gimbal, (8, 1)), (step,), solve_s=0.01)
    return Tick(step, step * 0.7, state, gimbal, Command(np.full(4, step / 7), gimbal), plan)


def sample_run(offset=(0, 0, 0), reason="faces the floor", **changes):
    """Six ticks eastward, 4 m from the wall."""
    targets = [
        Target(3, 2.0, "inspected", 1),
        Target(5, 1 / 3, "inspected", 4),
        Target(7, 5.0, "unreachable", None, reason),
        Target(9, 1.0),
    ]
    fields = {
        "settings": Settings(),
        "scene": Scene(wall(offset=offset), np.array([3, 5, 7, 9]), np.array([2, 1 / 3, 5, 1]), 0.5),
        "targets": targets,
        "ticks": [tick_at(step, np.add([5.0 + step, -4, 10], offset)) for step in range(6)],
        "outcome": "out_of_steps",
    }
    return Run(**fields | changes)
