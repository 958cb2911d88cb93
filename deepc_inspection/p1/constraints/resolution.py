"""Fine enough:  γ[i,τ] = 1 only if ‖p − s_i‖ / (f·cos α) ≤ gsd, where α is the incidence.

That is a ball of diameter f·gsd which rests on the facet.
Towards the edges of a picture the ball is larger. A picture that counts on that keeps its orientation.
"""

import numpy as np

from deepc_inspection.camera.image import off_axis_gain
from deepc_inspection.camera.visibility import View
from deepc_inspection.p1.situation import ANY_ORIENTATION, Situation
from deepc_inspection.p1.term import Term


def resolution(now: Situation) -> Term:
    candidates, visibility = now.ahead.candidates, now.visibility
    if not (aimed := candidates.orientations != ANY_ORIENTATION).any():
        return Term(region=now.region_of(View.COARSE))
    to_eye = candidates.viewpoints - visibility.centroids[now.facets]
    gains = off_axis_gain(
        visibility.normals[now.facets], to_eye, visibility.camera.axes[candidates.orientations]
    )
    facing = ~aimed[:, None] | (candidates.orientations[:, None] == np.arange(len(visibility.camera.axes)))
    return Term(region=now.region_of(View.COARSE, np.where(aimed, gains, 1)), facing=facing)
