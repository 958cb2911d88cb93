"""The surface coloured by its count of views, by its resolution, and by why it was not seen."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.mission.coverage import SEEN, VERDICTS
from deepc_inspection.mission.run import Run

# Viridis, which reads in grey and without red and green. What has no usable picture is red.
SCALE = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
NONE, SURFACE = "#e02424", "#c9cfd7"
REASONS = ("#39424e", "#00a3b8", "#e8620c", "#7a5c00", "#c9a800", "#d6249f", "#3b4fd8", "#8b3fc9", "#0b7a4b")


def colourings(run: Run) -> dict[str, Any]:
    """By title: a class for each point of `run.coverage`, and each class's label, colour and share."""
    coverage, views = run.coverage, run.settings.quality.views
    least = sorted({1, 2, 3, views, views + 1, 2 * views + 3})
    labels = [str(low) if low + 1 == high else f"{low} to {high - 1}" for low, high in pairwise(least)]
    found = {
        "count of views": _classes(
            np.digitize(coverage.counts, least),
            ["none", *labels, f"{least[-1]} or more"],
            [NONE, *_scale(len(least))],
        )
    }
    spans = 1e3 * coverage.resolution
    if (seen := np.isfinite(spans)).any():
        edges = np.linspace(np.quantile(spans[seen], 0.01), spans[seen].max(), len(SCALE) + 1)[1:]
        labels = [f"up to {edge:.3g} mm a pixel" for edge in edges]
        found["resolution"] = _classes(
            np.digitize(spans, edges, right=True), [*labels, "none"], [*SCALE[::-1], NONE]
        )
    found["why not seen"] = _classes(coverage.verdicts, VERDICTS, [*REASONS[:SEEN], SURFACE])
    return found


def nearest_points(run: Run, drawn: Mesh, cell: float) -> Ints:
    """For each drawn facet, the point of `run.coverage` that it takes its colour from; -1 if none is near.

    `cell` is the size of the grid that `drawn` was simplified on, if it was.
    """
    coverage, area = run.coverage, run.scene.structure.areas[run.scene.surface(run.settings.targets.region)]
    spacing = max(float(np.sqrt(area.sum() / len(coverage.points))), cell / 8)
    # The normals keep the two sides of a thin wall apart.
    tree = KDTree(np.hstack([coverage.points, 2 * spacing * coverage.normals]))
    found = np.full(len(drawn.faces), -1)
    for side in (-1, 1) if cell else (1,):  # simplifying can merge both sides into one facet
        away, nearest = tree.query(np.hstack([drawn.centroids, 2 * side * spacing * drawn.normals]))
        found = np.where(away < 3.5 * spacing, nearest, found)
    return found


def _scale(count: int) -> list[str]:
    return [SCALE[round(place)] for place in np.linspace(0, len(SCALE) - 1, count)]


def _classes(classes: Ints, labels: Sequence[str], colours: Sequence[str]) -> dict[str, Any]:
    shares = (np.bincount(classes, minlength=len(labels)) / len(classes)).tolist()
    return {"classes": "".join(map(str, classes)), "legend": list(zip(labels, colours, shares, strict=True))}
