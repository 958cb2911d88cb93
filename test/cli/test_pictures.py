"""`deepc-inspect pictures`, with exiftool and pycolmap as the readers of what it writes."""

import csv
import json
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from picture_run import picture_run, program, write_card
from PIL import Image

from deepc_inspection import write_report, write_run_folder
from deepc_inspection.cli.parser import main

STEPS = [3, 6, 11, 15, 23, 26, 33, 37]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder, run = tmp_path_factory.mktemp("pictures"), picture_run(STEPS)
    write_run_folder(run, folder / "run")
    write_report(run, folder / "run")
    card = write_card(folder / "card", [*STEPS[:2], *STEPS[3:], 90])
    (card / "DCIM" / "._my shot 3.JPG").write_bytes(b"left by a Mac")
    (card / "broken.jpg").write_bytes(b"")
    before = {path: path.read_bytes() for path in card.rglob("*.*")}
    status = main(["pictures", str(folder / "run"), str(card), "--out", str(out := folder / "out")])
    return SimpleNamespace(**locals())


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_files_are_matched_and_the_target_without_one_is_listed(done):
    matched = {int(row["step"]): row["original"] for row in rows(done.out / "matches.csv")}
    assert matched == {step: f"DCIM/my shot {step}.JPG" * (step != 11) for step in STEPS}
    assert rows(done.out / "missing.csv") == [{"facet": str(done.run.targets[2].facet), "step": "11"}]
    assert done.status == 1 and "pictures/my_shot_15.JPG" in (done.out / "report.html").read_text()


def test_the_originals_are_untouched_and_the_copies_have_their_pixels(done):
    assert {path: path.read_bytes() for path in done.card.rglob("*.*")} == done.before
    original, copy = done.card / "DCIM" / "my shot 6.JPG", done.out / "pictures" / "my_shot_6.JPG"
    assert Image.open(original).tobytes() == Image.open(copy).tobytes()


def test_exiftool_reads_the_camera_the_place_and_the_angles(done):
    command = [
        program("exiftool"),
        "-json",
        "-n",
        "-validate",
        "-error",
        "-all",
        done.out / "pictures/my_shot_6.JPG",
    ]
    (tags,), row = json.loads(subprocess.check_output(command)), rows(done.folder / "run" / "pictures.csv")[1]
    place = [tags[f"GPS{name}"] for name in ("Latitude", "Longitude", "Altitude")]
    np.testing.assert_allclose(place, [float(row[key]) for key in ("lat", "lon", "alt")], rtol=0, atol=1e-5)
    assert place[0] == pytest.approx(float(row["lat"]), abs=1e-8) and "Error" not in tags
    assert (tags["GPSImgDirection"], tags["Yaw"], tags["Pitch"]) == pytest.approx((270, 270, 90), abs=0.01)
    assert tags["FocalLength"] == 18 and tags["DateTimeOriginal"] == "2019:03:01 00:00:04"
    line = (done.out / "geo.txt").read_text().splitlines()[2].split()
    assert [float(word) for word in line[1:]] == pytest.approx(
        [place[1], place[0], place[2], 270, 90, 0], abs=1e-3
    )


def test_colmap_projects_a_point_where_the_camera_saw_it(done):
    model = pytest.importorskip("pycolmap").Reconstruction(done.out / "colmap")
    image, eye = model.find_image_with_name("my_shot_6.JPG"), done.run.positions[6]
    np.testing.assert_allclose(image.projection_center(), eye, atol=1e-9)
    # 2 m to the right and 1 m up, from 4 m, at a focal length of 32 pixels.
    np.testing.assert_allclose(image.project_point(eye + np.array([2, 4, 1])), [48, 16], atol=1e-6)


@pytest.mark.parametrize(
    ("run", "card", "out", "words"),
    [
        ("card", "card", "new", "not a run folder"),
        ("run", "nowhere", "new", "no folder"),
        ("run", "run", "new", "no JPEG"),
        ("run", "card", "card/new", "among the originals"),
        ("run", "card", "out", "not empty"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(done, run, card, out, words, capsys):
    assert (
        main(
            ["pictures", *(str(done.folder / name) for name in (run, card)), "--out", str(done.folder / out)]
        )
        == 2
    )
    assert words in capsys.readouterr().err and not (done.folder / "new").exists()
