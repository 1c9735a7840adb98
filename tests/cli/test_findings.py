"""Findings say the same everywhere, and whatever they suggest can be run."""

import copy
import html
import pickle
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.cli.flags import flag_words
from bkfpaper.inputs.findings import WEIGHTS
from bkfpaper.inputs.shell import command_line
from bkfpaper.preparation import prepare

JSON = ("--format", "json")
QUICK = {"chains": 2, "draws": 60, "warmup": 20, "seed": 0, "progress": False}
RNG = np.random.default_rng(7)
DIED, NOISE = RNG.random(80) < 0.7, RNG.normal(size=80)
WALKS = RNG.normal(size=(80, 5)).cumsum(axis=0)


def times(t):
    return np.exp(t["out"])


@pytest.mark.usefixtures("unsaved_figures")
def test_python_the_selector_the_command_and_its_files_agree(run, table):
    table = table.assign(arm=["u", "v"] * 40, k=np.arange(80), made=np.exp(table["out"]))
    result = run(table, *JSON, "--report", "r.html", "--save", "fit.bkf")
    X, y = table.drop(columns="out"), table["out"]
    with pytest.warns(bkf.DataWarning) as caught:
        fit = bkf.fit(X, y, **QUICK)
    with pytest.warns(bkf.DataWarning):
        selector = bkf.KnockoffSelector(chains=2, draws=60, warmup=20, random_state=0).fit(X, y)

    findings = fit.findings()
    assert [x.kind for x in findings[:2]] == ["leak", "identifier"]
    assert [x.weight for x in findings] == sorted((x.weight for x in findings), key=WEIGHTS.index)
    assert [w.message.args[0] for w in caught] == [x for x in findings if x.weight != "note"]
    assert fit.notes == [x for x in findings if x.weight == "note"]
    copies = [pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit), bkf.load("fit.bkf")]
    for other in (selector.fit_, *copies):
        assert [*map(vars, other.findings())] == [*map(vars, findings)]
    records = result.json["findings"]
    assert [(x["weight"], x["kind"], x["message"]) for x in records] == [
        (x.weight, x.kind, x.message) for x in findings
    ]
    assert "X.drop(columns=['made'])" in findings[0] and "--" not in "".join(findings)
    assert records[0]["remedy"] == {"drop": ["made"]} and "--drop made" in records[0]["text"]

    page, said = html.unescape(Path("r.html").read_text("utf-8")), " ".join(result.err.split())
    assert all(x["text"] in page and x["text"] in said for x in records)
    assert said.startswith("Danger: ") and "<strong>Danger.</strong>" in page
    for verdict in (fit.verdict(), result.json["verdict"]):
        assert verdict.startswith("Danger: this result is probably wrong") and verdict in page
    assert "probably wrong" in fit._repr_html_()


def test_quiet_hides_only_notes_and_an_audit_is_distrusted_too(run, table):
    table = table.assign(arm=["u", "v"] * 40, k=np.arange(80), made=np.exp(table["out"]))
    result = run(table, "--quiet", "--simulations", "2", *JSON, command="audit")
    assert {*re.findall(r"^(\w+):", result.err, re.MULTILINE)} == {"Danger", "Warning"}
    assert result.json["verdict"].startswith("Danger")


def test_the_selector_names_its_own_parameter(table):
    selector = bkf.KnockoffSelector(chains=2, draws=60, warmup=20, random_state=0)
    with pytest.warns(bkf.DataWarning, match="normal_scores='y'"):
        selector.fit(table.drop(columns="out"), np.exp(table["out"]))


