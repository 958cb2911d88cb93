"""A mesh with a place on Earth, in the local frame of whichever origin the autopilot has now."""

import math
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.geometry.relief import Relief
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.scene.floor import FLOOR_HEIGHT_M
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.scene.scene import Scene
from deepc_inspection.settings import Settings
from deepc_inspection.vehicles.projection import LocalFrame

HIGHEST_HOVER_M = 10.0  # above the ground, for a vehicle that does not tell where it took off


@dataclass(frozen=True, eq=False)
class Site:
    """What a node needs of the scene to place it. Points are in the mesh's frame.

    Attributes:
        centre: (3,), where the placement is exact. A kilometre away, it is about 0.1 m off.
        ground: the scanned ground, or else the heights at which the model may stand on it.
        expected: (k, 3), places where a sortie may begin in the air: the start, and where the last one ended.
    """

    earth: Georeference
    centre: Floats
    ground: Relief | tuple[float, ...]
    expected: Floats

    @classmethod
    def of(cls, scene: Scene, settings: Settings, expected: list[Floats]) -> "Site | None":
        """None for a mesh with no place on Earth. A `frame.offset` outranks only a file's own system."""
        asked_for = settings.frame.origin or settings.structure.crs
        if scene.georeference is None or (any(settings.frame.offset) and not asked_for):
            return None
        bounds = scene.structure.bounds
        ground = scene.terrain.ground if scene.terrain else (bounds[0, 2], scene.floor - FLOOR_HEIGHT_M)
        return cls(scene.georeference, bounds.mean(axis=0), ground, np.reshape(expected, (-1, 3)))

    def placement(self, frame: LocalFrame, geoid: float) -> Placement:
        """`geoid` is sea level's height above the ellipsoid, for a file whose heights count from that."""
        places = self.earth.to_earth(self.centre + np.vstack([np.zeros(3), 10 * np.eye(3), -10 * np.eye(3)]))
        places[:, 2] -= geoid if self.earth.heights == "ellipsoid" else 0
        local = frame.to_local(places)
        matrix = (local[1:4] - local[4:]).T / 20
        return Placement.of_matrix(np.column_stack([matrix, local[0] - matrix @ self.centre]))

    def doubt_height(self, home: Floats | None, position: Floats, tolerance: float, geoid: float) -> str:
        """Why the heights seem to count from different levels, by the take-off's or else the vehicle's."""
        point = position if home is None else home
        levels = self.ground if isinstance(self.ground, tuple) else self.ground.height(point[None])
        above = point[2] - np.clip(point[2], min(levels), max(levels))
        if home is None and (np.linalg.norm(self.expected - position, axis=1) < 2 * tolerance).any():
            return ""
        if -tolerance <= above <= tolerance + (HIGHEST_HOVER_M if home is None else 0):
            return ""
        here = "" if math.isnan(geoid) else f", which is {geoid:.1f} m above the ellipsoid here"
        return (
            f"the vehicle {'is' if home is None else 'took off'} {abs(above):.1f} m "
            f"{'above' if above > 0 else 'below'} the model's ground. Heights must count from mean sea "
            f"level{here}: check frame.origin or the file, or raise autopilot.height_tolerance"
        )
