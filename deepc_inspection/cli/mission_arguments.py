"""The mission that `run` and `check` were asked for: a file or saved progress, with the flags on top."""

import argparse
from typing import Any

from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.mission.progress import Progress, flatten, load_progress
from deepc_inspection.mission.run_folder import DATA_FILE
from deepc_inspection.mission_file import load_settings
from deepc_inspection.settings import Settings


def read_mission(arguments: argparse.Namespace) -> tuple[Settings, Progress | None]:
    """The settings, and with --resume the progress. Saved settings stand in for a missing mission file."""
    overrides = read_overrides(arguments)
    if arguments.resume is None:
        return load_settings(arguments.mission, overrides), None
    progress = load_progress(arguments.resume)
    saved: dict[str, Any] = {}
    if arguments.mission is None:
        saved = flatten(progress.settings)
        del saved["mission.max_steps"]  # it bounded one battery, not the mission
    if (arguments.resume / DATA_FILE).is_file():
        saved["deepc.data"] = arguments.resume / DATA_FILE
    return load_settings(arguments.mission, saved | overrides), progress
