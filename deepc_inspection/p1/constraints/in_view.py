"""In view:  ψ[i,φ,τ] = 1 only if Γφ (s_i − p(τ)) ≤ Δ, for all five faces of the pyramid."""

import numpy as np

from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.model import farthest
from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def in_view(now: Situation) -> Term:
    offsets = now.visibility.frame_offsets(now.facets, now.forecast.origin)
    return Term(
        frame=Halfspaces(
            -now.visibility.camera.normals, offsets - now.ahead.candidates.margins[:, None, None]
        )
    )


def as_printed(p1: Printed) -> None:
    """By a big-M for each half-space, where the paper multiplies two variables."""
    model, camera = p1.model, p1.given.camera
    faces = camera.normals[None, :, None, None]  # axes: i, φ, τ, the facet's points, the five faces
    depth = (faces * p1.given.marks[:, None, None, :, None]).sum(axis=-1) - camera.offsets
    big_m = np.maximum(depth + farthest(-faces, p1.reach[:, :, None, None]), 0)
    inside = model.binaries("inside", big_m.shape)
    model.at_most("half_space", depth - faces @ p1.p[:, None, None], big_m * (1 - inside))
    model.at_most("in_view", p1.psi[..., None, None], inside)
