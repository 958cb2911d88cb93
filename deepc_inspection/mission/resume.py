"""The mission that was asked for: a file or saved progress, with overrides on top."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from deepc_inspection.mission.progress import Progress, flatten, load_progress
from deepc_inspection.mission.run_folder import DATA_FILE
from deepc_inspection.mission_file import load_settings
from deepc_inspection.settings import Settings


def load_mission(
    path: Path | None, overrides: Mapping[str, Any], resume: Path | None
) -> tuple[Settings, Progress | None]:
    """The settings, and the progress in the folder `resume`. Without `path`, its saved settings are used."""
    if resume is None:
        return load_settings(path, overrides), None
    progress = load_progress(resume)
    saved: dict[str, Any] = {}
    if path is None:
        saved = flatten(progress.settings)
        del saved["mission.max_steps"]  # it bounded one battery, not the mission
    if (resume / DATA_FILE).is_file():
        saved["deepc.data"] = resume / DATA_FILE
    return load_settings(path, {**saved, **overrides}), progress
