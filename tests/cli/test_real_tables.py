"""Adjusters, holes, codings of the response, repeated rows, and files with several faults."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.report import write_report

JSON = ("--format", "json")
SAVE = ("--save", "fit.bkf", "--draws", "20", "--warmup", "5", "--chains", "1")
DIED = np.random.default_rng(3).random(80) < 0.7
pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")


@pytest.fixture
def times(table):
    return table.assign(out=np.exp(table["out"]))


@pytest.fixture
def holed(table):
    return table.mask(
        (np.random.default_rng(4).random(table.shape) < 0.1) & (table.columns != "out")
    )


@pytest.mark.usefixtures("unsaved_figures")
def test_adjusters_holes_and_messages_reach_every_output(run, holed):
    table = holed.assign(wing=["east", "west"] * 40, yrs=np.random.default_rng(1).normal(size=80))
    table["out"] += 3 * table["yrs"]
    table.loc[[0, 1], "out"] = None
    holes = table[2:].isna().sum().loc[lambda count: count > 0]
    flags = ("--adjust", "YRS", "wing", "--impute")
    result = run(table, *flags, *JSON, "--report", "r.html", "--save", "fit.bkf")
    found = result.json
    assert (found["selected"], found["n_rows"]) == (["a", "c"], 78)
    assert len(found["variables"]) == 4 and found["imputed"] == holes.to_dict()
    effects = {row["name"]: row["effect"] for row in found["adjusters"]}
    assert effects["yrs"] == pytest.approx(3, abs=0.5)
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert any("Dropped 2 of 80" in note for note in found["notes"])
    said = " ".join(result.err.split())
    assert all(text in said and text in page for text in found["notes"] + found["warnings"])
    fit = bkf.load("fit.bkf")
    write_report(fit, "python.html")
    assert all(note in html.unescape(Path("python.html").read_text("utf-8")) for note in fit.notes)
    for shown in (page, " ".join(run(None, *flags, "--quiet").out.split()), fit._repr_html_()):
        assert "missing at random" in shown and f"{holes.sum()} " in shown
        assert "yrs" in shown and f"{effects['yrs']:.2f}" in shown


def test_an_audit_takes_the_same_flags(run, holed):
    flags = ("--adjust", "d", "--impute", "--transform", "auto", "--simulations", "2")
    found = run(holed, *flags, *SAVE, *JSON, command="audit").json
    assert found["adjusters"][0]["name"] == "d" and found["imputed"] and found["patterns"]


def test_adjusters_have_an_effect_for_each_class(run, table):
    table["out"] = pd.qcut(table["out"], 3, labels=["u", "v", "w"])
    assert re.search(r"adjuster +u +v +w\nc ", run(table, "--adjust", "c", *SAVE).out)
    assert "Adjuster" in bkf.load("fit.bkf")._repr_html_()


def test_holes_name_impute_and_to_lose_many_rows_is_a_warning(run, holed, follow):
    refused = run(holed)
    assert "--impute to keep 80 rows" in refused.err and "--drop-missing" in refused.err
    assert follow(refused)["n_rows"] == 80
    assert "--impute" in run(None, "--drop-missing", *JSON).json["warnings"][0]


@pytest.mark.parametrize(
    ("yes", "no", "flags"),
    [
        (2, 1, "--event s --event-value 2"),
        (2, 1, "--event s --event-value 2.0"),
        (0, 1, "--event s --event-value 0"),
        ("Relapsed", "Well", "--event s --event-value relapsed"),
        ("No", "Yes", "--event s --event-value No"),
        ([3, 4] * 40, 9, "--event s --event-value 3 4"),
        (2, 1, "--event s --event-value 2 --categorical s"),
        (0, 1, "--censored s"),
        (0, [1, 2] * 40, "--censored s"),
        ("no", "yes", "--censored s"),
    ],
)
def test_every_coding_gives_the_same_events_and_counts_them(run, times, yes, no, flags):
    result = run(times.assign(s=np.where(DIED, yes, no)), *flags.split(), *SAVE, *JSON, "--quiet")
    assert (bkf.load("fit.bkf").data.event == DIED).all()
    assert result.json["n_events"] == DIED.sum() and f"{DIED.sum()} of 80 times" in result.err


def test_a_censoring_flag_is_doubted_only_as_an_event(run, times):
    times["is_censored"] = ~DIED
    assert "--censored is_censored" in run(times, "--event", "is_censored", *SAVE).err
    assert "suggests" not in run(times, "--censored", "is_censored", *SAVE).err


def test_the_meaning_of_a_status_is_never_guessed(run, times, no_sampling):
    result = run(times.assign(s=np.where(DIED, "gone", "here"), k=1), "--event", "s")
    assert "'s' holds 'gone'" in result.err and "'k' is constant" in result.err
    assert result.err.endswith("--event-value VALUE --drop k\n")


def test_times_of_zero_are_counted_and_can_be_left_out(run, times, follow):
    times.loc[[4, 5, 6], "out"] = 0
    refused = run(times.assign(s=DIED), "--event", "s")
    assert "'out' is zero or negative in 3 of 80" in refused.err and "logs" not in refused.err
    assert follow(refused)["n_rows"] == 77


def test_levels_give_the_order(run, table):
    levels = ["poor", "fair", "good", "best"]
    rated = table.assign(out=pd.qcut(table["out"], 4, labels=levels))
    for order, sign in ((levels, 1), (levels[::-1], -1)):
        found = run(rated, "--levels", *order, *JSON).json
        assert found["family"] == "ordinal" and sign * found["variables"][0]["effect"] > 0
    coded = run(rated.assign(out=rated["out"].cat.codes), "--family", "ordinal", *JSON).json
    assert coded["selected"] == found["selected"] == ["a", "c"]


def test_repeated_rows_are_named_after_a_drop_and_can_be_averaged(run, table, follow):
    table["arm"] = ["u", "v"] * 40
    visits = pd.concat([table.assign(b=table["b"] + step) for step in (-0.1, 0, 0.1)])
    visits["donor"] = [f"D{i}" for i in visits.index]
    assert follow(run(visits))["n_rows"] == 80
    warnings = run(visits, "--drop", "donor", *SAVE, *JSON).json["warnings"]
    assert ["--average-by donor" in text for text in warnings if "--average-by" in text] == [True]
    result = run(None, "--drop", "donor", "--average-by", "donor", *SAVE)
    data = bkf.load("fit.bkf").data
    np.testing.assert_allclose(data.X[:, :4], table[list("abcd")])
    np.testing.assert_allclose(data.y, table["out"])
    assert "Averaged 240 rows into 80" in result.err and "repeat" not in result.err


def test_variables_in_rows_are_joined_by_key(run, table):
    table.index = pd.Index([f"m{i}" for i in range(80)], name="mouse")
    table[list("abcd")].T.rename_axis("probe").to_csv("in.csv")
    table["out"][::-1].to_csv("outcomes.csv")
    hint = run(None).err
    assert "--transpose" in hint and "--join" in hint
    flags = ("--transpose", "--join", "outcomes.csv", "--on", "mouse")
    assert run(None, *flags, *JSON).json["selected"] == ["a", "c"]
    assert "overwrite the file of --join" in run(None, *flags, "--save", "outcomes.csv").err


@pytest.mark.parametrize(("code", "word"), [(-999, "refused"), (9999, "not done")])
def test_one_run_lists_every_fault_and_its_command_runs(run, table, follow, code, word):
    table = table.assign(**{"seen on": pd.date_range("2021-03-01", periods=80)}, twin=table["a"])
    table.loc[:11, "b"] = code
    table["d"] = table["d"].astype(object).mask(table.index == 20, word)
    Path("in.csv").write_text(table.to_csv(index=False) + ",,,,,,\n" * 3)
    refused = run(None)
    assert all(text in refused.err for text in (repr(word), "'seen on'", "'twin'", str(code)))
    found = follow(refused)
    assert (found["selected"], found["imputed"]) == (["a", "c"], {"b": 12, "d": 1})


@pytest.mark.parametrize(
    ("columns", "flags", "expected"),
    [
        ({"b": lambda t: t["b"].mask(t.index < 6, -200)}, "", "--missing -200"),
        ({"key": np.arange(80) ** 2 + 500}, "", "--drop key"),
        ({"sum": lambda t: t["a"] + t["b"] + t["d"]}, "", "'sum' are linearly dependent"),
        ({"centre": [1, 2, 3, 4] * 20}, "", "--categorical centre"),
        ({"died": DIED}, "", "--event died"),
        ({"s": np.arange(80) < 3}, "--event s", "only 3 event"),
        ({"out": lambda t: np.log1p(t["out"]).round()}, "", "--family ordinal"),
    ],
)
def test_a_trap_reaches_the_terminal_and_the_json(run, times, columns, flags, expected):
    result = run(times.assign(**columns), *flags.split(), *SAVE, *JSON)
    assert expected in result.err and "in Python" not in result.err
    assert any(expected in text for text in result.json["notes"] + result.json["warnings"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--impute --drop-missing", "--impute and --drop-missing cannot"),
        ("--event s --censored s", "--event and --censored cannot"),
        ("--censored s --event-value 1", "--event-value and --censored cannot"),
        ("--event s --levels 1 2", "--levels and --event cannot"),
        ("--event-value 2", "without --event"),
        ("--drop-nonpositive-times", "without --event or --censored"),
        ("--on a", "without --join"),
        ("--levels u v --family probit", "not --family probit"),
        ("--censored s --family ordinal", "not --family ordinal"),
        ("--adjust out", "--response and --adjust both name 'out'"),
        ("--adjust a --drop a", "take it out of --drop"),
        ("--adjust z", "--adjust: There is no column 'z'"),
        ("--event s --event-value 7", "no row has it. 's' holds 1 (40 rows)"),
        ("--censored s", "--censored needs 0"),
        ("--response w --family ordinal", "from the lowest in --levels."),
        ("--response w --levels u v", "also holds 'x'"),
        ("--response w --levels u v x U", "a level twice"),
        ("--average-by s", "leaves only 2 rows"),
        ("--average-by g", "use --drop w"),
        ("--average-by g --response w", "'w' varies within 'g'"),
        ("--join none.csv --on a", "Cannot read none.csv"),
    ],
)
def test_a_conflict_is_refused_by_name(run, times, no_sampling, flags, message):
    table = times.assign(s=[1, 2] * 40, w=list("uvxu") * 20, g=np.arange(80) // 4)
    result = run(table, *flags.split())
    assert (result.status, result.out) == (2, "") and message in result.err