# The columns to add, the flags, and the kind of finding that they draw.
TRAPS = {
    "code": ({"b": lambda t: t["b"].mask(t.index < 6, -999)}, "", "missing_code"),
    "code, dropping": (
        {"b": lambda t: t["b"].mask(t.index < 6, 999)},
        "--drop-missing",
        "missing_code",
    ),
    "leak": ({"log out": lambda t: np.log(t["out"] + 20)}, "", "leak"),
    "row number": ({"-n": np.arange(80)}, "", "identifier"),
    "total": ({"sum": lambda t: t["a"] + t["b"] + t["d"]}, "--adjust sum", "dependent"),
    "near copy": ({"e": lambda t: t["a"] + NOISE / 50}, "--preset manuscript", "near_copies"),
    "centre": ({"centre": [1, 2, 3, 4] * 20}, "", "coded_category"),
    "visits": ({"patient": np.arange(80) // 2, "visit": ["u", "v"] * 40}, "", "repeated"),
    "skewed": ({"out": times}, "--transform X", "residuals"),
    "classes": ({"out": lambda t: pd.qcut(t["out"], 3, False)}, "--transform y", "few_values"),
    "event": ({"out": lambda t: times(t).round(), "died": DIED}, "--drop died", "forgotten_event"),
    "reversed": ({"out": times, "cnsr": ~DIED}, "--event cnsr", "reversed_event"),
    "lost rows": ({"b": lambda t: t["b"].mask(t.index < 20)}, "--drop-missing", "rows_dropped"),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_a_remedy_is_never_refused_and_mends_its_finding(run, table, trap):
    columns, flags, kind = TRAPS[trap]
    first = run(table.assign(**columns), *flags.split(), *JSON).json
    (found,) = [x for x in first["findings"] if x["kind"] == kind]
    added = [word for name, value in found["remedy"].items() for word in flag_words(name, value)]
    assert added and all(word in found["text"] for word in added)
    if replaced := re.search(r"\(in place of (--[a-z-]+)", found["text"]):
        assert flags.startswith(replaced[1])
        flags = ""
    second = run(None, *flags.split(), *added, *JSON)
    assert second.status == 0, second.err
    assert kind not in [x["kind"] for x in second.json["findings"]]


@pytest.mark.parametrize("oldest", [99, 120])
def test_a_code_that_is_real_in_another_column_is_not_made_missing_everywhere(run, table, oldest):
    age = np.r_[99, oldest, 60 + np.arange(78) * 7 % 39]
    table = table.assign(age=age, children=np.r_[[99] * 5, np.arange(75) % 5])
    result = run(table, *JSON)
    found = result.json["findings"][0]
    assert (found["weight"], found["columns"], found["remedy"]) == ("danger", ["children"], {})
    assert "In column 'age' the same value looks real" in found["text"]
    assert "bkfpaper select" not in result.err


def test_a_command_explains_its_further_flags_and_any_danger_that_it_leaves(run, follow, table):
    visits = table.assign(patient=np.arange(80) // 2, visit=[1, 2] * 40)
    result = run(visits)
    assert "After that: Column 'visit' is constant" in result.err
    assert follow(result)["n_rows"] == 40
    named = visits.assign(patient=[f"P{i // 2}" for i in range(80)])
    assert "expect a danger" not in run(named).err
    assert "expect a danger" in run(named.assign(out=named["out"] > 0)).err


def found_in(kind, X, y, **options):
    with warnings.catch_warnings(action="ignore"):
        return [x for x in prepare(X, y, **options).findings if x.kind == kind]


def carried_out(found, pattern, **names):
    """Evaluate the Python that a finding suggests."""
    return eval(re.search(pattern, found)[1], {"np": np, "pd": pd, **names})


@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame])
@pytest.mark.parametrize("trap", ["code", "leak"])
def test_the_python_in_a_remedy_runs_on_arrays_too(table, container, trap):
    columns, _, kind = TRAPS[trap]
    X, y = container(table.assign(**columns).drop(columns="out")), table["out"]
    (found,) = found_in(kind, X, y)
    mended = carried_out(found, r"use (.*\))(\.$| and)", X=X)
    assert not found_in(kind, mended, y, missing="impute")
    assert mended.notna().sum().sum() == 320 - 6 * (trap == "code")


def test_the_python_that_averages_rows_keeps_each_subjects_labels(table):
    table = table.assign(patient=np.arange(80) // 2, sex=list("FFMM") * 20)
    (found,) = found_in("repeated", table.drop(columns="out"), table["out"])
    means = carried_out(found, r"Use (.*\)), or", table=table)
    assert means["sex"].tolist() == list("FM") * 20
    np.testing.assert_allclose(means["a"], table["a"].to_numpy().reshape(40, 2).mean(axis=1))


def test_the_python_that_reverses_an_event_needs_no_such_column_in_x(table):
    X, event = table.drop(columns="out"), pd.Series(1 * ~DIED, name="cnsr")
    (found,) = found_in("reversed_event", X, times(table), event=event)
    np.testing.assert_array_equal(carried_out(found, r"event=(.*)\.", X=X, event=event), DIED)


def test_a_limit_is_named_among_other_bad_cells_and_in_a_frame(run, table):
    cells = table["a"].round(2).astype(str).mask(table["a"] < -1, "BLQ")
    with pytest.raises(ValueError, match=r"detection_limit=\['a'\]"):
        prepare(table[["b", "c"]].assign(a=cells), table["out"])
    assert "It also has 'BLQ'" in run(table.assign(a=cells.mask(table.index == 0, "clotted"))).err


def test_the_command_for_stata_s_survival_columns_leaves_out_their_copies(run, follow, table):
    table = table.assign(out=times, dead=1 * DIED, _st=1, _d=1 * DIED, _t=lambda t: t["out"], _t0=0)
    assert follow(run(table, "--event", "dead"))["selected"] == ["a", "c"]
    partly = run(None, "--event", "dead", "--drop", "_st", "_t0")
    assert "'_t'" in partly.err and "'_d'" in partly.err and partly.status == 0
    assert follow(partly)["warnings"] == []


def test_the_command_that_drops_a_date_is_not_silent_about_the_series(run, follow):
    walks = pd.DataFrame(WALKS, columns=[*"abcd", "out"])
    refused = run(walks.assign(day=pd.date_range("2001-01-01", periods=80)))
    assert "neither is enough" in refused.err
    found = follow(refused)
    assert "time series" in found["verdict"] and "differences" in found["warnings"][0]


def test_a_measurement_is_never_dropped_by_a_suggested_command(run, follow, table):
    table["proxy"] = table["a"] + NOISE
    limited = table["a"].map(lambda x: "<-1" if x < -1 else f"{x:.3f}")
    refused = run(table.assign(a=limited))
    assert "limit of detection" in refused.err and "--drop" not in refused.err.splitlines()[-1]
    assert {"a", "c"} <= {*follow(refused)["selected"]}
    with pytest.raises(ValueError, match=r"limit of detection.*detection_limit=\['a'\]"):
        bkf.fit(table.assign(a=limited).drop(columns="out"), table["out"])
    assert (
        "bkfpaper select in.csv" not in run(table.assign(a=table["a"].map("{:.2f} kg".format))).err
    )
    found = follow(run(table.assign(a=table["a"].mask(table.index < 45))))
    assert found["imputed"] == {"a": 45} and "Most rows lack 'a'" in found["warnings"][0]


def test_averaging_hides_neither_class_codes_nor_a_leak(run, table):
    table = table.assign(out=pd.qcut(table["out"], 3, False), who=np.arange(80) // 2)
    found = run(table.assign(made=np.exp(table["out"])), "--average-by", "who", *JSON).json
    assert [x["kind"] for x in found["findings"][:2]] == ["leak", "few_values"]
    assert "only 3 values" in found["warnings"][1]


def test_repeated_survival_times_are_not_sent_to_be_averaged(run, follow, table):
    refused = run(
        table.assign(out=times, s=DIED, pt=[f"P{i // 2}" for i in range(80)]), "--event", "s"
    )
    found = follow(refused)
    assert "--average-by" not in refused.err + found["warnings"][0]
    assert found["findings"][0]["weight"] == "danger"


@pytest.mark.parametrize("family", ["probit", "multinomial", "ordinal", "gaussian", "aft"])
def test_columns_in_arrows_types_give_the_same_data(table, family):
    table = table.assign(out=pd.qcut(table["out"], 2 if family == "probit" else 3, False) + 1)
    table = table.assign(arm=["u", "v"] * 40, flag=NOISE > 0, s=1 * DIED)
    data = []
    for frame in (table, table.convert_dtypes(dtype_backend="pyarrow"), table.convert_dtypes()):
        event = frame["s"] if family == "aft" else None
        X = frame.drop(columns=["out", "s"])
        data.append(prepare(X, frame["out"], family=family, event=event))
    for other in data[1:]:
        np.testing.assert_array_equal(other.X, data[0].X)
        np.testing.assert_array_equal(other.y, data[0].y)
        assert (other.names, other.classes) == (data[0].names, data[0].classes)


def test_commands_are_quoted_for_the_users_shell(monkeypatch):
    words = ["bkfpaper", r"C:\my data" + "\\", "it's", "<0.02", 'a"b', "--missing=-9"]
    assert shlex.split(command_line(words)) == words
    monkeypatch.setattr("sys.platform", "win32")
    assert command_line(words) == r"""bkfpaper "C:\my data\\" "it's" "<0.02" "a""b" --missing=-9"""
