"""Mission settings as ROS parameters, generated from their one declaration."""

import json
from pathlib import Path
from typing import Any

from deepc_inspection.mission_file import load_settings
from deepc_inspection.ros.node import InspectionNode
from deepc_inspection.settings import Section, Settings


def mission_settings(node: InspectionNode) -> Settings:
    """The file named by the parameter `mission`, overridden by parameters such as `limits.speed`.

    Every setting is then declared, read-only, with its description and the value in force.
    """
    path = node.option("mission", "", "The mission file. Default: the built-in mission")
    overrides: dict[str, Any] = {}
    for name, value in node.given.items():
        if name.count(".") == 1:
            overrides[name] = value
        elif name.count(".") > 1 and not name.startswith("qos_overrides."):
            box, corner = name.rsplit(".", 1)
            overrides.setdefault(box, {})[corner] = value
    settings = load_settings(Path(path).expanduser() if path else None, overrides)

    for section_name, section in settings:
        if not isinstance(section, Section):
            continue
        for key, value in section.model_dump(mode="json").items():
            field = type(section).model_fields[key]
            unit = field.json_schema_extra.get("unit") if isinstance(field.json_schema_extra, dict) else ""
            description = f"{field.description} [{unit}]" if unit else str(field.description)
            node.show_parameter(f"{section_name}.{key}", _parameter_value(value), description)
    return settings


def _parameter_value(value: Any) -> Any:
    """Parameters hold scalars and lists of numbers; anything else is shown as JSON."""
    numbers = isinstance(value, list) and value and all(isinstance(entry, float) for entry in value)
    return json.dumps(value) if isinstance(value, list | dict) and not numbers else value
