"""From flags to the overrides that `load_settings` takes."""

import argparse

from deepc_inspection.cli.parser import SETTING_FLAGS
from deepc_inspection.errors import BadInput


def read_overrides(arguments: argparse.Namespace) -> dict[str, str]:
    """The text of --set and of each setting flag, by "section.key". Of repeated --set, the last counts."""
    overrides = {}
    for assignment in arguments.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise BadInput(f"--set {assignment}: write section.key=value, such as limits.speed=2")
        overrides[name.strip()] = value
    for flag, name, _, _ in SETTING_FLAGS:
        value = getattr(arguments, name, None)
        if value is not None and overrides.setdefault(name, value) != value:
            raise BadInput(f"{flag} {value} contradicts --set {name}={overrides[name]}: give one of them")
    return overrides
