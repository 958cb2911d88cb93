"""`deepc-inspect export`: fly to a step, and write the problem that is posed there as an LP or MPS file."""

import argparse

from deepc_inspection.cli.overrides import read_overrides
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.export import compact_model, fly_to, paper_problem
from deepc_inspection.mission.flight import Flight
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.solvers.model_files import lp_text, mps_text
from deepc_inspection.p1.terms import paper_model

WRITERS = {".lp": lp_text, ".mps": mps_text}


def main(arguments: argparse.Namespace) -> int:
    path = arguments.out
    if path.suffix.lower() not in WRITERS:
        raise BadInput(f"--out {path}: the name must end in .lp or .mps")
    if path.exists():
        raise BadInput(f"{path} exists, and nothing is overwritten: choose another name or remove it")
    if not path.parent.is_dir():
        raise BadInput(f"--out {path}: there is no folder {path.parent}")
    flight = Flight(load_settings(arguments.mission, read_overrides(arguments)))
    fly_to(flight, arguments.step)
    model = paper_model(paper_problem(flight)) if arguments.form == "paper" else compact_model(flight)
    write_whole(path, WRITERS[path.suffix.lower()](model))
    print(
        f"{path}: {len(model.names):,} variables, {model.binary.sum():,} of them binary, "
        f"and {model.constraint_count:,} constraints"
    )
    return 0
