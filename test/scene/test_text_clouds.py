"""Clouds as text read like clean ones, and no row is dropped without a message."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_files import save

from deepc_inspection.errors import BadInput
from deepc_inspection.scene.formats import read_model

POINTS = np.round(np.random.default_rng(0).uniform(-40, 40, (30, 3)), 3)


def lines(form, comma=False, points=POINTS):
    def number(value):
        return f"{value:.3f}".replace(".", "," if comma else ".")

    return "".join(
        form.format(*map(number, point), n=at + 1, odd=7 * at % 31) + "\n" for at, point in enumerate(points)
    )


SAVED = {
    "colours.txt": "//X Y Z R G B\n" + lines("{} {} {} 120 130 90"),
    "id.txt": lines("{n} {} {} {}"),
    "id and code.csv": lines("{odd},{},{},{},fence post"),
    "names.txt": lines("P{n}\t{}\t{}\t{}", comma=True),
    "hash names.csv": "name,x,y,z\n" + lines("#{n},{},{},{}"),
    "quoted names.csv": lines('"pier {n}, north",{},{},{}'),
    "dittos.csv": "site,x,y,z,note\n" + lines('",{},{},{},"'),
    "northing first.csv": "Point,Northing,Easting,Elevation,Description\n" + lines("{n},{1},{0},{2},GND"),
    "spaced units.txt": "Point ID X [m] Y [m] Z [m]\n" + lines("{n} {} {} {}"),
    "semicolons.csv": "Nr;X (m);Y (m);Z (m)\n" + lines("{n};{};{};{}", comma=True),
    "commas and spaces.txt": lines("{n} {} {} {}", comma=True),
    "quoted commas.csv": "x,y,z\n" + lines('"{}","{}","{}"', comma=True),
    "all commas.csv": "x,y,z\n" + lines("{},{},{}", comma=True),
    "padded commas.csv": lines("{}, {}, {}", comma=True),
    "two scans.pts": "20\n"
    + lines("{} {} {} -512 9 9 9", points=POINTS[:20])
    + "10\n"
    + lines("{} {} {} -512 9 9 9", points=POINTS[20:]),
    "title.asc": "Survey of 3 May 2024, sheet 2\n\n" + lines("{} {} {}"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_cloud_as_saved_reads_like_a_clean_one(tmp_path, name):
    model = read_model(save(tmp_path / name, SAVED[name]))
    assert np.array_equal(model.vertices, POINTS) and not model.warnings


def test_a_header_gives_the_units(tmp_path):
    model = read_model(
        save(tmp_path / "a.csv", "Easting (US ft),Northing (US ft),Elev_m\n" + lines("{},{},{}"))
    )
    assert (model.unit, model.height_unit) == (1200 / 3937, 1)


def test_whole_numbers_on_a_grid_are_no_ids(tmp_path):
    grid = np.indices((5, 5, 1)).reshape(3, -1).T
    text = "".join(f"{x} {y}.5 {z} 200\n" for x, y, z in grid)
    assert np.array_equal(read_model(save(tmp_path / "a.xyz", text)).vertices, grid + np.array([0, 0.5, 0]))


def test_a_pts_file_that_is_cut_off_is_refused(tmp_path):
    with pytest.raises(BadInput, match="30 of 50 points"):
        read_model(save(tmp_path / "a.pts", "50\n" + lines("{} {} {}")))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    separator=st.sampled_from(",;\t "),
    header=st.booleans(),
    label=st.sampled_from([None, "7", "P", "#"]),
    spoiled=st.dictionaries(
        st.integers(0, 29),
        st.sampled_from(["#{}", "# {}", "//{}", '"{}', '{}"', "x{}", "{} ?", "\n{}"]),
        max_size=3,
    ),
)
def test_no_point_is_dropped_without_a_message(tmp_path_factory, separator, header, label, spoiled):
    cells = (
        [["x", "y", "z"], ["{}"] * 3]
        if label is None
        else [["id", "x", "y", "z"], [label + "{n}", *["{}"] * 3]]
    )
    rows = [
        spoiled.get(at, "{}").format(row)
        for at, row in enumerate(lines(separator.join(cells[1])).splitlines())
    ]
    text = "\n".join([separator.join(cells[0])] * header + rows)
    try:
        model = read_model(save(tmp_path_factory.getbasetemp() / "cloud.txt", text))
    except BadInput as error:
        assert spoiled and "line" in str(error)
        return
    lost = len(POINTS) - len(model.vertices)
    assert (model.vertices[:, None] == POINTS).all(axis=2).any(axis=1).all()
    assert [warning.split()[2] for warning in model.warnings] == [str(lost)] * bool(lost)
