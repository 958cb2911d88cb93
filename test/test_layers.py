"""Imports point one way, and the public API is what it says."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import deepc_inspection

SOURCE = Path(deepc_inspection.__file__).parent

# A part may import only from the layers before its own.
LAYERS = [
    {"arrays", "columns", "errors", "threads"},
    {"pose"},
    {"signals", "textfiles"},
    {"correction", "settings", "tables"},
    {"command_kinds", "findings", "geometry"},
    {"camera", "mission_file", "prediction"},
    {"scene", "logs"},
    {"p1", "pictures", "sensing"},
    {"guidance"},
    {"planning", "vehicles"},
    {"mission"},
    {"report"},
    {"onboard", "study"},
    {"bags"},
    {"cli", "ros"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}
ROS = ("rclpy", "rcl_", "launch", "ament_", "tf2_", "tf_", "rosidl_", "builtin_interfaces")


def imports():
    """(part, file, dotted name) for every import, also those inside functions."""
    for path in SOURCE.rglob("*.py"):
        part = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((part, path, f"{node.module}.{alias.name}") for alias in node.names)


IMPORTS = list(imports())
INTERNAL = [
    (part, path, name.split(".")[1])
    for part, path, name in IMPORTS
    if name.startswith("deepc_inspection.") and not name.endswith(".__version__")
]


def test_imports_point_one_way():
    assert INTERNAL
    assert not [(path, used) for part, path, used in INTERNAL if used != part and LEVEL[used] >= LEVEL[part]]


def test_the_planner_cannot_see_a_plant():
    blind = ("planning", "guidance", "p1", "prediction", "scene", "camera", "geometry", "sensing")
    assert not [path for part, path, used in INTERNAL if part in blind and used == "vehicles"]


def test_only_the_nodes_import_ros():
    def is_ros(name):
        return name.startswith(ROS) or name.split(".")[0].endswith(("_msgs", "_srvs", "_msgs_py"))

    assert {part for part, _, name in IMPORTS if is_ros(name)} == {"ros"}


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "deepc_inspection", "run", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--max-steps" in shown.stdout and "argparse" in shown.stderr
    assert "numpy" not in shown.stderr and "pydantic" not in shown.stderr


@pytest.mark.parametrize("name", deepc_inspection.__all__)
def test_a_public_name_loads(name):
    assert getattr(deepc_inspection, name).__name__ == name


def test_the_version_is_the_same_everywhere():
    root, version = Path(__file__).parent.parent, deepc_inspection.__version__
    assert f'version="{version}"' in (root / "setup.py").read_text()
    assert f"<version>{version}</version>" in (root / "package.xml").read_text()
