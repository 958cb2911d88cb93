"""Data-driven predictive planning and control for aerial 3D inspection.

The names in `__all__` are the public API, and keep working from release to release. Every module path
is internal. The names load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deepc_inspection.errors import BadInput, InspectionError
    from deepc_inspection.mission.flight import fly
    from deepc_inspection.mission.run import Run
    from deepc_inspection.mission.run_folder import write_run_folder
    from deepc_inspection.mission.summary import summarize
    from deepc_inspection.mission_file import load_settings
    from deepc_inspection.report import write_report
    from deepc_inspection.settings import Settings

__version__ = "0.2.0"

__all__ = [
    "BadInput",
    "InspectionError",
    "Run",
    "Settings",
    "fly",
    "load_settings",
    "summarize",
    "write_report",
    "write_run_folder",
]

_MODULES = {
    "BadInput": "errors",
    "InspectionError": "errors",
    "Run": "mission.run",
    "Settings": "settings",
    "fly": "mission.flight",
    "load_settings": "mission_file",
    "summarize": "mission.summary",
    "write_report": "report",
    "write_run_folder": "mission.run_folder",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
