"""From settings to the scene."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import BUILT_IN
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.tables import read_table


@dataclass
class SceneReport:
    """What was read and what was done to it."""

    source_facets: int | None
    source_points: int | None
    extents_m: tuple[float, ...]
    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def build_scene(settings: Settings) -> tuple[Scene, SceneReport]:
    """Read the structure and choose the targets."""
    name, select = settings.structure.mesh, settings.targets.select
    if name in BUILT_IN:
        mesh = BUILT_IN[name]()
    else:
        import trimesh

        loaded = trimesh.load_mesh(name, process=False)
        mesh = Mesh(np.array(loaded.vertices, dtype=float), np.array(loaded.faces))
    if select.startswith("random:"):
        random = np.random.default_rng(settings.mission.seed)
        facets = random.permutation(len(mesh.faces))[: int(select[7:])]
        rewards = random.integers(1, 21, len(facets)).astype(float)
    else:
        table = read_table(Path(select), ["facet"])
        facets = table.integers("facet")
        rewards = table.numbers("reward", 1) if table.has("reward") else np.ones(len(facets))
    floor = settings.limits.floor
    scene = Scene(mesh, facets, rewards, min(0, mesh.bounds[0, 2]) + 0.5 if floor is None else floor)
    return scene, SceneReport(len(mesh.faces), None, tuple(np.ptp(mesh.bounds, axis=0).tolist()))


def check_scene(settings: Settings) -> tuple[Scene | None, SceneReport]:
    """As `build_scene`, for a pre-flight check."""
    return build_scene(settings)
