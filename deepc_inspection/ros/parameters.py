"""Mission settings as ROS parameters, generated from their one declaration."""

import json
from pathlib import Path
from typing import Any

from deepc_inspection.mission.resume import load_mission
from deepc_inspection.ros.node import InspectionNode
from deepc_inspection.settings import Settings
from deepc_inspection.settings.section import Section


def path_option(node: InspectionNode, name: str, description: str) -> Path | None:
    text = node.option(name, "", description)
    return Path(text).expanduser().absolute() if text else None


def resume_folder(node: InspectionNode) -> Path | None:
    return path_option(node, "resume", "The run folder of a mission to go on with")


def out_folder(node: InspectionNode) -> Path | None:
    """Where to write. A resumed mission goes on in its own folder, unless another is given."""
    out = path_option(node, "out", "The run folder. Default: the resumed one, else nothing is saved")
    return out or resume_folder(node)


def lockstep_option(node: InspectionNode) -> bool:
    return node.option("lockstep", False, "The simulator's clock waits at each tick for that tick's command")


def mission_settings(node: InspectionNode) -> Settings:
    """The file named by the parameter `mission_file`, overridden by parameters such as `limits.speed`.

    Every setting is then declared, read-only, with its description and the value in force.
    """
    if short := node.take_parameter("mission"):
        node.given["mission_file"] = short
    path = path_option(
        node, "mission_file", "Also set as mission. Default: the built-in or the resumed mission"
    )
    overrides: dict[str, Any] = {}
    for name, value in node.given.items():
        if name.count(".") == 1:
            overrides[name] = value
        elif name.count(".") > 1 and not name.startswith("qos_overrides."):
            box, corner = name.rsplit(".", 1)
            overrides.setdefault(box, {})[corner] = node.take_parameter(name)
    settings = load_mission(path, overrides, resume_folder(node))[0]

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
