"""The markers of a scene."""

import numpy as np
import pytest
from mesh_files import scene_for
from surveys import sheet, slope

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.onboard.frames import Placement

drawing = pytest.importorskip("deepc_inspection.ros.drawing", exc_type=ImportError)


def test_a_facet_with_no_area_is_drawn_as_a_wire(tmp_path):
    cable = Mesh.of_segments(np.array([[[2, 0, 5], [11, 0, 9.0]]]))
    scene, _ = scene_for(tmp_path, Mesh.join([sheet(slope), box((-2, -2, -2), (2, 2, 5)), cable]))
    drawn = {
        marker.ns: np.array([[point.x, point.y, point.z] for point in marker.points])
        for marker in drawing.meshes(scene, Placement())
    }
    for name in ("structure", "ground"):
        assert Mesh(drawn[name], np.arange(len(drawn[name])).reshape(-1, 3)).areas.min() > 0.01
    assert [11, 0, 9] in drawn["wires"].tolist()
