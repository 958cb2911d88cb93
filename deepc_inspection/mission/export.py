"""One tick of a simulated mission as an MIQP, for solvers and tools outside this package."""

import numpy as np

from deepc_inspection.camera.field_of_view import Camera
from deepc_inspection.camera.visibility import Visibility
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.airspace import convex_hull
from deepc_inspection.mission.flight import Flight
from deepc_inspection.p1.problem import Halfspaces
from deepc_inspection.p1.solvers.compact import Compact
from deepc_inspection.p1.solvers.exact import polish
from deepc_inspection.p1.solvers.model import Model
from deepc_inspection.p1.solvers.paper import PaperProblem
from deepc_inspection.p1.solvers.shortlist import make_shortlist
from deepc_inspection.planning.limits import input_bounds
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
    facets, camera = np.array([target.facet for target in targets]), Camera(settings.camera, settings.gimbal)
    marks = Visibility(structure, flight.scene.solid, camera, settings.visibility).marks(facets)
    hull = convex_hull(structure)
    planes = np.column_stack([hull.normals, (hull.normals * hull.centroids).sum(axis=1)])[hull.areas > 1e-9]
    planes = planes[np.unique(planes.round(6) + 0.0, axis=0, return_index=True)[1]]
    binaries = settings.deepc.horizon * (marks[..., 0].size * len(camera.axes) * 6 + len(planes))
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
        input_bounds=input_bounds(settings),
        camera=camera,
        marks=marks,
        normals=structure.normals[facets] * (settings.visibility.mode != "none"),
        rewards=np.array([target.reward for target in targets]),
        inspected=np.array([target.status == "inspected" for target in targets]),
        hull=Halfspaces(planes[:, :3], planes[:, 3]),
        w1=settings.cost.smoothness,
        w2=settings.cost.reward,
    )
