"""The reference sites, and the picture that `check` draws."""

import json

import numpy as np
import pytest
from mesh_files import obj, save
from surveys import sheet, slope

from deepc_inspection.cli.parser import main
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.flight import fly
from deepc_inspection.mission_file import load_settings
from deepc_inspection.scene.build import build_scene


def keeps_clear(path, ground=None, solid=None, wires=None, **_):
    if ground:
        x, y, z = (path - ground["centre"]).T
        return (
            z > np.dot(ground["slope"], np.clip([x, y], -ground["half_width"], ground["half_width"])) + 0.9
        ).all()
    boxes, least = ([(solid["min"], solid["max"])], 0.9) if solid else (wires, 1)  # The wires run along x.
    return all(np.linalg.norm(path - np.clip(path, *ends), axis=1).min() >= least for ends in boxes)


def test_every_reference_site_gives_the_right_answer(shared, capsys):
    for line in (shared / "sites/expected.jsonl").read_text().splitlines():
        expected = json.loads(line)
        if {"ground", "wires", "solid"} & set(expected):
            run = fly(load_settings(None, {"structure.mesh": shared / "sites" / expected["file"]}))
            path = np.vstack(np.linspace(run.positions[:-1], run.positions[1:], 50))
            assert run.outcome == "complete" and keeps_clear(path, **expected), line
            continue
        flag = "--targets" if "targets" in expected else "--mesh"
        status = main(["check", flag, str(shared / "sites" / expected["file"]), "--json"])
        output, errors = capsys.readouterr()
        if status:
            assert f"line {expected['or_names_line']}" in errors, line
            continue
        found = json.loads(output)
        assert found["extents_m"] == pytest.approx(expected.get("extents_m", found["extents_m"]), rel=0.02), (
            line
        )
        assert found["targets"] == expected.get("targets", found["targets"]), line
        assert (
            expected["warns"] in " ".join(found["warnings"]) if "warns" in expected else not found["warnings"]
        ), line


def test_no_reference_structure_has_ground_or_draws_a_warning(shared):
    for path in (shared / "structures").iterdir():
        scene, report = build_scene(load_settings(None, {"structure.mesh": path}))
        assert scene.terrain is None and not report.warnings, path


def test_check_draws_the_site_and_keeps_a_name_as_text(tmp_path, capsys):
    site = Mesh.join([sheet(slope), box((-2, -2, -2), (2, 2, 5))])
    words = ["check", "--mesh", str(save(tmp_path / "a&b.obj", obj(site))), "--targets", "random:3"]
    assert main([*words, "--json", "--plot", str(tmp_path / "site.html")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["ground"] == "scanned" and np.allclose(found["ground_z_m"], [-8.4, 8.4], atol=0.1)
    page = (tmp_path / "site.html").read_text(encoding="utf-8")
    assert "a&amp;b.obj" in page
    assert all(f'"name":"{name}"' in page for name in ("structure", "ground", "floor", "start", "target"))
    assert main([*words, "--plot", words[2]]) == 2 and "must end in .html" in capsys.readouterr().err
