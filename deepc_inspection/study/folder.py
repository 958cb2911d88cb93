"""A study's folder: study.csv, whole after every flight, and study.json, which says what is being studied."""

import json
from pathlib import Path
from typing import Any

from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import fingerprint, flatten
from deepc_inspection.mission.run_folder import csv_text
from deepc_inspection.mission.storage import check_version, choose_folder, write_whole
from deepc_inspection.study.experiment import MODES, Case, Experiment, Result
from deepc_inspection.tables import read_table

FORMAT_VERSION = 1
TABLE_FILE, DESIGN_FILE, PLOT_FILE = "study.csv", "study.json", "study.png"


class StudyFolder:
    """Opens a new or empty folder, or one that holds part of the same study. Writes nothing until `add`."""

    def __init__(self, folder: Path, experiment: Experiment) -> None:
        self._folder = folder
        settings = json.loads(json.dumps(flatten(experiment.settings), default=str))
        # The structure is known by its triangles, wherever its file has moved to.
        self._design = {**settings, "structure.mesh": fingerprint(experiment.scene.structure)}
        self.results: dict[Case, Result] = {}
        if not (folder / DESIGN_FILE).exists():
            choose_folder(folder)
            return
        self._check_design(folder / DESIGN_FILE)
        if (folder / TABLE_FILE).exists():
            self.results = {result.case: result for result in read_results(folder / TABLE_FILE)}

    def add(self, result: Result) -> None:
        if not self.results:
            self._folder.mkdir(parents=True, exist_ok=True)
            design = {"format_version": FORMAT_VERSION, "design": self._design}
            write_whole(self._folder / DESIGN_FILE, json.dumps(design, indent=2) + "\n")
        self.results[result.case] = result
        rows = sorted(self.results.values(), key=lambda r: (r.fov_width, MODES.index(r.visibility), r.trial))
        write_whole(self._folder / TABLE_FILE, csv_text(Result._fields, rows))

    def _check_design(self, path: Path) -> None:
        try:
            saved = json.loads(path.read_bytes())
            check_version(path, saved["format_version"], FORMAT_VERSION)
            design = dict(saved["design"])
        except (ValueError, KeyError, TypeError):
            raise BadInput(f"{path} is damaged, or is not from a study: choose another folder") from None
        for name, value in design.items():
            if self._design.get(name, value) != value:
                was = "another structure" if name == "structure.mesh" else f"{name} = {value}"
                raise BadInput(f"{self._folder} holds a study with {was}: use the same, or another folder")


def read_results(path: Path) -> list[Result]:
    """The rows of a study.csv, also after a spreadsheet has saved it."""
    table = read_table(path, Result._fields)
    columns: dict[str, list[Any]] = {"fov_width": table.numbers("fov_width").tolist()}
    for name in ("visibility", "outcome"):
        columns[name] = [cell.lower() for cell in table.text(name)]
    for row, mode in enumerate(columns["visibility"]):
        if mode not in MODES:
            raise table.error(row, "visibility", f"is not one of {', '.join(MODES)}")
    cells = (columns.get(name) or table.integers(name).tolist() for name in Result._fields)
    return [Result(*row) for row in zip(*cells, strict=True)]
