"""ROS parameter files, read so that a later file outranks an earlier one whatever their wildcards."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from deepc_inspection.errors import BadInput
from deepc_inspection.textfiles import decode

Sections = dict[str, dict[str, Any]]


class _Loader(yaml.SafeLoader):
    """ROS takes 1e-3 for a number, and a date or null for a text."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)
for _kind in ("timestamp", "null"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", lambda _, node: str(node.value))


def read_sections(path: Path, argument: str) -> Sections:
    """By pattern of node names, parameters by their dotted names. `argument` is what named the file."""
    try:
        content = yaml.load(decode(path.read_bytes(), path), _Loader)
    except OSError as error:
        raise BadInput(f"{argument}: there is no file {path} to read: {error.strerror}") from error
    except yaml.YAMLError as error:
        raise BadInput(f"{argument}: {path} is not YAML: {error}") from error
    try:
        return dict(_sections(content or {}, ""))
    except AttributeError:
        raise BadInput(
            f"{argument}: {path} must hold node names, each with ros__parameters under it"
        ) from None


def parameters_for(sections: Sections, namespace: str, node: str) -> dict[str, Any]:
    """A section that names a node with no namespace is for that node in any: the launch chooses that."""
    parameters = {}
    for pattern, values in sections.items():
        wild = re.escape(pattern).replace(r"/\*\*", r"(/\w+)*").replace(r"\*", r"\w+")
        if any(re.fullmatch(wild, name) for name in (f"/{node}", f"/{namespace}/{node}")):
            parameters.update(values)
    return parameters


def _sections(content: Any, above: str) -> list[tuple[str, dict[str, Any]]]:
    found = []
    for name, below in content.items():
        if name == "ros__parameters":
            found.append((above, _dotted(below or {}, "")))
        else:
            found += _sections(below, f"{above}/{str(name).strip('/')}")
    return found


def _dotted(values: Mapping[str, Any], above: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        flat |= _dotted(value, f"{above}{name}.") if isinstance(value, dict) else {f"{above}{name}": value}
    return flat
