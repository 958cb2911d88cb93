#!/usr/bin/env python3
"""Set up, then run the tests. Arguments go to pytest; --shared DIR adds the tests on reference data."""

import argparse
import os
from pathlib import Path

from environment import ROOT, install, run_module

if __name__ == "__main__":
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--shared", type=Path)
    known, others = parser.parse_known_args()
    # As a word of its own, pytest would take the folder for the place to look for tests.
    shared = [f"--shared={known.shared.resolve()}"] if known.shared else []
    install(["all", "test"])
    os.chdir(ROOT)
    run_module(
        "pytest", [*shared, "--numprocesses=auto", "--dist=loadfile", "--no-loadscope-reorder", *others]
    )
