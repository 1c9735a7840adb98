"""What a user's file may hold, and what the command then does."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

JSON = ("--format", "json")
NOISE = np.random.default_rng(5).normal(size=(3, 80))


def test_other_units_give_the_same_selection_and_rescaled_effects(run, table):
    first = run(table, *JSON).json
    second = run(table.assign(a=table["a"] * 1e4 + 7, out=table["out"] * 1e-4), *JSON).json
    assert first["selected"] == second["selected"] == ["a", "c"]
    effects = [result["variables"][0]["effect"] for result in (first, second)]
    assert effects[1] == pytest.approx(effects[0] * 1e-8, rel=0.05)


@pytest.mark.parametrize(
    "columns",
    [
        {"batch": 3.0},
        {"twice a": lambda t: 2 * t["a"] + 1},
        {"patient_id": np.arange(80) * 7 + 100},
        {"visit": pd.date_range("2020-01-01", periods=80)},
        {"-note": [f"seen by Dr {i} today" for i in range(80)]},
        {"code": [f"P{i}x" for i in range(80)], "it's flat": 1, "ID": np.arange(80)},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_an_unusable_column_is_named_with_the_drop_that_mends_it(run, follow, table, columns):
    refused = run(table.assign(**columns))
    assert (refused.status, refused.out) == (2, "")
    assert all(repr(name) in refused.err for name in columns)
    assert "astype" not in refused.err and "from X" not in refused.err
    mended = follow(refused)
    assert [row["name"] for row in mended["variables"]] == list("abcd")


def test_row_names_are_not_a_covariate(run, table):
    table.to_csv("in.csv")
    result = run(None, *JSON)
    assert "row names" in result.err and len(result.json["variables"]) == 4


def test_near_copies_and_more_columns_than_rows_are_finite(run):
    wide = pd.DataFrame(np.random.default_rng(1).normal(size=(12, 15))).add_prefix("x")
    result = run(wide.assign(near=wide["x0"] + NOISE[0, :12] / 1000, out=NOISE[1, :12]), *JSON)
    assert "told apart: 'x0' and 'near'" in result.err
    assert all(None not in row.values() for row in result.json["variables"])


@pytest.mark.parametrize(("column", "value"), [("b", np.nan), ("b", np.inf), ("out", np.nan)])
def test_a_missing_value_is_named_or_dropped_and_counted(run, table, column, value):
    table.loc[[3, 9], column] = value
    refused = run(table)
    assert refused.status == 2
    assert f"'{column}' (row 5, row 11)" in refused.err and "--drop-missing" in refused.err
    dropped = run(table, "--drop-missing", *JSON)
    assert "Dropped 2 of 80 rows" in dropped.err and dropped.json["n_rows"] == 78


@pytest.mark.parametrize("cells", [["-Inf", "Infinity", "inf"], ["1e999", "-1e999", "1e999"]])
def test_every_spelling_of_infinity_can_be_dropped(run, table, cells):
    table["b"] = [*table["b"][:-3].astype(str), *cells]
    assert run(table, "--drop-missing", *JSON).json["n_rows"] == 77


def test_inf_among_words_is_a_level(run, table):
    result = run(table.assign(wall=["Inf", "Ant", "Ant", "Lat"] * 20), "--drop-missing", *JSON).json
    assert result["n_rows"] == 80 and result["variables"][4]["name"] == "wall=Inf"


def test_a_dropped_column_costs_no_rows(run, follow, table):
    table.loc[3:, "b"] = np.nan
    refused = run(table, "--drop-missing")
    assert refused.status == 2 and refused.err.endswith("--drop b\n")
    assert follow(refused)["n_rows"] == 80


def test_categories_are_coded_with_one_note_and_a_named_baseline(run, table):
    table = table.assign(arm=["new", "old", "old", "sham"] * 20, site=[1] * 30 + [2] * 50)
    result = run(table.assign(smokes=np.where(NOISE[0] > 0, "Yes", "No")), "--categorical", "SITE")
    assert all(name in result.out for name in ("arm=new", "arm=sham", "site=1", "smokes"))
    notes = " ".join(result.err.split())
    assert notes.count("assumes Gaussian covariates") == 1 and "Warning" not in notes
    assert "'old' for 'arm', '2' for 'site'." in notes


@pytest.mark.parametrize("classes", [(0, 1), (1, 2), ("No", "Yes"), ("control", "sick")])
def test_two_values_choose_probit_and_say_so(run, table, classes):
    result = run(table.assign(out=np.where(table["out"] > 0, classes[1], classes[0])), *JSON)
    assert "so the family is probit" in result.err and result.json["family"] == "probit"
    assert result.json["variables"][0]["effect"] > 0 > result.json["variables"][2]["effect"]


def test_a_family_that_is_given_is_kept(run, table):
    result = run(table.assign(out=table["out"] > 0), "--family", "gaussian", *JSON)
    assert result.json["family"] == "gaussian" and "Use --family probit" in result.err


def test_text_classes_choose_multinomial_and_codes_only_suggest_it(run, table):
    classes = pd.qcut(table["out"], 3, labels=["low", "mid", "high"])
    result = run(table.assign(out=classes), *JSON).json
    effects = result["variables"][0]["class_effects"]
    assert result["family"] == "multinomial" and effects["high"] > 0 > effects["low"]
    assert "effect:high" in run(None, "--format", "csv").out
    assert re.search(r"high +low +mid", run(None).out)
    coded = run(table.assign(out=classes.cat.codes), *JSON)
    assert coded.json["family"] == "gaussian" and "--family multinomial" in coded.err


def test_skewed_residuals_name_the_flag_that_mends_them(run, table):
    table["out"] = np.exp(table["out"])
    warned = run(table)
    assert "--transform y" in warned.err and "transform=" not in warned.err
    assert "residuals" not in run(table, "--transform", "y").err


def test_event_implies_survival_times(run, table):
    table = table.assign(out=np.exp(table["out"]), died=(NOISE[0] > -0.5).astype(int))
    result = run(table, "--event", "Died", *JSON).json
    assert (result["family"], result["selected"]) == ("aft", ["a", "c"])
    assert len(result["variables"]) == 4


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"out": lambda t: t["a"] > 0}, []),
        ({"out": lambda t: np.exp(t["out"]), "e": [1, 1] + [0] * 78}, ["--event", "e"]),
    ],
    ids=["separation", "two events"],
)
def test_little_information_gives_finite_results(run, table, columns, flags):
    variables = run(table.assign(**columns), *flags, *JSON).json["variables"]
    assert all(None not in row.values() for row in variables)


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"e": 1}, ["--event", "e"], "must be positive, but 'out' is"),
        ({"out": np.exp(NOISE[0]), "e": 0}, ["--event", "e"], "no events"),
        ({"out": np.exp(NOISE[0]), "e": [1, 2] * 40}, ["--event", "e"], "--event column 'e' holds"),
        ({"out": np.exp(NOISE[0]), "e": [1, None] * 40}, ["--event", "e"], "'e' (row 3"),
        ({"out": "sick"}, [], "same in every row"),
        ({"out": [f"seen by {i}" for i in range(80)]}, [], "Check --response"),
        (
            {"out": pd.date_range("2020-01-01", periods=80)},
            [],
            "dates or times. Make it a number of days",
        ),
        ({"out": "sick"}, ["--family", "probit"], "The response 'out' has only one class"),
        ({"out": list("uvwx") * 20}, ["--family", "probit"], "Use --family multinomial"),
        ({"b": [*NOISE[0, 1:], "1.2o"]}, [], "line 81 has '1.2o'"),
        ({}, ["--family", "aft"], "Give it with --event"),
        ({}, ["--event", "out"], "both name 'out'"),
        ({}, ["--response", "oot"], "Did you mean 'out'?"),
        ({}, ["--drop", "OUT"], "take it out of --drop"),
        ({}, ["--drop", *"abcd"], "no columns to test"),
        ({}, ["--fdr", "10"], "between 0 and 1"),
        ({}, ["--fdr", "nan"], "between 0 and 1"),
        ({}, ["--draws", "3"], "--draws: must be a whole number of at least 20"),
        ({}, ["--simulations", "5"], "without --calibrate"),
        ({}, ["--sheet", "2"], "Leave out --sheet."),
    ],
)
def test_a_mistake_exits_with_2_before_sampling(run, table, no_sampling, columns, flags, message):
    result = run(table.assign(**columns), *flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_file_that_is_not_there(run):
    result = run(None)
    assert result.status == 2 and "Cannot read in.csv" in result.err


def test_too_many_columns_are_refused_with_the_limit(run, no_sampling, monkeypatch):
    monkeypatch.setattr("bkfpaper.inputs.containers.MAX_COLUMNS", 1000)
    wide = pd.DataFrame(np.random.default_rng(0).integers(9, size=(6, 1001))).add_prefix("x")
    result = run(wide.assign(out=NOISE[0, :6]))
    assert result.status == 2 and "the limit is 1,000" in result.err


def test_the_readers_flags_reach_it(run, table):
    clean = run(table, *JSON).json
    text = table.rename(columns={"b": "б"}).to_csv(index=False, sep="|", decimal=",")
    Path("in.csv").write_bytes(f"Отчёт\n{text}1|1|-9|1|1\n".encode("koi8-r"))
    flags = "--sep | --decimal , --encoding koi8-r --header-row 2 --missing -9 --drop-missing"
    result = run(None, *flags.split(), *JSON).json
    assert result["variables"][1]["name"] == "б" and result["n_rows"] == 80
    assert result["variables"][0] == pytest.approx(clean["variables"][0])


def test_nothing_selected_names_the_level_that_would_select(run, table):
    table["out"] = 0.25 * table["a"] + NOISE[1]
    result = run(table, "--fdr", "0.0001", *JSON)
    assert (result.status, result.json["selected"]) == (0, [])
    text = " ".join(run(None, "--fdr", "0.0001").out.split())
    level = re.search(r"smallest --fdr that would select something is ([\d.]+),", text)[1]
    assert run(None, "--fdr", level, *JSON).json["selected"]


def test_a_close_call_is_a_note_that_says_how_many_draws_to_take(run, table):
    cut = sorted(row["bfdr"] for row in run(table, *JSON).json["variables"])[2]
    result = run(None, "--fdr", str(cut), *JSON)
    assert result.err.count("--draws 240") == 1 and result.json["warnings"] == []
    assert any("--draws 240" in note for note in result.json["notes"])
