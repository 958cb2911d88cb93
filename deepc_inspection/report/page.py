"""Fill the page's template. Jinja escapes every text, and the scripts never turn text into markup."""

from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from deepc_inspection.mission.progress import flatten
from deepc_inspection.mission.run import OUTCOMES, Run
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.mission.summary import summarize
from deepc_inspection.planning.ledger import Target
from deepc_inspection.report.charts import charts
from deepc_inspection.report.gallery import gallery, with_files
from deepc_inspection.report.view import view

PROOFS = {"picture": "the camera", "trigger": "only the trigger", "none": "nothing"}


def picture_cells(run: Run) -> list[list[str]]:
    """For each target: its picture's number in pictures.csv, resolution, blur, and what confirmed it."""
    numbers = {picture.step: number for number, picture in enumerate(run.pictures, 1)}

    def cells(target: Target) -> list[str]:
        if target.step not in numbers:
            return [""] * 4
        picture = run.pictures[numbers[target.step] - 1]
        gsd = "" if target.gsd is None else f"{1e3 * target.gsd:.2f}"
        blur = "" if target.blur is None else f"{target.blur:.2f}"
        return [f"{numbers[target.step]} {picture.file}".strip(), gsd, blur, PROOFS[picture.proof]]

    return [cells(target) if run.pictures else [] for target in run.targets]


def write_report(run: Run, folder: Path | str) -> Path:
    """Write report.html in `folder`, and give its path."""

    def asset(name: str) -> str:
        return (files(__package__) / name).read_text(encoding="utf-8")

    template = jinja2.Template(asset("page.html"), autoescape=True, undefined=jinja2.StrictUndefined)
    drawn = view(run)
    page = template.render(
        name=Path(run.settings.structure.mesh).name,
        outcome=OUTCOMES.get(run.outcome, run.outcome),
        summary=summarize(run),
        floor_warning=run.scene.floor_warning,
        settings=flatten(run.settings),
        data={
            "times": run.times.round(3).tolist(),
            "targets": [
                [int(target.facet), float(target.reward), target.status, target.step, target.reason, picture]
                for target, picture in zip(run.targets, picture_cells(run), strict=True)
            ],
            "view": drawn,
            "gallery": gallery(run, np.array(drawn["origin"])),
            "charts": charts(run),
        },
        style=asset("page.css"),
        scripts=[get_plotlyjs(), *map(asset, ("view.js", "gallery.js", "page.js"))],
    )
    path = Path(folder, "report.html")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, with_files(page, run.files) or page)
    return path
