"""One tick of a simulated mission as an MIQP, for solvers and tools outside this package."""

import numpy as np

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.halfspaces import hull_faces
from deepc_inspection.mission.flight import Flight
from deepc_inspection.p1.model import Model
from deepc_inspection.p1.printed import PaperProblem
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.exact import polish
from deepc_inspection.p1.solvers.shortlist import make_shortlist
from deepc_inspection.prediction.hankel import hankel_blocks
from deepc_inspection.signals import POSITION

# Binaries for "in view" and for the hull: about 5 times the built-in mission's, and 100 MB of text.
MAX_PAPER_BINARIES = 300_000


def fly_to(flight: Flight, step: int) -> None:
    """Fly until the planner has planned from the sample of `step`."""
    if step < 0:
        raise BadInput(f"--step is {step}; allowed: 0 or more")
    if not any(tick.step == step for tick, _ in flight.ticks()):
        raise BadInput(f"--step is {step}, but the mission ends at step {flight.progress.ticks[-1].step}")


def compact_model(flight: Flight) -> Model:
    """The latest P1, as an exact solver with no warm start and no limit on size gets it."""
    problem = flight.prepare().problem
    if problem is None or (no_picture := polish(problem, ())) is None:
        raise BadInput("the planner found no motion within the limits at this step: choose another")
    return Compact(make_shortlist(problem, no_picture.objective, np.inf)).model


def paper_problem(flight: Flight) -> PaperProblem:
    """The paper's P1 after the latest tick: every target, and the data as they were collected."""
    settings, data, structure = flight.settings, flight.collect(), flight.scene.structure
    targets, past, outputs = flight.progress.targets, settings.deepc.past, data.outputs.shape[1]
    # The real ray's test has no printed form, so the paper's own stands in for it.
    mode = "bfe" if settings.visibility.mode == "ray" else settings.visibility.mode
    printed = settings.changed("visibility", mode=mode)
    facets, visibility = np.array([target.facet for target in targets]), flight.scene.visibility(printed)
    camera, marks, hull = visibility.camera, visibility.marks(facets), hull_faces(structure.vertices)
    binaries = settings.deepc.horizon * (marks[..., 0].size * len(camera.axes) * 6 + len(hull.offsets))
    if binaries > MAX_PAPER_BINARIES:
        raise BadInput(
            f"the paper's form of this mission has about {binaries:,} binaries, and the limit is "
            f"{MAX_PAPER_BINARIES:,}: choose fewer targets, or use --form compact"
        )

    hover = np.zeros(outputs + data.inputs.shape[1])
    hover[POSITION] = flight.progress.start
    samples = [np.r_[tick.state[:outputs], tick.command.input] for tick in flight.progress.ticks]
    recent = np.array([*[hover] * past, *samples][-past:])
    return PaperProblem(
        hankel=hankel_blocks(data.inputs, data.outputs, past, settings.deepc.horizon),
        past_inputs=recent[:, outputs:],
        past_outputs=recent[:, :outputs],
        input_bounds=kind_of(settings).input_bounds(settings.limits),
        camera=camera,
        marks=marks,
        facing=visibility.facing(structure.normals[facets, None], camera.axes),
        rewards=np.array([target.reward for target in targets]),
        inspected=np.array([target.status == "inspected" for target in targets]),
        hull=hull,
        w1=settings.cost.smoothness,
        w2=settings.cost.reward,
    )
