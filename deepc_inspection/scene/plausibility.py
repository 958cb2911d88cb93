"""Signs that a file was read in the wrong unit, axes or coordinates. Each gives a warning, or nothing."""

from collections.abc import Sequence

import numpy as np

from deepc_inspection.arrays import Bools, Floats
from deepc_inspection.scene.structure import METRES

PLAUSIBLE_SIZE_M = (0.1, 2_000.0)
# Few things but masts are taller, and nothing built is that large in every direction.
TALLEST_M, BULKIEST_M = 350.0, 150.0
EARTH_RADIUS_M = (6.35e6, 6.39e6)


def impossible_size(name: str, extents: Sequence[float], unit: float) -> str | None:
    """For a size that is not flown without `structure.units`."""
    least, most = PLAUSIBLE_SIZE_M
    if least <= max(extents) <= most:
        return None
    return _ask_unit(name, extents, unit, f"implausible (under {least:g} m or over {most:g} m)")


def unlikely_size(name: str, extents: Sequence[float]) -> str | None:
    """For a size that a structure can have, but that a small one in millimetres has more often."""
    if extents[2] <= TALLEST_M and min(extents) <= BULKIEST_M:
        return None
    return _ask_unit(name, extents, 1, "more than nearly any structure")


def _ask_unit(name: str, extents: Sequence[float], unit: float, verdict: str) -> str:
    least, most = PLAUSIBLE_SIZE_M
    sizes = {units: max(extents) / unit * metres for units, metres in METRES.items()}
    guesses = [f"{size:.4g} m with --units {units}" for units, size in sizes.items() if least <= size <= most]
    return (
        f"{name} measures {' × '.join(f'{extent:g}' for extent in extents)} m, which is {verdict}. "
        f"Give its unit with --units {'|'.join(METRES)} (structure.units)"
        + (f": it would be {', '.join(guesses)}" if guesses else "")
    )


def not_on_a_plane(name: str, points: Floats, unit: float) -> str | None:
    """For a file with no coordinate system whose points, (P, 3), are degrees or Earth-centred."""
    low, high = points.min(axis=0) / unit, points.max(axis=0) / unit
    across, away = (high - low)[:2].max(), np.abs(low[:2])
    on_the_globe = away.min() <= 90 and away.max() <= 360 and 0 < across < 0.2 and away.max() > 10 * across
    if on_the_globe and (high[2] - low[2] > 100 * across or (across < 0.005 and away.min() > 1000 * across)):
        kind, example = "degrees of longitude and latitude", "EPSG:4326"
    elif EARTH_RADIUS_M[0] < np.linalg.norm(low) * unit < EARTH_RADIUS_M[1] and abs(low[2]) * unit > 10_000:
        kind, example = "Earth-centred coordinates", "EPSG:4978"
    else:
        return None
    return f"{name} seems to be in {kind}, but does not say so. Set structure.crs, such as {example}"


def lies_on_its_side(name: str, points: Floats) -> str | None:
    """For points spread over a surface, (P, 3), that would stand with y up, and do not with z up."""
    low, high = points.min(axis=0), points.max(axis=0)
    size = high - low
    if size.min() < 1e-6 * size.max() or not _stands(points, 1):
        return None
    centred = np.abs(low + high) < 0.1 * size
    on_origin = abs(low[1]) < 0.005 * size[1] and centred[0] and centred[2]
    on_zero = abs(low[2]) < 0.01 * size[2] and abs(low[1]) > 0.01 * size[1]
    if not on_origin and (on_zero or _stands(points, 2) or not _has_flat_foot(points)):
        return None
    return f"{name} seems to lie on its side: it would stand if y were up. If so, give --up y; if not, --up z"


def _foot(points: Floats, up: int, share: float) -> Bools:
    return points[:, up] <= points[:, up].min() + share * np.ptp(points[:, up])


def _stands(points: Floats, up: int) -> bool:
    """Whether the centre is above the lowest part."""
    plan = np.delete(points, up, axis=1)
    foot, centre = plan[_foot(points, up, 0.02)], plan.mean(axis=0)
    return bool(((foot.min(axis=0) <= centre) & (centre <= foot.max(axis=0))).all())


def _has_flat_foot(points: Floats) -> bool:
    """Whether the end with the least y is cut off square, and is about the widest part."""
    spread = np.ptp(points[_foot(points, 1, 0.01)], axis=0) / np.ptp(points, axis=0)
    return bool(spread[[0, 2]].min() > 0.8 or (spread[2] > 0.9 and spread[0] > 0.3))
