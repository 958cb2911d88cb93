"""What the launch files decide: their arguments, which nodes start with which parameters, and what ends them.

It needs no ROS. `ros/launch_actions.py` hands it to `ros2 launch`, and the tests start nodes from it.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from time import strftime
from typing import Any

import yaml

from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.parameter_files import parameters_for, read_sections

PACKAGE = "deepc_inspection"
BAD_INPUT = 2
STOPPING_S = 40  # on Ctrl-C the vehicle first flies to a hover, and then the run folder is written
BRIDGES = ("mavlink_bridge", "topic_bridge")

# By name: the default and the meaning.
_SHARED = {
    "out": ("", "The run folder, with the rosbag2 in bag/. Default: a new one in runs/, or the resumed one"),
    "resume": ("", "The run folder of a mission to go on with"),
    "params": ("", "A parameter file, which adds to the defaults"),
    "namespace": ("", "For the nodes, their topics and their TF frames"),
    "use_sim_time": ("", "Whether the nodes follow a simulated clock. Default: only in simulation"),
}
ARGUMENTS = {
    "sim": {
        "mission": ("", "The mission file. Default: the built-in mission"),
        "plant": ("", "linear, rotorpy or gazebo. Default: the mission's"),
        "rviz": ("true", "Show RViz. With false, the launch exits at the mission's end"),
        "speed": ("", "Simulated seconds in each real one, at most. Default: 1"),
        **_SHARED,
    },
    "deploy": {
        "mission": ("", "The mission file. Needed, unless a mission is resumed"),
        "autopilot": ("mavlink", "The name of a profile in config/autopilots, or a profile file of your own"),
        "url": (
            "",
            "For mavlink: udpin:HOST:PORT, udpout:HOST:PORT or a serial device. Default: the profile's",
        ),
        **_SHARED,
    },
}


@dataclass(frozen=True)
class Process:
    """One node. Its name is that of its executable."""

    executable: str
    namespace: str
    parameters: dict[str, Any]
    remappings: dict[str, str]
    package: str = PACKAGE
    arguments: list[str] = field(default_factory=list)

    def write_parameters(self, folder: Path) -> Path:
        """Each text is quoted, so that a folder called 2025 stays a text."""
        lines = [f"    {name}: {_yaml(value)}\n" for name, value in self.parameters.items()]
        path = folder / f"{self.executable}.yaml"
        path.write_text("".join(["/**:\n  ros__parameters:\n", *lines]), encoding="utf-8")
        return path


@dataclass(frozen=True)
class Launch:
    """In a `simulated` one no node can do without the others. A real vehicle's bridge must outlive them."""

    processes: list[Process]
    simulated: bool

    def is_ended_by(self, status: int) -> bool:
        """Whether a node's exit with this status stops the other nodes of this launch, and only those."""
        return self.simulated or status == BAD_INPUT


def describe(kind: str, given: Mapping[str, str], share: Path, within: str = "") -> Launch:
    """`kind` is a key of `ARGUMENTS`, and `share` is the folder that holds config/ and rviz/.

    `within` is the namespace that an including launch has pushed.
    """
    values = {name: given.get(name, default) for name, (default, _) in ARGUMENTS[kind].items()}
    namespace = values["namespace"].strip("/")
    if namespace and not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", namespace, re.ASCII):
        raise BadInput(
            f"namespace is {namespace}, but must be words of letters, digits and _, with / between"
        )
    stamp = "-".join(filter(None, [strftime("%Y%m%d-%H%M%S"), *namespace.split("/")]))
    values["out"] = values["out"] or values["resume"] or f"runs/{stamp}"
    folders = {name: values[name] for name in ("out", "resume") if values[name]}
    mission = folders | ({"mission_file": values["mission"]} if values["mission"] else {})
    own = _simulation(values, mission) if kind == "sim" else _vehicle(values, mission, share)
    own |= {"recorder": folders | own.get("recorder", {}), "markers": {}}

    files = [share / "config" / f"{kind}_nodes.yaml", *map(Path, filter(None, [values["params"]]))]
    layers = [read_sections(file, "params") for file in files]
    if kind == "deploy":
        ((pattern, profile),) = read_sections(_profile(values["autopilot"], share), "autopilot").items()
        layers.insert(1, {f"/{pattern.split('/')[-1]}": profile})
    whole = "/".join(filter(None, [within.strip("/"), namespace]))
    common: dict[str, Any] = {"frame_prefix": f"{namespace}/"} if namespace else {}
    clock = {"use_sim_time": _truth(values, "use_sim_time")} if values["use_sim_time"] else {}
    # A simulator keeps a clock of its own. A real vehicle's comes from outside, if it is simulated at all.
    remappings = {"/clock": "clock"} if namespace and kind == "sim" else {}
    processes = []
    for name, parameters in own.items():
        from_files = {
            key: value for layer in layers for key, value in parameters_for(layer, whole, name).items()
        }
        if "mission_file" in parameters:
            from_files.pop("mission", None)
        processes.append(Process(name, namespace, common | from_files | parameters | clock, remappings))
    if kind == "sim" and _truth(values, "rviz"):
        view = ["-d", str(share / "rviz" / "inspection.rviz"), "-f", common.get("frame_prefix", "") + "map"]
        processes.append(
            Process("rviz2", namespace, {"use_sim_time": True} | clock, remappings, "rviz2", view)
        )
    return Launch(processes, simulated=kind == "sim")


def _simulation(values: Mapping[str, str], mission: dict[str, Any]) -> dict[str, dict[str, Any]]:
    mission = mission | ({"vehicle.plant": values["plant"]} if values["plant"] else {})
    try:
        speed = {"speed": float(values["speed"])} if values["speed"] else {}
    except ValueError:
        raise BadInput(f"speed is {values['speed']}, but must be a number") from None
    ending = {"exit_when_done": not _truth(values, "rviz")}
    return {"plant_sim": mission | speed, "data_collector": mission, "planner": mission, "recorder": ending}


def _vehicle(values: Mapping[str, str], mission: dict[str, Any], share: Path) -> dict[str, dict[str, Any]]:
    if not values["mission"] and not values["resume"]:
        raise BadInput("give mission:=FILE, or resume:=DIR: a real vehicle has no built-in structure")
    profile = _profile(values["autopilot"], share)
    nodes = [pattern.split("/")[-1] for pattern in read_sections(profile, "autopilot")]
    if len(nodes) != 1 or nodes[0] not in BRIDGES:
        raise BadInput(f"autopilot: {profile} must hold the ros__parameters of {' or '.join(BRIDGES)}")
    return {
        nodes[0]: {"url": values["url"]} if values["url"] else {},
        "data_collector": mission,
        "planner": mission,
    }


def _profile(name: str, share: Path) -> Path:
    profiles = {path.stem: path for path in sorted(share.glob("config/autopilots/*.yaml"))}
    if not (path := profiles.get(name, Path(name))).is_file():
        raise BadInput(f"autopilot: there is no file {path}. Give one of {', '.join(profiles)}, or a file")
    return path


def _truth(values: Mapping[str, str], name: str) -> bool:
    if (word := values[name].lower()) not in ("true", "1", "false", "0"):
        raise BadInput(f"{name} is {values[name]}, but must be true or false")
    return word in ("true", "1")


def _yaml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    style = '"' if isinstance(value, str) else None
    return (
        yaml.safe_dump(value, default_style=style, width=2**30, allow_unicode=True)
        .removesuffix("...\n")
        .strip()
    )
