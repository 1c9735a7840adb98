"""Variables in rows, joined files, wide files, and all bad cells at once."""

import numpy as np
import pandas as pd
import pytest

from bkfpaper.inputs.checks import DataWarning
from bkfpaper.tables import cells, quick, reader

GENES = "gene,007,s2,s3\nsex,M,F,M\ng1,1.5,2,3\ng2,4,NA,-7\n"


@pytest.fixture
def second(tmp_path):
    def second(text):
        (tmp_path / "second.csv").write_text(text)
        return tmp_path / "second.csv"

    return second


def test_transpose_and_join(read, second):
    other = second("ID;y;arm;junk\ns3;0,5;1;a\n007;1,25;2;b\ns9;oops;1;c\n")
    options = {"categorical": "arm", "drop": ["junk", "g1"], "missing": -7}
    with pytest.warns(DataWarning) as caught:
        frame = read(GENES, transpose=True, join=other, on="id", **options)
    assert ["'s2'" in str(caught[0].message), "'s9'" in str(caught[1].message)] == [True, True]
    assert frame.index.tolist() == ["007", "s3"]
    assert frame.fillna({"g2": 0}).to_dict("list") == {
        "sex": ["M", "M"],
        "g2": [4, 0],
        "y": [1.25, 0.5],
        "arm": ["2", "1"],
    }


def test_a_key_may_repeat_in_the_first_file_only(read, second):
    once, twice = "id,y\na,5\nb,6\n", "id,x\nb,1\na,2\nb,3\n"
    with pytest.warns(DataWarning, match="repeats the keys 'b'"):
        assert read(twice, join=second(once), on="id")["y"].tolist() == [6, 5, 6]
    with pytest.raises(ValueError, match="more than one row for 'b'"):
        read(once, join=second(twice), on="id")


def test_row_names_are_keys(read, second):
    assert read(",x\na,1\nb,2\n", join=second(",y\nb,3\na,4\n"))["y"].tolist() == [4, 3]


@pytest.mark.parametrize(
    ("other", "on", "message"),
    [
        ("id,y\nc,1\nd,2\n", "id", "No key is in both"),
        ("key,y\na,1\nb,2\n", "id", "joined file lacks the key"),
        ("id,y\na,1\nb,2\n", None, "Both have 'id'.*on="),
        ("id,x\na,1\nb,3\n", "id", "Both files have 'x'"),
        ("id,y\nb,1\na,<2\n", "id", "the joined file's line 3"),
        ("", "id", "In the joined file.*empty"),
    ],
)
def test_a_bad_join_is_explained(read, second, other, on, message):
    with pytest.raises(ValueError, match=message):
        read("id,x\na,1\nb,2\n", join=second(other), on=on)


def test_the_hint_needs_a_sign_of_variables_in_rows(read):
    body = ",a,b,c,d,e,f\nu,1,2,3,4,5,6\nv,2,3,4,5,6,7\n"
    assert "transpose=True" in read("Probe ID" + body).attrs["notes"][0]
    assert read("town" + body).attrs["notes"] == []


def test_every_bad_column_is_reported(read):
    text = "a,b,c\n" + "1,2,3\n4,5,6\n7,8,9\n" * 2 + "<1,2,ND\nlost,5,ND\n"
    with pytest.raises(cells.CellErrors, match="line 8.*also bad cells in 'c'") as caught:
        read(text)
    assert [fault[:2] for fault in caught.value.faults] == [("a", ("<1", "lost")), ("c", ("ND",))]
    with pytest.raises(cells.InfiniteCellError) as caught:
        read(text + "1,Inf,3\n")
    assert caught.value.spelling == "Inf" and len(caught.value.faults) == 3


@pytest.mark.parametrize("seed", range(20))
def test_blocks_of_columns_are_read_as_single_columns_are(read, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    pool = ["1", "2", "3", "-4", *rng.choice(["0.25", "NA", "", "-99", "77", "1e3", " 5"], 3)]
    text = pd.DataFrame(rng.choice(pool, (4, 30))).add_prefix("x").to_csv(index=False)
    fast = read(text, missing=77, header_row=1)
    monkeypatch.setattr(cells, "BLOCK_CELLS", 0)
    slow = read(text, missing=77, header_row=1)
    pd.testing.assert_frame_equal(fast, slow)
    assert fast.attrs == slow.attrs


def test_the_short_cut_changes_nothing(read, monkeypatch):
    def outcome(text, large, **options):
        monkeypatch.setattr(quick, "LARGE", large)
        try:
            frame = read(text, missing=77, **options)
        except ValueError as error:
            return str(error)
        return frame.to_csv(), frame.dtypes.tolist(), frame.attrs

    taken = []
    monkeypatch.setattr(
        reader, "read_quickly", lambda *a: taken.append(quick.read_quickly(*a)) or taken[-1]
    )
    rng = np.random.default_rng(0)
    odd = [
        "",
        "NA",
        "-",
        ".",
        "-99",
        "77",
        "1e999",
        "1e",
        "1-2",
        "1,5",
        "Total",
        '"q"',
        "1\n",
        "+3",
    ]
    for _ in range(150):
        rows = [[f"r{i}", repr(rng.normal()), str(rng.integers(9)), "1.125"] for i in range(14)]
        rows[rng.integers(14)][rng.integers(4)] = rng.choice(odd)
        sep, end = rng.choice([",", ";", "\t"]), rng.choice(["\n", "\r\n"])
        text = end.join(map(sep.join, [[rng.choice(["", "id"]), "a", "b", "c"], *rows]))
        transpose = rng.random() < 0.5
        assert outcome(text, 0, transpose=transpose) == outcome(text, 10**9, transpose=transpose)
    assert sum(table is not None for table in taken) > 30
