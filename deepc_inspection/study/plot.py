"""The study in figures and as a picture."""

import io
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from deepc_inspection.errors import MissingExtra
from deepc_inspection.study.experiment import MODES, Result

STYLES: dict[str, dict[str, Any]] = {
    "none": {"label": "none: in the pyramid", "color": "#D55E00", "marker": "s"},
    "bfe": {"label": "bfe: and facing the camera's axis", "color": "#0072B2", "marker": "^"},
    "cone": {
        "label": "cone: and facing the pyramid's every ray",
        "color": "#CC79A7",
        "marker": "D",
        "ms": 10,
    },
    "ray": {"label": "ray: incidence and line of sight", "color": "#009E73", "marker": "o"},
}


class Point(NamedTuple):
    """All trials of one FOV width and mode. Shares are means over the trials, in percent."""

    fov_width: float
    visibility: str
    trials: int
    truly_seen: float
    standard_error: float
    well_seen: float
    steps: float
    unfinished: int


def summarize_study(results: Iterable[Result]) -> list[Point]:
    groups = defaultdict(list)
    for result in results:
        groups[result.fov_width, MODES.index(result.visibility)].append(result)
    points = []
    for (width, mode), group in sorted(groups.items()):
        seen, well = np.array(
            [[100 * r.truly_seen / r.targets, 100 * r.well_seen / r.targets] for r in group]
        ).T
        error = seen.std(ddof=1) / np.sqrt(len(group)) if len(group) > 1 else 0.0
        steps, unfinished = (
            float(np.mean([r.steps for r in group])),
            sum(r.outcome != "complete" for r in group),
        )
        points.append(
            Point(width, MODES[mode], len(group), seen.mean(), error, well.mean(), steps, unfinished)
        )
    return points


def new_figure() -> Any:
    """Raises MissingExtra without matplotlib."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MissingExtra(
            'the study plots with matplotlib: run pip install ".[study]" in the clone'
        ) from None
    return Figure(figsize=(12, 4.2), layout="constrained")


def plot_study(points: list[Point], structure: str, max_incidence: float) -> bytes:
    """A PNG. Bars are two standard errors of the mean."""
    figure = new_figure()
    seen, well, steps = panels = figure.subplots(1, 3)
    for mode, style in STYLES.items():
        line = [point for point in points if point.visibility == mode]
        widths, errors = [p.fov_width for p in line], [2 * p.standard_error for p in line]
        seen.errorbar(widths, [p.truly_seen for p in line], errors, capsize=3, **style)
        well.plot(widths, [p.well_seen for p in line], **style)
        steps.plot(widths, [p.steps for p in line], **style)
    seen.set(title="Truly seen", ylabel="% of targets", ylim=(0, 104))
    well.set(
        title=f"Truly seen within {max_incidence:g}° of the normal", ylabel="% of targets", ylim=(0, 104)
    )
    steps.set(title="Length of the mission", ylabel="steps", ylim=(0, None))
    widths = sorted({point.fov_width for point in points})
    for panel in panels:
        panel.set(xscale="log", xlabel="FOV width (m)")
        panel.set_xticks(widths, [f"{width:g}" for width in widths])
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    figure.legend(*well.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    trials = " to ".join(map(str, sorted({min(p.trials for p in points), max(p.trials for p in points)})))
    figure.suptitle(f"{structure}: mean of {trials} trials, judged by ray casting", parse_math=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
