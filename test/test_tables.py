"""Tables as people save them read like clean ones, or the error names the line and the cause."""

import numpy as np
import pytest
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
