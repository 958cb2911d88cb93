"""The site as it really is in a simulation. The planner never sees it."""

from functools import cached_property

import numpy as np

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.build import read_shapes
from deepc_inspection.scene.floor import FLOOR_HEIGHT_M
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings

GROUND_REACH_M = 300.0  # beyond the structure


class World:
    """`solids` has, by name, what a vehicle can see and touch. Wires are too thin for either."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        unmapped = read_shapes(settings.world.unmapped, settings, scene.structure)
        solids = {
            "structure": scene.structure,
            "obstacles": scene.obstacles,
            "unmapped": Mesh.join(unmapped) if unmapped else None,
            "ground": scene.terrain.mesh(inner=True) if scene.terrain else _level_ground(scene),
        }
        self.solids = {name: mesh for name, mesh in solids.items() if mesh}

    @cached_property
    def surface(self) -> Surface:
        return Surface(Mesh.join(list(self.solids.values())))


def _level_ground(scene: Scene) -> Mesh:
    """Under the floor, and never so high that it buries a part of the structure."""
    (west, south, _), (east, north, _) = scene.structure.bounds + np.array([[-1], [1]]) * GROUND_REACH_M
    level = min(scene.floor - FLOOR_HEIGHT_M, scene.structure.bounds[0, 2] - 0.01)
    corners = [(west, south, level), (east, south, level), (east, north, level), (west, north, level)]
    return Mesh(np.array(corners), np.array([[0, 1, 2], [0, 2, 3]]))
