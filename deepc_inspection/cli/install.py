"""`deepc-inspect install gazebo`: fetch the one optional part that pip cannot."""

import argparse

from deepc_inspection.vehicles.gazebo.installation import install, prefix


def main(_: argparse.Namespace) -> int:
    install()
    print(f"Gazebo is in {prefix()}. To try it: deepc-inspect run --plant gazebo")
    return 0
