#!/usr/bin/env python3
"""Set up, then fly the built-in mission. Arguments go to `deepc-inspect run`."""

import sys

from environment import install, run_module

if __name__ == "__main__":
    values = {word.rpartition("=")[2] for word in sys.argv[1:]}
    install(sorted(values & {"gurobi", "scip", "rotorpy"}))
    run_module("deepc_inspection", ["run", *sys.argv[1:]])
