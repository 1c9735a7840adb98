import gzip

import pandas as pd
import pytest

from bkfpaper.tables.grouping import read_grouping

COLUMNS = ["age", "Bmi", "waist", "hip size", "7"]
GROUPS = {"body": ["Bmi", "waist"], "01": ["hip size"]}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "g").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_grouping(tmp_path / "g", COLUMNS, ignored=["y"])[0]

    return read


@pytest.mark.parametrize(
    "content",
    [
        "column,group\nBmi,body\nwaist,body\nhip size,01\n",
        "Bmi,body\nwaist,body\nhip size,01",
        "\ufeffgene;snp\r\nbody; BMI \r\nbody;waist\r\n;\r\n01;hip size\r\n",
        "Our groups\n\nname\tgene\nBmi\tbody\nwaist\tbody\nhip size\t01\nage\tNA\nSource: us\n",
        ",column,gene\n0,Bmi,body\n1,waist,body\n2,hip size,01\n",
        '"column" "gene"\n"1" "Bmi" "body"\n"2" "waist" "body"\n"3" "hip size" "01"\n',
        ",0\nBmi,body\nwaist,body\nhip size,01\n",
        "name,unit,Group\nBmi,kg,body\nwaist,cm,body\nwaist,cm,body\nhip size,cm,01\ny,,body\n",
        gzip.compress("Bmi,body\nwaist,body\nhip size,01".encode("utf-16")),
    ],
)
def test_every_form_gives_the_same_groups(read, content):
    assert read(content) == GROUPS


def test_a_workbook_and_groups_named_after_a_member(read, tmp_path):
    pd.DataFrame({"lead": ["waist", "waist"], "name": [7, "waist"]}).to_excel(
        tmp_path / "g.xlsx", index=False
    )
    assert read((tmp_path / "g.xlsx").read_bytes()) == {"waist": ["7", "waist"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "It is empty"),
        ("a,b\nc,d\n", "names none of the columns"),
        ("Bmi\nwaist\n", "names but no groups"),
        ("name,group\nwiast,body\nBmi,body\n", "Line 2: There is no column 'wiast'. Did you mean"),
        ("wiast,body\nBmi,body\n", "Line 1: There is no column 'wiast'"),
        ("Bmi,body\nwaist,body\nbmi,mass\n", "Line 1 puts 'Bmi' in 'body', and line 3 in 'mass'"),
        ("name,chr,gene\nBmi,1,a\nwaist,1,b\n", "Head the one that holds the groups"),
        ("y,body\n", "gives no covariate a group"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
