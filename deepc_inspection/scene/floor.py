"""The floor, where the file does not hold its ground: a guess, and what speaks against it."""

import numpy as np
from scipy import ndimage

from deepc_inspection.arrays import Bools
from deepc_inspection.geometry.mesh import Mesh

FLOOR_HEIGHT_M = 0.5
SURVEY_DISTANCE_M = 10_000.0  # Further from the origin, z = 0 is the sea and not the ground.
FOOTING_M = 1.5  # A model that ends this near to z = 0 stands on it.


def in_survey_coordinates(mesh: Mesh) -> bool:
    """Whether the model is so far from its origin that z = 0 says nothing of the ground."""
    return bool(np.linalg.norm(mesh.bounds[:, :2].mean(axis=0)) > SURVEY_DISTANCE_M)


def guess_floor(mesh: Mesh, lowest: float) -> float:
    """The lowest z to fly at, for a model that ends at `lowest`."""
    return (lowest if in_survey_coordinates(mesh) else min(0.0, lowest)) + FLOOR_HEIGHT_M


def doubt_floor(mesh: Mesh, lowest: float, is_scan: bool) -> str:
    """A warning if the guess may well lie under the real ground, else nothing.

    A scan ends where it meets the ground, and a model that is centred on its origin says nothing by z = 0.
    """
    if in_survey_coordinates(mesh):
        why = "stands on piles or legs, which may reach into the ground" * _on_legs(
            mesh, lowest + FOOTING_M, 2
        )
    elif lowest > FOOTING_M:
        why = f"hangs {lowest:.4g} m above z = 0, as if its heights were above the sea"
    elif lowest < -FOOTING_M and (_on_legs(mesh, -FOOTING_M, 2) if is_scan else _is_founded(mesh)):
        why = f"reaches {-lowest:.4g} m below z = 0, as piles or a basement would"
    else:
        why = ""
    return why and (
        f"the floor at z = {guess_floor(mesh, lowest):.2f} m is a guess and may be under the ground: the "
        f"model {why}. Set limits.floor to the lowest z that may be flown"
    )


def _on_legs(mesh: Mesh, level: float, least: int) -> bool:
    """Whether the part below `level` is at least this many pieces that take up little of the plan."""
    points = mesh.sample(np.arange(len(mesh.faces)), 50_000)[0]
    cells = ((points - mesh.bounds[0])[:, :2] / max(np.ptp(mesh.bounds, axis=0)[:2].max(), 1e-9) * 48).astype(
        int
    )

    def plan(chosen: Bools) -> Bools:
        filled = np.zeros((49, 49), dtype=bool)
        filled[tuple(cells[chosen].T)] = True
        return ndimage.binary_fill_holes(filled)

    legs = plan(points[:, 2] < level)
    return bool(
        ndimage.label(legs, np.ones((3, 3)))[1] >= least
        and legs.sum() < 0.5 * plan(points[:, 2] >= level).sum()
    )


def _is_founded(mesh: Mesh) -> bool:
    """Whether z = 0 seems meant for the ground: it is not the centre, or has legs or a storey at it."""
    low, high = mesh.bounds[:, 2]
    middles = np.array([(low + high) / 2, np.average(mesh.centroids[:, 2], weights=mesh.areas)])
    level = (np.abs(mesh.normals[:, 2]) > 0.999) & (np.abs(mesh.centroids[:, 2]) < FOOTING_M / 2)
    has_storey = mesh.areas[level].sum() > 0.25 * np.prod(np.ptp(mesh.bounds, axis=0)[:2])
    return bool(np.abs(middles).min() > 0.1 * (high - low) or has_storey or _on_legs(mesh, -FOOTING_M, 1))
