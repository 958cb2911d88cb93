"""Far enough from an earlier picture:  γ[i,τ] = 1 only if p(τ) is outside a cone round the ray to that one.

The cone's half-angle is `quality.parallax`, or nearly the viewpoint's own angle if that is less: the tour
then counts on a later picture. Outside the cone is taken as beyond its tangent plane on the viewpoint's side.
"""

import numpy as np

from deepc_inspection.camera.tally import PARALLAX_ALLOWANCE
from deepc_inspection.geometry.halfspaces import Halfspaces, perpendicular, unit
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def parallax(now: Situation) -> Term:
    earlier, centroids = now.ahead.candidates.earlier, now.visibility.centroids[now.facets]
    if not (applies := earlier.any(axis=1)).any():
        return Term()
    to_eye = now.ahead.candidates.viewpoints - centroids
    own = np.arccos(np.clip((unit(to_eye) * earlier).sum(axis=1), -1, 1))
    doubt = 2 * now.ahead.candidates.margins / np.linalg.norm(to_eye, axis=1)
    angle = np.minimum(np.radians(now.settings.quality.parallax) + doubt, own - PARALLAX_ALLOWANCE / 2)[
        :, None
    ]
    normals = earlier * np.sin(angle) - perpendicular(earlier, to_eye) * np.cos(angle)
    offsets = (normals * (centroids - now.forecast.origin)).sum(axis=1)
    return Term(
        region=Halfspaces(normals[:, None], np.where(applies & (angle[:, 0] > 0), offsets, np.inf)[:, None])
    )
