"""python -m benchmarks REFERENCE_DATA [NAME ...]: run the benchmarks, and print their figures as JSON."""

import argparse
import importlib
import json
import sys
import time
from pathlib import Path

from deepc_inspection.threads import default_to_one_thread

NAMES = (
    "cases", "domes", "weather", "photos", "surveys", "departures", "structures", "coverage", "scale",
    "sites", "outputs", "logs", "learning", "peer", "solvers", "study", "ros", "mavlink", "gazebo",
    "reconstruction", "lidar",
)  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "shared", type=Path, help="a folder with referee.py, cases/, structures/ and flights/"
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; by default all")
    arguments = parser.parse_args()
    if not (arguments.shared / "referee.py").is_file():
        parser.error(f"there is no referee.py in {arguments.shared}")
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    default_to_one_thread()
    for name in arguments.names or NAMES:
        began = time.perf_counter()
        figures = importlib.import_module(f"benchmarks.{name}").measure(arguments.shared.resolve())
        print(json.dumps({name: figures}, indent=1, default=float), flush=True)
        print(f"{name} took {time.perf_counter() - began:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
