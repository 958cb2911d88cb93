"""The experiment: random starts and targets, each flown with every size of FOV and every visibility mode."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Ints
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.planning.start import resolve_start
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.scene.build import build_scene
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.settings.camera import CameraSettings
from deepc_inspection.study.truth import incidences

MODES = ("none", "bfe", "cone", "ray")
FOV_WIDTHS = (2.75, 5.5, 11.0, 22.0, 44.0)
TARGET_COUNTS, REWARDS = (10, 30), (1, 20)
# Starts are drawn this far round the structure, and keep this much more than the clearance.
START_SPREAD_M, ROOM_M = 10.0, 0.5


class Case(NamedTuple):
    """One flight. All cases with the same `trial` have the same start and targets."""

    fov_width: float
    visibility: str
    trial: int


class Result(NamedTuple):
    """One row of study.csv.

    Attributes:
        truly_seen: how many of the `targets` some picture shows, as `study.truth` judges it.
        steps: that of the last inspection that the planner `claimed`.
        true_claims: the claimed targets that were truly seen at the step that it named.
        well_seen: the targets that were truly seen within `visibility.max_incidence`.
    """

    fov_width: float
    visibility: str
    trial: int
    targets: int
    truly_seen: int
    steps: int
    claimed: int
    true_claims: int
    well_seen: int
    outcome: str

    @property
    def case(self) -> Case:
        return Case(*self[:3])


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a worker needs, so that it reads no file. `exposed` are the facets that may be targets."""

    settings: Settings
    scene: Scene
    data: DataSet
    exposed: Ints

    @classmethod
    def prepare(cls, settings: Settings) -> "Experiment":
        """Read the structure, and collect the one data set that every flight uses."""
        scene = build_scene(settings)[0]
        exposed = _exposed(scene, settings)
        if len(exposed) < TARGET_COUNTS[0]:
            raise BadInput(
                f"{settings.structure.mesh} has {len(exposed)} facets with free space in front of them, "
                f"and a trial needs {TARGET_COUNTS[0]}"
            )
        # A fresh Scene has not built its search tree, which cannot be pickled.
        return cls(settings, replace(scene), Flight(settings, scene=scene).collect(), exposed)

    def fly(self, case: Case) -> Result:
        random = np.random.default_rng([self.settings.mission.seed, case.trial])
        count = min(int(random.integers(*TARGET_COUNTS, endpoint=True)), len(self.exposed))
        facets = random.choice(self.exposed, count, replace=False)
        scene = replace(self.scene, facets=facets, rewards=random.uniform(*REWARDS, count))
        settings = self.settings.changed("mission", start=_draw_start(scene, self.settings, random))
        settings = settings.changed("visibility", mode=case.visibility)
        settings = settings.model_copy(update={"camera": scaled_camera(settings, case.fov_width)})
        run = fly(settings, scene=scene, data=self.data)

        solid, camera = scene.solid.mesh, settings.camera
        pyramid = np.array([*camera.footprint, camera.range])
        angles = incidences(solid.vertices[solid.faces], facets, run.positions, run.gimbal, pyramid)
        claims = [angles[number, t.step] for number, t in enumerate(run.targets) if t.status == "inspected"]
        return Result(
            *case,
            targets=count,
            truly_seen=int(np.isfinite(angles).any(axis=1).sum()),
            steps=run.steps,
            claimed=len(claims),
            true_claims=int(np.isfinite(claims).sum()),
            well_seen=int((angles.min(axis=1) <= settings.visibility.max_incidence + 0.01).sum()),
            outcome=run.outcome,
        )


def scaled_camera(settings: Settings, width: float) -> CameraSettings:
    """The settings' pyramid, grown or shrunk as a whole until it is `width` wide."""
    camera, least = settings.camera, settings.limits.clearance + ROOM_M
    scale = width / camera.footprint[0]
    if not least <= scale * camera.range < np.inf:
        raise BadInput(
            f"a FOV width of {width:g} m cannot be flown: with this limits.clearance it must be "
            f"at least {least / camera.range * camera.footprint[0]:.2f} m"
        )
    return CameraSettings(width=width, height=scale * camera.footprint[1], range=scale * camera.range)


def _exposed(scene: Scene, settings: Settings) -> Ints:
    """The facets that some place to fly faces squarely: a covered one would say nothing of the modes."""
    mesh, airspace = scene.structure, scene.airspace(settings.limits)
    exposed = np.zeros(len(mesh.faces), dtype=bool)
    leans = np.vstack([np.zeros(3), 0.7 * np.eye(3), -0.7 * np.eye(3)])
    for lean in leans:
        left = np.flatnonzero(~exposed & (mesh.areas > 0))
        away = mesh.normals[left] + lean
        away *= (airspace.clearance + 3 * ROOM_M) / np.linalg.norm(away, axis=1, keepdims=True)
        eyes = mesh.centroids[left] + away
        exposed[left] = (airspace.room(eyes) >= ROOM_M / 2) & scene.solid.in_sight(eyes, mesh.centroids[left])
    return np.flatnonzero(exposed)


def _draw_start(scene: Scene, settings: Settings, random: np.random.Generator) -> tuple[float, ...]:
    airspace = scene.airspace(settings.limits)
    low, high = np.clip(scene.structure.bounds + START_SPREAD_M * np.array([[-1], [1]]), *airspace.box)
    for point in random.uniform(low, high, size=(1000, 3)):
        if airspace.room(point[None])[0] >= ROOM_M:
            with suppress(BadInput):  # inside the structure
                return tuple(resolve_start(scene, settings.changed("mission", start=tuple(point))).tolist())
    raise BadInput("no free start was found round the structure: widen limits.geofence")
