"""From a YAML mission file and command-line overrides to validated settings."""

import difflib
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.shapes import BUILT_IN
from deepc_inspection.settings import Settings
from deepc_inspection.settings.section import Box, Point, Section
from deepc_inspection.textfiles import read_text

BUILT_IN_START = (10.0, 10.0, 1.0)
MAX_MISSION_MB = 1
MAX_VALUES = 200_000  # With every alias spelled out. A few lines of nested ones can stand for billions.
SECTIONS: dict[str, type[Section]] = {
    name: type(field.default)
    for name, field in Settings.model_fields.items()
    if isinstance(field.default, Section)
}
FIELDS = {
    f"{name}.{key}": field
    for name, section in SECTIONS.items()
    for key, field in section.model_fields.items()
}
SHAPE_LISTS = ("structure.obstacles", "structure.no_fly", "world.unmapped")


def load_settings(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings of a mission file, or of the built-in mission when there is neither file nor mesh.

    Args:
        overrides: values by "section.key", typed or as text from the command line. They replace the file's.
            Paths among them are relative to the working directory; those in the file, to the file.
    """
    given = _read(Path(path)) if path else {}
    for name, value in (overrides or {}).items():
        name = _known(name)
        given[name] = _tidy(name, _from_text(name, value), Path.cwd())
    if not path and "structure.mesh" not in given:
        given.setdefault("mission.start", BUILT_IN_START)
    sections: dict[str, dict[str, Any]] = {}
    for name, value in given.items():
        section, key = name.split(".")
        sections.setdefault(section, {})[key] = value
    try:
        return Settings.model_validate(sections)
    except ValidationError as error:
        complaints = dict(_explain(detail, given) for detail in reversed(error.errors()))
        raise BadInput("; ".join(reversed(complaints.values()))) from None


def allowed(name: str) -> str:
    """What the setting "section.key" accepts, in words."""
    field = FIELDS[name]
    kinds = _kinds(name)
    if name in SHAPE_LISTS:
        return "a list of mesh files and boxes {min: [x, y, z], max: [x, y, z]}"
    if name == "camera.pixels":
        return "[width, height], each a whole number from 16 to 100000"
    if choices := _choices(name):
        return "one of " + ", ".join(choices)
    words = {
        Box: "a box {min: [x, y, z], max: [x, y, z]}",
        Point: "three numbers [x, y, z]",
        bool: "true or false",
        int: "a whole number",
        float: "a number",
        Path: "a file",
    }
    bounds = [
        f"{sign} {getattr(bound, key):g}"
        for key, sign in (("gt", ">"), ("ge", "≥"), ("lt", "<"), ("le", "≤"))
        for bound in field.metadata
        if hasattr(bound, key)
    ]
    return f"{next((words[kind] for kind in kinds if kind in words), 'text')} {' and '.join(bounds)}".strip()


def _kinds(name: str) -> tuple[Any, ...]:
    annotation = FIELDS[name].annotation
    return (annotation,) if get_origin(annotation) in (None, tuple, Literal) else get_args(annotation)


def _choices(name: str) -> list[str]:
    return [str(choice) for kind in _kinds(name) if get_origin(kind) is Literal for choice in get_args(kind)]


class _Loader(yaml.BaseLoader):
    """Leaves scalars as text for the settings to type (YAML reads 010 as 8), and refuses repeated keys."""

    def construct_document(self, node: Any) -> Any:
        waiting, values = [node], 1
        while waiting:
            held = waiting.pop()
            if isinstance(held, yaml.CollectionNode):
                waiting += held.value if isinstance(held, yaml.SequenceNode) else chain(*held.value)
                values += len(held.value)
            if values > MAX_VALUES:
                raise yaml.MarkedYAMLError(
                    problem=f"with its aliases spelled out it is over the limit of {MAX_VALUES:,} values"
                )
        return super().construct_document(node)

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        mapping: dict[Any, Any] = {}
        for key_node, value_node in node.value:
            key = _spelling(self.construct_object(key_node))
            if key in mapping:
                raise yaml.MarkedYAMLError(problem=f"{key} is given twice", problem_mark=key_node.start_mark)
            mapping[key] = self.construct_object(value_node, deep=True)
        return mapping

    def construct_scalar(self, node: Any) -> Any:
        return None if node.style is None and node.value.lower() in ("", "~", "null") else node.value.strip()


def _parse(text: str, source: str) -> Any:
    text = text.translate(str.maketrans("“”‘’", "\"\"''"))
    try:
        return yaml.load(text.expandtabs(4), _Loader)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = ". Write paths with / or without double quotes" * ("double-quoted" in (error.context or ""))
        hint += ". Indent with spaces, not tabs" * ("\t" in text)
        raise BadInput(f"{source}{where}: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise BadInput(f"{source} is not YAML: {str(error).splitlines()[0]}") from None


def _read(path: Path) -> dict[str, Any]:
    """The file's values by "section.key"."""
    document = _parse(read_text(path, MAX_MISSION_MB), str(path))
    if not isinstance(document, dict):
        raise BadInput(f"{path} is not a mission file: it needs sections, such as 'structure:' or 'targets:'")
    version, current = document.pop("format_version", None), Settings.model_fields["format_version"].default
    if version not in (None, str(current), f"{current}.0"):
        raise BadInput(
            f"{path} has format_version {version}; this release reads {current}. "
            "If a newer release wrote it, upgrade deepc_inspection"
        )
    given = {}
    for section, content in document.items():
        if section in SECTIONS and not isinstance(content, dict | None):
            keys = ", ".join(SECTIONS[section].model_fields)
            raise BadInput(f"{path}: {section} is a section; indent 'key: value' lines below it, for {keys}")
        entries = (
            {f"{section}.{key}": value for key, value in (content or {}).items()}
            if section in SECTIONS
            else {section: content}
        )
        for name, value in entries.items():
            if _known(name, f"{path}: ") in given:
                raise BadInput(f"{path}: {name} is given twice")
            given[name] = _tidy(name, value, path.absolute().parent)
    return given


def _spelling(name: Any) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def _known(typed: str, source: str = "") -> str:
    """The declared name of a setting, or an error with the likeliest one."""
    name = _spelling(typed)
    if name in FIELDS:
        return name
    section, _, key = name.rpartition(".")
    close = (
        [known for known in FIELDS if known.endswith(f".{key}")]
        or difflib.get_close_matches(name, [*FIELDS, *SECTIONS], n=1, cutoff=0.8)
        or [known for known in FIELDS if known.split(".")[1] in key.split("_")]
        or [known for known in FIELDS if difflib.get_close_matches(key, [known.split(".")[1]], cutoff=0.75)]
    )
    if name in SECTIONS or not close:
        section = section or name
        names = SECTIONS[section].model_fields if section in SECTIONS else SECTIONS
        advice = f"{f'{section} has' if section in SECTIONS else 'The sections are'}: {', '.join(names)}"
    else:
        advice = f"Did you mean {' or '.join(close)}?"
    raise BadInput(f"{source}unknown setting {typed}. {advice}")


def _from_text(name: str, value: Any) -> Any:
    """A value from the command line, where lists and boxes are written as in YAML."""
    if not isinstance(value, str):
        return value
    if value.strip().startswith(("[", "{")):
        return _parse(re.sub(r"\b(min|max):(?=\S)", r"\1: ", value), name)
    return None if value.strip().lower() in ("", "null") else value.strip()


def _tidy(name: str, value: Any, folder: Path) -> Any:
    """Forgive letter case, points written as x,y,z and decimal commas; anchor paths at `folder`."""
    kinds = _kinds(name)
    if isinstance(value, BaseModel):
        return value
    if name in SHAPE_LISTS:
        shapes = value if isinstance(value, list | tuple) else [] if value is None else [value]
        return [
            _anchored(shape, folder) if isinstance(shape, str | Path) else _box(shape) for shape in shapes
        ]
    if Box in kinds and isinstance(value, dict):
        return _box(value)
    if not isinstance(value, str | Path):
        return value
    text = str(value)
    if type(None) in kinds and text.lower() == "none":
        return None
    if _choices(name):
        return text.lower()
    if Point in kinds:
        return _point(text)
    if name == "structure.mesh" and text.lower() in BUILT_IN:
        return text.lower()
    if name == "targets.select" and re.fullmatch(r"all|random\s*(:.*)?", text.lower()):
        return text.lower().replace(" ", "")
    if Path in kinds or name in ("structure.mesh", "targets.select"):
        return _anchored(text, folder)
    if float in kinds and re.fullmatch(r"[+-]?(0,\d+|\d+,(\d{1,2}|\d{4,}))", text):
        return text.replace(",", ".")
    return text


def _point(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip("()[] ")
    return (
        [part.strip().replace(",", ".") for part in text.split(";")]
        if ";" in text
        else re.split(r"\s*,\s*|\s+", text)
    )


def _box(value: Any) -> Any:
    return {key: _point(corner) for key, corner in value.items()} if isinstance(value, dict) else value


def _anchored(path: str | Path, folder: Path) -> str:
    try:
        found = folder / Path(path).expanduser()
        return str(found if found.exists() else folder / Path(str(path).replace("\\", "/")).expanduser())
    except RuntimeError:  # No such user, so the name is meant as it stands.
        return str(folder / path)
    except (OSError, ValueError) as error:
        raise BadInput(f"{str(path)[:200]!r} cannot be a file's name: {str(error)[:40]}") from None


def _explain(detail: Mapping[str, Any], given: Mapping[str, Any]) -> tuple[str, str]:
    """The name of what is wrong, and a sentence on it."""
    name = ".".join(map(str, detail["loc"][:2]))
    if detail["type"] == "value_error":
        reason = str(detail["ctx"]["error"])
        return reason, reason if reason.startswith(name) else f"{name}: {reason}"
    shown = "empty" if given.get(name) is None else str(given[name]).replace("'", "")[:200]
    return name, f"{name} is {shown}, but must be {allowed(name)}"
