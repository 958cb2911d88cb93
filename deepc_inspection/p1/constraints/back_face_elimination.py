"""Back-face elimination:  b[i,φ] = 1 exactly when cφ · n_i ≤ 0.

`visibility.mode: cone` tightens the 0 to −sin of the angle from the axis to the pyramid's corner, so that
every ray of the picture meets the facet's front. `ray` leaves it to `incidence.py` and `line_of_sight.py`.
"""

from deepc_inspection.p1.printed import Printed
from deepc_inspection.p1.situation import Situation
from deepc_inspection.p1.term import Term


def back_face_elimination(now: Situation) -> Term:
    visibility = now.visibility
    return Term(facing=visibility.facing(visibility.normals[now.facets, None], visibility.camera.axes))


def as_printed(p1: Printed) -> None:
    p1.model.equal("back_face", p1.b, p1.given.facing)
