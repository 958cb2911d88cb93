"""The run folder's files, the share of area seen, and the choice of a folder."""

import csv
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from sample_run import LOOK_NORTH, SURVEY, sample_run, tick_at

from deepc_inspection.camera.surface_record import OUT_OF_REACH
from deepc_inspection.camera.visibility import View
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.coverage import SEEN
from deepc_inspection.mission.run_folder import write_run_folder
from deepc_inspection.mission.storage import choose_folder
from deepc_inspection.mission.summary import summarize
from deepc_inspection.planning.ledger import Target
from deepc_inspection.settings import Settings
from deepc_inspection.signals import Command

PICTURE_AT_4_M = 5.5 * 4 / 6.5


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_survey_coordinates_keep_every_digit(tmp_path):
    run = sample_run(SURVEY)
    write_run_folder(run, tmp_path)
    mesh = trimesh.load(tmp_path / "structure.ply", process=False)
    assert np.array_equal(mesh.vertices, run.scene.structure.vertices)
    assert np.array_equal(mesh.faces, run.scene.structure.faces)
    flown = [[float(row[axis]) for axis in "xyz"] for row in rows(tmp_path / "flight.csv")]
    assert np.array_equal(flown, run.positions)
    assert [list(row.values()) for row in rows(tmp_path / "targets.csv")][1:] == [
        ["5", repr(1 / 3), "inspected", "4", ""],
        ["7", "5.0", "unreachable", "", "faces the floor"],
        ["9", "1.0", "pending", "", ""],
    ]
    assert not (tmp_path / "track.csv").exists()


def test_summary_has_the_figures_and_settings_that_load_again(tmp_path):
    write_run_folder(sample_run(), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    expected = {"format_version": 1, "outcome": "out_of_steps", "steps": 4, "inspected": 2, "pending": 1}
    assert expected.items() <= summary.items()
    assert (summary["path_m"], summary["least_clearance_m"]) == pytest.approx((5, 4))
    assert Settings(**summary["settings"]) == Settings()


def test_velocity_commands_leave_u4_zero_and_come_with_a_track(tmp_path):
    ticks = [replace(tick, command=Command(np.array([1.0, 2, 3]), LOOK_NORTH)) for tick in sample_run().ticks]
    track = np.column_stack(
        [np.linspace(0, 3.5, 71), np.linspace([5, -4, 10, 1, 1, 0], [10, -4, 10, 1, 1, 0], 71)]
    )
    write_run_folder(
        sample_run(settings=Settings(vehicle={"plant": "rotorpy"}), ticks=ticks, track=track), tmp_path
    )
    assert [float(rows(tmp_path / "flight.csv")[0][f"u{n}"]) for n in range(1, 5)] == [1, 2, 3, 0]
    assert np.array_equal(np.loadtxt(tmp_path / "track.csv", delimiter=",", skiprows=1), track)


@pytest.mark.parametrize("text", ["=1+1", " @SUM(A1)", '+"x",\ny', "-2"])
def test_text_is_never_a_formula(tmp_path, text):
    write_run_folder(sample_run(reason=text), tmp_path)
    assert rows(tmp_path / "targets.csv")[2]["reason"] == "'" + text


def test_an_inspection_still_points_at_its_row_when_steps_were_skipped():
    ticks = [tick_at(step, np.array([step, -4.0, 10])) for step in (0, 1, 5, 6)]
    run = sample_run(ticks=ticks, targets=[Target(3, 1.0, "inspected", 5)])
    assert [tick.step for tick in run.ticks] == [0, 1, 2, 3]
    assert run.positions[run.targets[0].step, 0] == 5


def test_a_run_pickles_after_its_scene_has_been_queried():
    run = sample_run()
    assert summarize(run) == summarize(pickle.loads(pickle.dumps(run)))


def test_clearance_is_measured_between_ticks():
    ticks = [tick_at(step, np.array([22.0, y, 10])) for step, y in enumerate((-3, 3))]
    assert sample_run(ticks=ticks, targets=[]).clearance[:, 1].min() == pytest.approx(2, abs=1e-3)


def test_a_broken_limit_is_said():
    assert summarize(sample_run())["breaches"] == []
    ticks = [tick_at(step, np.array(place)) for step, place in enumerate([(5, -4, 0.3), (5, -0.75, 5)])]
    assert summarize(sample_run(ticks=ticks, targets=[]))["breaches"] == [
        "The vehicle broke the clearance by 0.250 m at t = 0.7 s.",
        "The vehicle broke the floor or the geofence by 0.200 m at t = 0.0 s.",
    ]


@pytest.mark.parametrize("offset", [(0, 0, 0), SURVEY])
def test_area_seen_is_the_strip_that_the_pictures_sweep(offset):
    assert sample_run(offset).coverage.seen == pytest.approx(
        (PICTURE_AT_4_M + 5) * PICTURE_AT_4_M / 400, abs=0.004
    )


def test_area_not_seen_has_its_reason():
    one_picture = PICTURE_AT_4_M**2 / 400
    from_behind = sample_run(ticks=[tick_at(0, np.array([10.0, 4, 10]), LOOK_NORTH * [-1, 1])], targets=[])
    assert from_behind.coverage.shares[[View.OBLIQUE, SEEN]] == pytest.approx([one_picture, 0], abs=0.003)
    in_reach = np.pi * (6.5**2 + 2 * 2.75**2 - 4**2) / 400
    assert from_behind.coverage.shares[OUT_OF_REACH] == pytest.approx(1 - in_reach, abs=0.01)

    scene = replace(sample_run().scene, obstacles=box((10, -2, 0), (20, -1, 20)))
    half_hidden = sample_run(scene=scene, ticks=[tick_at(0, np.array([10.0, -4, 10]))], targets=[])
    assert half_hidden.coverage.shares[[View.HIDDEN, SEEN]] == pytest.approx([one_picture / 2] * 2, abs=0.003)


def test_area_is_that_of_the_region_when_there_is_one():
    settings = Settings(targets={"region": {"min": (0, -1, 0), "max": (20, 1, 10)}})
    assert sample_run(settings=settings).coverage.points[:, 2].max() <= 10


def test_a_folder_is_chosen_without_overwriting_or_creating(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert choose_folder(tmp_path) == tmp_path
    monkeypatch.setattr("deepc_inspection.mission.storage.strftime", lambda _: "noon")
    choose_folder(None).mkdir(parents=True)
    assert not choose_folder(None).exists()
    (tmp_path / "file").touch()
    for taken, cause in ((tmp_path, "not empty"), (tmp_path / "file" / "run", "not a folder")):
        with pytest.raises(BadInput, match=cause):
            choose_folder(taken)
