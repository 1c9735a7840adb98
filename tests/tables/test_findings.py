"""The reader's notes and refusals are records, whose remedies are safe to apply."""

import copy
import io
import pickle

import pandas as pd
import pytest

from bkfpaper.inputs.findings import Finding, spelling
from bkfpaper.tables.grouping import read_grouping
from tests.tables.test_detection import refused
from tests.tables.test_workbook import ROWS, workbook

BODY = "a,b,c\n" + "1,2,3\n4,5,6\n7,8,9\n" * 2


def test_notes_are_records_that_travel_with_the_frame(read):
    frame = read("Title\n;a;b;c\np;1,5;yes;-99\nq;NA;no;2\nr;2,5;no;3\n")
    notes = frame.attrs["notes"]
    assert [found.kind for found in notes] == [
        *("separator", "header", "row_names", "decimal_mark"),
        *("true_or_false", "possible_code", "read_as_missing"),
    ]
    assert (notes[5].columns, notes[5].remedy) == (("c",), {"missing": [-99]})
    for other in (frame.copy(), copy.deepcopy(frame), pickle.loads(pickle.dumps(frame))):
        assert [*map(vars, other.attrs["notes"])] == [*map(vars, notes)]
    assert pd.read_parquet(io.BytesIO(frame.to_parquet())).attrs["notes"] == notes


def test_the_caller_spells_the_options_and_cells_are_never_options(read):
    with spelling(lambda name, value: f"[{name} {value}]"):
        found = refused(read, BODY + "{sep},2,3\n")
    assert "has '{sep}'" in found and "[missing None]" in found


@pytest.mark.parametrize("word", ["Refused", "not done", "don't know", "lost", "#VALUE!", "Inf"])
def test_a_word_for_an_unknown_value_is_offered_as_missing(read, word):
    assert refused(read, BODY + f"{word},2,3\n").remedy == {"missing": [word]}


def test_a_cell_that_blocks_the_remedy_is_named(read):
    found = refused(read, BODY + "<1,2,3\nabout 3,2,3\n")
    assert "also has 'about 3'" in found and found.remedy == {}


def test_one_remedy_mends_every_column(read):
    text = BODY + "refused,<1,#DIV/0!\n3,refused,4\n"
    found = refused(read, text)
    assert found.columns == ("a", "b", "c") and "limit of detection" in found
    assert found.remedy == {"missing": ["refused", "#DIV/0!"], "detection_limit": ["b"]}
    assert read(text, **found.remedy).isna().sum().tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "cell", ["1O.5", "5 mg", "trace", "neg", "too high", "ND", "LOD", "Spuren"]
)
def test_a_cell_that_may_hold_a_value_has_no_remedy(read, cell):
    found = refused(read, BODY + f"refused,{cell},3\n")
    assert found.remedy == {} and "selected in its place" in found


@pytest.mark.parametrize(
    "content",
    ["a;b\n1.234;1\n950;2\n", "a,b\né,1\nè,2\n".encode() + b"\xe8,3\n", "a,,b\n1,2,3\n4,5,6\n"],
)
def test_what_only_the_user_knows_has_no_remedy(read, content):
    found = refused(read, content)
    assert isinstance(found, Finding) and found.advice and found.remedy == {}


@pytest.mark.parametrize(
    "other",
    [
        b"id,y,z\nname,kg,cm\na,1,2\nb,3,4\n",
        b"id:y\na:1\nb:2\n",
        b"id,y,y\na,1,2\nb,3,4\n",
        workbook(First=ROWS, Second=ROWS),
    ],
    ids=["header", "separator", "repeated names", "sheets"],
)
def test_no_option_of_the_first_file_is_advised_for_the_second(read, tmp_path, other):
    (path := tmp_path / "other").write_bytes(other)
    found = refused(read, "id,x\na,1\nb,2\n", join=path, on="id")
    assert found.startswith("In the joined file") and found.kind != "other"
    assert "=" not in found and found.remedy == {}


def test_nor_for_a_file_of_groups(tmp_path):
    (path := tmp_path / "groups").write_bytes(workbook(First=ROWS, Second=ROWS))
    with pytest.raises(ValueError, match="Several sheets[^=]*$"):
        read_grouping(path, ["x", "y"])


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("a,b,c\nHow old?,How tall?,How heavy?\nid1,id2,id3\n", 1),
        ("body,body,mind\na,b,c\nkg,kg,s\n", 2),
        ("body,,mind\na,b,c\n", 2),
    ],
)
def test_the_likeliest_of_several_headers_is_offered(read, head, line):
    text = head + "1,2,3\n" * 4
    assert refused(read, text).remedy == {"header_row": line}
    assert read(text, header_row=line).to_dict("list") == {"a": [1] * 4, "b": [2] * 4, "c": [3] * 4}


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("described", [1, 150])
def test_a_series_matrix(read, described, end):
    lines = ['!Series_title\t"A study"'] * described + ["", '!Sample_taxid\t"9606"\t"9606"']
    lines += ["!series_matrix_table_begin", '"ID_REF"\t"GSM1"\t"GSM2"']
    lines += ['"p1"\t7.125\t11.250', '"p2"\t6.500\tnull', "!series_matrix_table_end"]
    for transpose in (False, True):
        found = refused(read, end.join(lines), transpose=transpose)
        assert found.remedy == {"header_row": described + 4}
    frame = read(end.join(lines), transpose=True, **found.remedy)
    assert frame.fillna(0).to_dict("list") == {"p1": [7.125, 11.25], "p2": [6.5, 0]}
    assert "thousands='.'" in " ".join(frame.attrs["notes"])


def test_a_title_within_the_file_points_to_the_line_below(read):
    text = "about,u,v\nsite,x,y\nResults\ngene,s1,s2\ng1,1,2\ng2,3,4\n"
    assert "header_row=4" in refused(read, text, transpose=True)


def test_three_decimals_beside_whole_numbers_stay_in_doubt(read):
    assert refused(read, "a\tb\n1.234\t1.500\n2.345\t950\n").kind == "decimal_mark"
