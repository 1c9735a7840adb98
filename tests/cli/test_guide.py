"""The guide shows what its examples print today, and its flags and limits are the command's."""

import json
import re

import pytest

import bkfpaper as bkf
from bkfpaper.cli import main
from bkfpaper.inputs.checks import MAX_COLUMNS
from bkfpaper.inputs.clusters import LARGEST, WHOLE_UP_TO
from bkfpaper.model.settings import BLOCK_SIZE, FIRST_BLOCK_SIZE, ONE_GRAPH_UP_TO
from tests.guide import GUIDE, PICTURE, REPORT, ROOT, run_examples

TEXT = GUIDE.read_text("utf-8")
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")
REMEDY = "Run `python -m tests.guide`, and read the guide again."


def assert_same(shown, today):
    """The same words, and numbers that differ by no more than another machine's rounding."""
    assert NUMBER.sub("#", shown).splitlines() == NUMBER.sub("#", today).splitlines(), REMEDY
    old, new = ([*map(float, NUMBER.findall(text))] for text in (shown, today))
    assert old == pytest.approx(new, rel=0.01, abs=0.0015), REMEDY


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_examples_give_what_the_guide_shows(tmp_path):
    today, names = run_examples(tmp_path)
    assert_same(TEXT, today)
    assert TEXT.count(names["fit"].verdict(q=0.1)) == 2  # once from the command, once from Python

    reports = [path.read_text("utf-8") for path in (REPORT, tmp_path / "prostate.html")]
    assert_same(*(re.sub(r">Software<.*", "", PICTURE.sub("", page)) for page in reports))
    assert f'<iframe src="../_static/{REPORT.name}"' in TEXT

    result = json.loads((tmp_path / "result.json").read_text("utf-8"))
    rows = TEXT.partition("| JSON key")[2].partition("\n\n")[0].splitlines()
    assert set(re.findall(r"`(\w+)`", "".join(row.split("|")[1] for row in rows))) == set(result)
    assert bkf.load(tmp_path / "prostate.bkf").select() == result["selected"]


def test_the_guide_and_the_recipes_name_every_flag_and_no_other(capsys):
    with pytest.raises(SystemExit):
        main(["select", "--help"])
    flags = re.compile(r"--[a-z][a-z-]+")
    recipes = (ROOT / "notebooks" / "recipes.py").read_text("utf-8")
    offered = flags.findall(re.sub(r"-\n +", "-", capsys.readouterr().out))
    assert set(flags.findall(TEXT + recipes)) == set(offered)


@pytest.mark.parametrize(
    "phrase",
    [
        f"up to {MAX_COLUMNS:,} columns",
        f"Up to {ONE_GRAPH_UP_TO} columns, or {WHOLE_UP_TO:,} for the latent",
        f"from {FIRST_BLOCK_SIZE} columns to {BLOCK_SIZE} as",
        f"Clusters of up to {LARGEST} correlated",
    ],
)
def test_its_limits_are_the_packages(phrase):
    assert phrase in " ".join(TEXT.split())
