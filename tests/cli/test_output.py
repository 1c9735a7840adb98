"""What `select` and `audit` print and write."""

import html
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.cli import main, options
from bkfpaper.cli.terminal import aligned
from bkfpaper.inputs.dataset import TRANSFORMS
from bkfpaper.inputs.groups import GROUPINGS
from bkfpaper.model.families import FAMILIES
from bkfpaper.model.methods import METHODS
from bkfpaper.model.prior import PRESETS

JSON = ("--format", "json")
SHORT = {"chains": 2, "draws": 60, "warmup": 20, "seed": 0, "progress": False}
pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")


def test_every_format_and_the_saved_fit_hold_the_librarys_result(run, table):
    flags = ("--preset", "manuscript", "--transform", "x", "--fdr", "0.2")
    result = run(table, *flags, "--save", "fit.bkf", *JSON).json
    read = bkf.read_table("in.csv")
    fit = bkf.fit(read[list("abcd")], read["out"], preset="manuscript", transform="X", **SHORT)
    expected = fit.summary(0.2).rename_axis("name")
    assert (result["selected"], result["n_rows"]) == (fit.select(0.2), 80)
    pd.testing.assert_frame_equal(pd.DataFrame(result["variables"]).set_index("name"), expected)
    text = run(None, *flags, "--format", "csv").out
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text), index_col=0), expected)
    pd.testing.assert_frame_equal(bkf.load("fit.bkf").summary(0.2), fit.summary(0.2))
    shown = run(None, *flags).out
    assert re.search(rf"^c +yes .* {expected['effect']['c']:.2f} ", shown, re.MULTILINE)


def test_a_drawn_seed_is_printed_and_repeats_the_run(run, table):
    first = run(table, "--quiet", "--format", "csv", seed=())
    seed = re.search(r"--seed \d+", first.err)[0].split()
    assert run(None, "--format", "csv", seed=seed).out == first.out
    assert run(None, "--quiet", "--format", "csv", seed=()).out != first.out


def test_quiet_hides_notes(run, table):
    table.to_csv("in.csv", sep="\t")
    assert "Note:" in run(None).err and "Note:" not in run(None, "--quiet").err


def test_audit_and_calibrate_agree_with_the_library(run, table):
    flags = ("--method", "averaged", "--simulations", "4")
    result = run(table, *flags, *JSON, command="audit").json
    read = bkf.read_table("in.csv")
    audit = bkf.audit(read[list("abcd")], read["out"], method="averaged", simulations=4, **SHORT)
    assert [row["fdr"] for row in result["patterns"]] == audit.summary()["fdr"].tolist()
    assert result["patterns"][0]["power"] is None
    assert result["cut"] == audit.cut() == run(None, *flags, "--calibrate", *JSON).json["cut"]
    assert run(None, *flags, "--format", "csv", command="audit").out.startswith("pattern,signals")
    for shown in (run(None, *flags, command="audit"), run(None, *flags, "--calibrate")):
        assert "not a theorem" in " ".join(shown.out.split())


@pytest.mark.usefixtures("unsaved_figures")
def test_the_reports_command_repeats_the_run(run, table, capsys):
    table.loc[0, "b"] = None
    first = run(table, "--drop-missing", "--report", "my report.html", seed=())
    page = Path("my report.html").read_text("utf-8")
    assert "Dropped 1 of 80 rows" in page
    assert sorted(os.listdir()) == ["in.csv", "my report.html"]
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    assert command[-2:] == ["--report", "my report.html"] and main(command[1:-2]) == 0
    assert capsys.readouterr().out == first.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--report ./in.csv", "overwrite the input"),
        ("--save link", "overwrite the input"),
        ("--save twin", "overwrite the input"),
        ("--report both --save both", "overwrite the file of --report"),
        ("--report nowhere/out.html", "no folder"),
        ("--save .", "is a folder"),
    ],
)
def test_output_paths_are_checked_before_sampling(run, table, no_sampling, flags, message):
    table.to_csv("in.csv", index=False)
    before = Path("in.csv").read_bytes()
    os.symlink("in.csv", "link")
    os.link("in.csv", "twin")
    result = run(None, *flags.split())
    assert result.status == 2 and message in result.err
    assert Path("in.csv").read_bytes() == before and len(os.listdir()) == 3


def test_names_stay_text(run, table):
    names = ["=1+1", "@a;-b", "red\x1b[31m\x9b\u202e", "+c"]
    table.columns = [*names, "out"]
    table["k\x07"] = ["u\x1b", "v"] * 40
    assert [row["name"] for row in run(table, *JSON).json["variables"]][:4] == names
    cells = pd.read_csv(io.StringIO(run(None, "--format", "csv").out))["name"].tolist()
    assert cells[:4] == ["'=1+1", "'@a;'-b", r"red\x1b[31m\x9b\u202e", "'+c"]
    for result in (run(None), run(None, *JSON), run(table.assign(**{"z\x1b": 1}))):
        assert (result.out + result.err).replace("\n", "").isprintable()


def test_an_ascii_terminal_gets_escapes_and_a_csv_stays_utf8(run, table, monkeypatch):
    table = table.rename(columns={"a": "größe"})
    for flags, expected in (([], rb"gr\xf6\xdfe"), (["--format", "csv"], "größe".encode())):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
        assert run(table, *flags).status == 0
        assert expected in sys.stdout.buffer.getvalue()


def test_a_closed_pipe_is_no_error_and_the_fit_is_still_saved(run, table, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        result = run(table, "--save", "fit.bkf")
    assert result.status == 0 and "pipe" not in result.err
    assert bkf.load("fit.bkf").select() == ["a", "c"]


def test_wide_characters_line_up(capsys):
    assert aligned([["年齢", "1"], ["age", "22"]]) == ["年齢   1", "age   22"]


def test_the_choices_are_the_librarys():
    assert (tuple(FAMILIES), tuple(METHODS)) == (options.FAMILIES, options.METHODS)
    assert options.GROUPINGS == GROUPINGS
    assert (options.PRESETS, (None, *options.TRANSFORMS)) == (tuple(PRESETS), TRANSFORMS)


@pytest.mark.parametrize("name", ["select", "audit"])
def test_help_imports_nothing_heavy_and_suits_any_terminal(name):
    command = [sys.executable, "-X", "importtime", "-m", "bkfpaper", name, "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--drop-missing" in result.stdout and result.stdout.isascii()
    assert "argparse" in imported and not imported & {"numpy", "pandas", "jinja2"}
