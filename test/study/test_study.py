"""The Monte Carlo study: its judge, its files, resuming, and its workers."""

import csv
import json
import shutil
from importlib.util import find_spec

import numpy as np
import pytest

from deepc_inspection.cli.parser import main
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.study import experiment
from deepc_inspection.study.folder import read_results
from deepc_inspection.study.truth import blocked, incidences

pytest.importorskip("matplotlib")
STUDY = ["study", "bfe", "--trials", "1", "--widths", "22", "--seed", "3"]


def study(folder, *flags):
    return main([*STUDY, "--out", str(folder), *flags])


def rows(folder):
    with open(folder / "study.csv", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "out"
    assert study(folder, "--workers", "1") == 0
    return folder


@pytest.fixture
def lacking_two(finished, tmp_path):
    """The finished study without its first two flights."""
    folder = shutil.copytree(finished, tmp_path / "out")
    header, _, _, *rest = (folder / "study.csv").read_text().splitlines(keepends=True)
    (folder / "study.csv").write_text(header + "".join(rest))
    return folder


def test_the_judge_agrees_with_libigl_on_a_concave_structure():
    mesh, random = bridge(), np.random.default_rng(0)
    points = random.choice(mesh.centroids, 500)
    eyes = random.uniform([-5, -10, 0], [45, 10, 15], (500, 3))
    hidden = blocked(mesh.vertices[mesh.faces], eyes, points - eyes)
    assert 100 < hidden.sum() < 450
    assert (hidden == ~Surface(mesh).in_sight(eyes, points)).all()


@pytest.mark.parametrize(
    ("offset", "heading", "degrees"),
    [
        ((-3, 0, 0), 0, 0),
        ((-3, 1, 0), 0, np.degrees(np.arctan(1 / 3))),
        ((-3, 0, 1), 0, np.inf),  # the picture is wider than it is high
        ((-3, 0, 0), np.pi, np.inf),  # looking away
        ((-9, -1, 0), 0, np.inf),  # out of range
        ((-6, 0, 0), 0, np.inf),  # behind the post
        ((0.5, 0, 0), np.pi, np.inf),  # the facet's back, with nothing in between
    ],
)
def test_what_a_picture_shows(offset, heading, degrees):
    facet = Mesh(np.array([[0.0, 1, -1], [0, -1, -1], [0, 0, 2]]), np.array([[0, 1, 2]]))
    mesh = Mesh.join([facet, box((-5, -0.1, -3), (-4, 0.1, 3))])
    pose = np.array([offset], dtype=float), np.array([[heading, np.pi / 2]])
    shown = incidences(mesh.vertices[mesh.faces], np.array([0]), *pose, np.array([8, 4, 8]))
    assert shown[0, 0] == pytest.approx(degrees)


def test_the_cone_and_the_real_ray_see_every_target_of_the_dome(finished):
    none, bfe, cone, ray = rows(finished)
    assert list(none)[:6] == ["fov_width", "visibility", "trial", "targets", "truly_seen", "steps"]
    assert [row["visibility"] for row in (none, bfe, cone, ray)] == ["none", "bfe", "cone", "ray"]
    assert 10 <= int(ray["targets"]) <= 30
    assert ray["targets"] == ray["truly_seen"] == ray["true_claims"] == ray["well_seen"] == none["claimed"]
    assert cone["truly_seen"] == cone["true_claims"] == cone["targets"]
    assert int(none["truly_seen"]) < int(none["targets"])
    assert (finished / "study.png").read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_study_goes_on_where_it_stopped(finished, tmp_path, monkeypatch):
    results, flown = {result.case: result for result in read_results(finished / "study.csv")}, []

    def fly(_, case):
        flown.append(case.visibility)
        if len(flown) == 2:
            raise KeyboardInterrupt
        return results[case]

    monkeypatch.setattr(experiment.Experiment, "fly", fly)
    assert study(tmp_path, "--workers", "1") == 1
    assert rows(tmp_path) == rows(finished)[:1]
    assert study(tmp_path, "--workers", "1") == 0
    assert flown == ["none", "bfe", "bfe", "cone", "ray"] and rows(tmp_path) == rows(finished)


def test_worker_processes_fly_the_same_flights(finished, lacking_two):
    assert study(lacking_two, "--workers", "2") == 0
    assert rows(lacking_two) == rows(finished)


def test_a_dask_cluster_flies_the_same_flights(finished, lacking_two):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1, "threads_per_worker": 1}
    with distributed.LocalCluster(**local) as cluster:
        assert study(lacking_two, "--scheduler", cluster.scheduler_address) == 0
        assert sum(group.all_durations["compute"] for group in cluster.scheduler.task_prefixes.values()) > 0
    assert rows(lacking_two) == rows(finished)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--seed", "4"], "mission.seed = 3"),
        (["--mesh", "bridge"], "another structure"),
        (["--trials", "0"], "--trials"),
        (["--workers", "0"], "--workers"),
        (["--widths", "0.5"], "at least 1.27 m"),
        (["--widths", "nan"], "cannot be flown"),
        (["--widths", "wide"], "write metres"),
        (["--set", "visibility.mode=ray"], "chooses visibility.mode"),
        (
            ["--scheduler", "nonsense://127.0.0.1"],
            "no Dask scheduler" if find_spec("distributed") else "needs Dask",
        ),
    ],
)
def test_bad_input_changes_nothing(lacking_two, capsys, flags, complaint):
    before = rows(lacking_two)
    assert study(lacking_two, *flags) == 2
    assert complaint in capsys.readouterr().err and rows(lacking_two) == before


def test_a_newer_study_and_a_foreign_folder_are_refused(lacking_two, capsys):
    (lacking_two / "study.json").write_text(json.dumps({"format_version": 2}))
    assert study(lacking_two) == 2 and "upgrade" in capsys.readouterr().err
    (lacking_two / "study.json").unlink()
    assert study(lacking_two) == 2 and "not empty" in capsys.readouterr().err
