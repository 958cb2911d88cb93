"""Repair against meshes whose right winding is known because they were made here."""

import json

import numpy as np
import pytest
from mesh_files import moved, rewound, scene_for

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge, dome
from deepc_inspection.scene.formats import read_model
from deepc_inspection.scene.repair import repair

CUBE = box((0, 0, 0), (4, 4, 4), cell=2)
PANEL = Mesh(np.array([[9, 0, 2], [12, 0, 2], [12, 2, 3], [9, 2, 3.0]]), np.array([[0, 1, 2], [0, 2, 3]]))


def loose(mesh):
    """The facets shrunk a little, so that no two share a vertex."""
    corners = 0.9999 * mesh.vertices[mesh.faces] + 0.0001 * mesh.centroids[:, None]
    return Mesh(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))


SHAPES = {
    "closed": CUBE,
    "dome": dome(24, 6),
    "hemisphere": moved(dome(24, 6), scale=[1, 1, 0.5]),
    "bridge": bridge(),
    "tube": Mesh(CUBE.vertices, CUBE.faces[np.abs(CUBE.normals[:, 2]) < 0.5]),
    "overlapping": Mesh.join([CUBE, moved(CUBE, 1.5)]),
    "loose": loose(CUBE),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_backward_facets_are_reversed_and_counted(name, share):
    given = rewound(SHAPES[name], share)
    count = (given.faces != SHAPES[name].faces).any(axis=1).sum()
    mended = repair(given)
    assert np.allclose(mended.mesh.normals, SHAPES[name].normals)
    assert mended.repairs == ([f"reversed {count} facets wound backwards"] if count else [])


@pytest.mark.parametrize("panel", [PANEL, rewound(PANEL)], ids=["up", "down"])
@pytest.mark.parametrize("beside", [[], [CUBE], [rewound(CUBE)]], ids=["alone", "cube", "reversed cube"])
def test_a_one_sided_sheet_keeps_its_side(panel, beside):
    assert np.allclose(repair(Mesh.join([panel, *beside])).mesh.normals[:2], panel.normals)


def test_a_pit_keeps_its_winding_when_asked(tmp_path):
    pit = moved(dome(12, 4), scale=[1, 1, -1])
    scene, report = scene_for(tmp_path, pit, structure__keep_winding=True)
    assert np.allclose(scene.structure.normals, pit.normals) and not report.repairs


def test_a_two_sided_solid_keeps_its_outside_and_a_two_sided_sheet_both(tmp_path):
    scene, report = scene_for(tmp_path, Mesh.join([rewound(CUBE), CUBE, PANEL, rewound(PANEL)]))
    assert np.allclose(scene.structure.normals, np.vstack([CUBE.normals, PANEL.normals, -PANEL.normals]))
    assert report.repairs == ["dropped 48 facets that duplicated others"]


def test_targets_keep_the_files_order_through_every_repair(tmp_path):
    a, b, _ = CUBE.faces[0]
    junk = Mesh(CUBE.vertices, np.array([[a, a, b], [a, b, b], CUBE.faces[7]]))
    mesh = Mesh.join([junk, moved(CUBE, 1, 0.5), rewound(CUBE, 0.3)])
    scene, report = scene_for(tmp_path, mesh, "facet,reward\n90,1\n58,2\n1,3\n10,4\n2,5\n")
    assert scene.rewards.tolist() == [1, 7, 3, 4]
    assert np.allclose(scene.structure.centroids[scene.facets[[0, 1, 3]]], mesh.centroids[[90, 58, 10]])
    assert np.allclose(scene.structure.normals[scene.facets[:3]], [*CUBE.normals[[39, 7]], [0, 0, 0]])
    assert len(scene.structure.faces) == 48 + 2
    assert len(report.repairs) == 4 and len(report.warnings) == 3


def test_inner_shells_leave_the_surface_but_stay_solid(tmp_path):
    nested = Mesh.join([moved(CUBE, 1.5, 0.25), CUBE, rewound(moved(CUBE, 1, 0.5))])
    scene, report = scene_for(tmp_path, nested, "all")
    assert scene.rewards.sum() == pytest.approx(CUBE.areas.sum())
    assert scene.solid.mesh.areas.sum() == pytest.approx(nested.areas.sum())
    assert report.repairs == ["left 96 facets of inner shells out of the surface"]


def test_a_part_that_can_be_seen_through_an_opening_is_no_inner_shell():
    shed = Mesh(CUBE.vertices, CUBE.faces[CUBE.normals[:, 0] < 0.5])
    assert not repair(Mesh.join([shed, moved(CUBE, 1, 0.25)])).sealed.any()


def test_a_cable_of_no_area_still_blocks_flight(tmp_path):
    cable = Mesh(np.array([[4, 2, 4], [24, 2, 4], [14, 2, 4.0]]), np.array([[0, 1, 2]]))
    scene, _ = scene_for(tmp_path, Mesh.join([cable, CUBE]), "random:48")
    assert scene.solid.nearest(np.array([[20, 2, 4.5]]))[0] == pytest.approx(0.5)
    assert (scene.structure.areas[scene.facets] > 0).all()


def test_the_reference_missions_are_wound_as_they_came(shared):
    cases = (shared / "cases/cases.jsonl").read_text().splitlines()
    for name in {json.loads(case)["mesh"] for case in cases}:
        model = read_model(shared / "structures" / name)
        given = Mesh(model.vertices, model.faces)
        assert (repair(given).mesh.normals * given.normals).sum(axis=1).min() >= 0, name
