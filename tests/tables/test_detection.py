"""Cells beyond a limit of detection."""

import numpy as np
import pytest

from tests.tables.test_workbook import workbook

MEASURED = ["5.5", "6.5", "7.5", "9.5"]
STEP = np.std([5, 5.5, 6.5, 7.5, 9.5]) / 2


def table(cells):
    return "y;x\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells))


def refused(read, content, **options):
    with pytest.raises(ValueError) as caught:
        read(content, **options)
    return caught.value.args[0]


@pytest.mark.parametrize("repeats", [1, 30])
@pytest.mark.parametrize(
    "cell",
    ["<0.02", "< 0,02", "<=5", "≤5", "<-1", "<0", "<6", "<LOD", "< loq", "BLQ", "BDL"]
    + ["not detected", ">200", "≥ 7", ">1e3", ">ULOQ"],
)
def test_the_remedy_puts_such_cells_beyond_all_others(read, cell, repeats):
    text = table([cell] * repeats + MEASURED)
    found = refused(read, text)
    assert "limit of detection" in found.message
    assert (found.kind, found.remedy) == ("detection_limit", {"detection_limit": ["x"]})
    frame = read(text, **found.remedy)
    placed, measured = np.split(frame["x"].to_numpy(), [repeats])
    assert measured.tolist() == [5.5, 6.5, 7.5, 9.5] and len(set(placed)) == 1
    assert placed[0] > 9.5 if cell[0] in ">≥" else placed[0] < 5.5
    assert f"{cell!r} as {placed[0]:.6g}, in {repeats} of" in frame.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["<5", *MEASURED], 5 - STEP),
        (["<0.02", *MEASURED], 0.01),
        (["<0,02", "1", "30"], 0.01),
        (["<0.5", "<0.02", *MEASURED], 0.01),
        (["<0.5", "0.1", "40.5"], 0.05),
        (["<0", "2"], -0.5),
        (["<-4", "-2"], -4.5),
        ([">10", "6"], 11),
        ([">10", "14"], 15),
        (["<4", "<4"], 2),
        (["<LOD", "<LOD"], -0.5),
        (["<5", "-999", *MEASURED], 5 - STEP),
    ],
)
def test_the_rule(read, cells, first):
    frame = read(table(cells), detection_limit="X", missing=-999)
    assert frame["x"].iloc[0] == pytest.approx(first)


def test_a_first_row_of_limits_is_data_in_a_workbook_too(read):
    data = workbook(Data=[["a", "b"], ["<1", ">9"], [1.234, 5], [3.5, 7], [2.5, 8]])
    frame = read(data, **refused(read, data).remedy)
    assert len(frame) == 4 and frame["a"].idxmin() == frame["b"].idxmax() == 2


@pytest.mark.parametrize("word", ["ND", "n.d.", "N/D"])
@pytest.mark.parametrize("beside", [[], ["<5"]])
def test_the_user_says_what_nd_means(read, word, beside):
    text = table([*MEASURED, *beside, *[word] * 9])
    found = refused(read, text)
    assert "not detected" in found and "not done" in found and found.remedy == {}
    assert read(text, detection_limit="x")["x"].iloc[-1] < 5.5
    assert np.isnan(read(text, detection_limit="x", missing=word)["x"].iloc[-1])


@pytest.mark.parametrize(
    "bands", [["<18", "18-65", ">65"], ["<50", ">=50"], ["0", "1-5", ">5"], ["ND", "SD", "BDL"]]
)
def test_bands_are_labels(read, bands):
    assert read(table(bands * 3))["x"].tolist() == bands * 3


def test_a_named_column_must_hold_numbers(read):
    assert "'18-65'" in refused(read, table(["<18", "18-65", ">65"]), detection_limit="x")
