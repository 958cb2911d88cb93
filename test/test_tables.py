"""Tables as people save them read like clean ones, or the error names the line and the cause."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_files import save

from deepc_inspection.errors import BadInput
from deepc_inspection.tables import read_table

CLEAN = "facet,reward\n3,1.5\n1200,2.125\n"
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Façade, côté nord\n" + CLEAN).encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\r\nFacet;REWARD;\r\n3;1,5;\r\n;;\r\n1200;2,125;\r\n",
    "tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": "# facet  reward\n   3  1.5\n1200  2.125",
    "quoted": '"facet","reward"\n"3","1,5"\n"1200","2,125"\n',
    "title": "Reward of each facet\nfacet list, May\n\n" + CLEAN + "\n# checked\n",
    "labels": "label,facet,reward\n#1 bolt,3,1.5\n# checked\n#2,1200,2.125\n",
    "line breaks": '"the\nnote",facet,reward\n"two\nlines",3,1.5\n12" pipe,1200,2.125\n',
    "a quote in the title": '"North side\n' + CLEAN,
    "units": "Facet (index),Reward [points]\n3,1.5\n1200,2.125\n",
    "more columns": 'note,reward,facet\n"crack; deep, wide",1.5,3.0\n,2.125,1200\n',
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_saved_reads_like_a_clean_one(tmp_path, name):
    table = read_table(save(tmp_path / "a.csv", SAVED[name]), ["facet"])
    assert table.integers("facet").tolist() == [3, 1200]
    assert table.numbers("reward").tolist() == [1.5, 2.125]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("facet,reward\n3,1,5\n", "line 2: 3 cells under 2 columns. With decimal commas"),
        ("facet;reward\n3;1,5\n\n4;1.250\n", "line 4: reward '1.250' is ambiguous"),
        ('facet,reward\n3,"1,250"\n', "line 2: reward '1,250' is ambiguous"),
        ("facet,reward\n3,high\n", "line 2: reward 'high' is not a plain number"),
        ("facet,reward\n3,1e999\n", "not a plain number"),
        ("facet,reward,Reward \n3,1,2\n".upper(), "2 columns named 'reward'"),
        ("Facets,reward\n3,1\n", "no column 'facet' .the closest is 'Facets'"),
        ("3,1\n4,1\n", "needs a header with facet"),
        ("facet,reward\n", "no rows"),
        ('facet,reward,note\n1,1,"north\n2,1,ok\n3,1,ok\n', "line 2: a quote is left open"),
        ('facet,reward,note\n1,1,ok\n2,1,"\n3,1,"\n4,1,ok\n', "line 3: .* ditto mark"),
        ('a,b,facet,reward\n",",2,1\n', "line 2: .* ditto mark"),
        ("\n\n", "empty"),
        (b"PK\x03\x04\x14\x00\x00\x00sheet", "Save the sheet as CSV"),
    ],
)
def test_a_table_that_cannot_be_read_surely_is_refused(tmp_path, content, message):
    with pytest.raises(BadInput, match=message):
        read_table(save(tmp_path / "a.csv", content), ["facet"]).numbers("reward")


def test_missing_cells_can_be_let_through(tmp_path):
    table = read_table(save(tmp_path / "a.csv", "t,x\n0,\n1,NaN\n2,4\n3\n"), ["t", "x"])
    np.testing.assert_equal(table.numbers("x", missing=np.nan), [np.nan, np.nan, 4, np.nan])


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("x (m),y (m),z (m)", 1),
        ("X [ft],Y [ft],Z [ft]", 0.3048),
        ("X [ft] Y [ft] Z [ft]", 0.3048),
        ("x_mm;y_mm;z_mm", 0.001),
        ("x in cm,y in cm,z in cm", 0.01),
        ("x (in),y (in),z (in)", 0.0254),
        ("Easting,Northing,Elevation", 1),
        ("E (US survey feet),N (US survey feet),Height", 1200 / 3937),
        ("x,y,z\nft,ft,ft", 0.3048),
    ],
)
def test_a_header_names_its_axes_and_units(tmp_path, header, metres):
    row = next(mark for mark in ",; " if mark in header).join("123")
    table = read_table(save(tmp_path / "a.csv", f"{header}\n{row}\n"), ["x", "y", "z"])
    assert table.positions("x", "y", "z")[0] == pytest.approx(metres * np.array([1, 2, 3]))


NOTES = st.sampled_from(
    ["ok", "", "#2", "# 3 bolts", '"', '"north', '5"', '"a, b"', '"a\nb"', "'", "〃", '""']
)


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(
    separator=st.sampled_from(",;\t"),
    order=st.permutations(range(4)),
    rows=st.lists(st.tuples(NOTES, NOTES, st.sampled_from(["", "", "", "#", "# "])), min_size=1, max_size=6),
)
def test_no_row_is_dropped_without_a_message(tmp_path_factory, separator, order, rows):
    def line(*cells):
        return separator.join(cells[at] for at in order) + "\n"

    body = (mark + line(str(at), str(100 + at), label, note) for at, (label, note, mark) in enumerate(rows))
    text = line("facet", "reward", "label", "note") + "".join(body)
    try:
        table = read_table(save(tmp_path_factory.getbasetemp() / "table.csv", text), ["facet"])
        facets, rewards = table.integers("facet"), table.numbers("reward")
    except BadInput as error:
        assert "line " in str(error) and ('"' in text or any(mark for *_, mark in rows))
        return
    assert (rewards == 100 + facets).all()
    assert len(facets) + sum(int(warning.split()[3]) for warning in table.warnings) >= len(rows)
